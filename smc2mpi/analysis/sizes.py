"""The memory that each analysis needs, and the refusal of horizons and draws that exceed it.

The estimates count the arrays that are alive at the peak, for S draws, H horizons and K series.
"""

from smc2mpi.analysis.dynamics import GROUP_SIZE
from smc2mpi.errors import InputError, check_whole_number
from smc2mpi.memory import DOUBLE, LONGEST_HORIZON, check_memory
from smc2mpi.record.posterior import bytes_per_draw
from smc2mpi.record.problem import Problem

_BYTES_PER_TABLE_ROW = 250  # bands and labels, with pandas' copies
_BYTES_PER_PRINTED_NUMBER = 60  # on its way into a CSV file

# How many arrays of the given shape are alive at once.
_COPIES_OF_DRAWS = 2  # of all unknowns
_COPIES_BY_DATE = 5  # (S, T, K)
_COPIES_OF_PATHS = 10  # (S, H, K)
_COPIES_OF_RESPONSES = 4  # (S, H, K), for each series of a group
_COPIES_OF_ALL_RESPONSES = 2  # (S, H, K, K)
_COPIES_OF_LOADINGS = 4  # (H, H), besides one for each condition


def check_horizon(horizon: int, least: int) -> None:
    """Refuse a horizon that is no whole number from `least` to the longest allowed."""
    check_whole_number("horizon", horizon, least)
    if horizon > LONGEST_HORIZON:
        raise InputError(f"horizon must be {LONGEST_HORIZON:,} or less.")


def check_draws(problem: Problem, draws: int, paths: bool) -> None:
    """Refuse to read more draws than fit, with or without their volatility `paths`."""
    check_whole_number("draws", draws, 1)
    path_length = problem.table.values.size - problem.job.model.lags * len(problem.table.names)
    single = DOUBLE // 2  # Paths are stored in single precision, and analysed in double.
    parameters = max(bytes_per_draw(problem) - single * path_length, DOUBLE)
    per_draw = _COPIES_OF_DRAWS * parameters
    if paths:
        per_draw += _COPIES_OF_DRAWS * DOUBLE * path_length
    check_memory(lambda draws: draws * per_draw, draws=draws)


def check_by_date(draws: int, dates: int, K: int) -> None:
    """Refuse an analysis of every date and series that does not fit."""
    per_draw = _COPIES_BY_DATE * DOUBLE * dates * K
    check_memory(lambda draws: draws * per_draw, draws=draws)


def check_forecast(draws: int, horizon: int, K: int, conditions: int) -> None:
    """Refuse a forecast that does not fit. A scenario fixes or bounds `conditions` cells."""

    def bytes_needed(horizon: int, draws: int) -> int:
        paths = _COPIES_OF_PATHS * DOUBLE * draws * horizon * K
        table = _BYTES_PER_TABLE_ROW * horizon * K
        if conditions == 0:
            return paths + table
        # Each condition has a loading for every date of a shock and every delay.
        loadings = DOUBLE * (conditions + _COPIES_OF_LOADINGS) * horizon**2
        return paths + table + loadings

    check_memory(bytes_needed, horizon=horizon, draws=draws)


def check_responses(draws: int, horizon: int, K: int, shocks: int) -> None:
    """Refuse impulse responses or variance shares that do not fit."""

    def bytes_needed(horizon: int, draws: int) -> int:
        of_one_series = draws * (horizon + 1) * shocks
        of_group = max(of_one_series, min(K * of_one_series, GROUP_SIZE))
        table = _BYTES_PER_TABLE_ROW * (horizon + 1) * K * shocks
        return _COPIES_OF_RESPONSES * DOUBLE * of_group + table

    check_memory(bytes_needed, horizon=horizon, draws=draws)


def check_connectedness(draws: int, horizon: int, K: int) -> None:
    """Refuse measures of connectedness, which hold all responses at once, that do not fit."""
    per_step = _COPIES_OF_ALL_RESPONSES * DOUBLE * K * K
    check_memory(lambda horizon, draws: draws * horizon * per_step, horizon=horizon, draws=draws)


def check_sign_restrictions(draws: int, horizons: int, signs: int, K: int) -> None:
    """Refuse `signs` restrictions over so many `horizons` that their responses do not fit."""
    per_step = _COPIES_OF_ALL_RESPONSES * DOUBLE * signs * K
    check_memory(
        lambda horizons, draws: draws * horizons * per_step, horizons=horizons, draws=draws
    )


def check_printed_paths(draws: int, horizon: int, K: int) -> None:
    """Refuse a forecast whose paths do not fit in memory as the text of a CSV file."""
    labels = 3  # the draw, the date and the units
    per_row = _BYTES_PER_PRINTED_NUMBER * (K + labels)
    check_memory(lambda horizon, draws: draws * horizon * per_row, horizon=horizon, draws=draws)


def check_printed_bands(horizon: int, cells: int) -> None:
    """Refuse a table of `cells` by horizon that does not fit in memory as a CSV file's text."""
    per_step = _BYTES_PER_PRINTED_NUMBER * cells / (horizon + 1)
    check_memory(lambda horizon: (horizon + 1) * per_step, horizon=horizon)
