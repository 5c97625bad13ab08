"""Paths and responses with the transformation undone: levels and growth rates.

model       the series as modelled: transformed and scaled
levels      the series as in the data file
yoy         100 (x_t / x_{t − 1 year} − 1)
annualised  100 ((x_t / x_{t − 1})^n − 1), with n periods in a year

Only a series that grows in proportion has growth rates. Others stay in levels.

The transformation is undone path by path, before any quantile is taken. A year is the calendar's
`periods_per_year`: 52 rows of weekly data, 260 of business-day data and 365 of daily data. A slow
series is converted at its own frequency, from one published value to the next.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from smc2mpi.analysis.published import is_unpublished
from smc2mpi.arrays import Array
from smc2mpi.data.series.transforms import LOGARITHMIC, ROWS_LOST, undo
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError
from smc2mpi.reliability import warn

UNITS = ("model", "levels", "yoy", "annualised")
_RATES = {"yoy": "year-on-year rates", "annualised": "annualised rates"}
# What each logarithmic transformation does to the logarithm.
OF_THE_LOG = {"log": "none", "dlog": "diff", "dlog2": "diff2"}
# These show that a series grows in proportion. Others may be rates or balances, and cross zero.
_GROWING = (*LOGARITHMIC, "dpct")


def check_units(units: str, table: Table, key: str = "units") -> None:
    """Refuse units that are unknown, or that these data cannot have."""
    if units not in UNITS:
        raise InputError(f"{key} must be one of {', '.join(UNITS)}, not {units!r}.")
    if units in _RATES and table.calendar.periods_per_year is None:
        raise InputError(f"The data have no dates, hence no {_RATES[units]}. Ask for levels.")


def is_growth_rate(units: str, transform: str) -> bool:
    """Tell whether a series with this `transform` is a growth rate in percent in `units`."""
    return units in _RATES and transform in _GROWING


def growth_span(units: str, per_year: int) -> tuple[int, int]:
    """Return the periods that a growth rate spans, and how many times it is compounded."""
    return (per_year, 1) if units == "yoy" else (1, per_year)


def notes_on_units(units: str, table: Table) -> list[str]:
    """Return a note on any series that are not in the `units` asked for, and any warning."""
    notes = []
    in_levels = [
        f"'{name}'"
        for name, transform in zip(table.names, table.transforms, strict=True)
        if transform not in _GROWING
    ]
    if units in _RATES and in_levels:
        notes.append(
            f"Shown in levels, not as {_RATES[units]}: {', '.join(in_levels)}. A percentage"
            " change is given only for series modelled in logarithms or growth rates."
        )
    if units != "model":
        notes += [f"Warning: {text}" for text in _warnings_on_second_differences(table)]
    return notes


def warn_of_second_differences(table: Table, series: Iterable[int]) -> None:
    """Issue the warning that goes with levels, if any of these `series` is differenced twice."""
    if any(ROWS_LOST[table.transforms[k]] == 2 for k in series):
        warn(*_warnings_on_second_differences(table))


def _warnings_on_second_differences(table: Table) -> list[str]:
    """Return the warning that goes with levels, if some series are differenced twice."""
    twice_differenced = [
        f"'{name}' ({transform})"
        for name, transform in zip(table.names, table.transforms, strict=True)
        if ROWS_LOST[transform] == 2
    ]
    if not twice_differenced:
        return []
    return [
        f"Levels are rebuilt from second differences for {', '.join(twice_differenced)}. Nothing"
        " then draws the growth back to its usual range, so levels and year-on-year rates drift,"
        " and their bands soon become far too wide. Model the growth itself, with the transform"
        " dlog or diff."
    ]


def units_in_words(units: str, table: Table, k: int) -> str:
    """Say what `units` mean for series k."""
    if units == "model":
        return f"model units: transformation {table.transforms[k]}, scale {table.scales[k]:g}"
    if is_growth_rate(units, table.transforms[k]):
        return "percent, year on year" if units == "yoy" else "percent, at an annual rate"
    return "levels"


class ResponseUnits(NamedTuple):
    """How to convert each series' impulse response from model units."""

    cumulations: Array  # (K,): how many times it is summed over the horizons
    factors: Array  # (K,): what it is then multiplied by


def response_units(units: str, table: Table) -> ResponseUnits:
    """Return the conversion of responses to `units`.

    In levels, each difference is undone by a sum and the scale is divided out. The response of a
    series that grows in proportion is then in percent, to first order.
    """
    if units not in ("model", "levels"):
        raise InputError(f"units must be model or levels for responses, not {units!r}.")
    if units == "model":
        K = len(table.names)
        return ResponseUnits(cumulations=np.zeros(K, int), factors=np.ones(K))

    warn(*_warnings_on_second_differences(table))
    differences = np.array([ROWS_LOST[transform] for transform in table.transforms])
    to_percent = np.where(np.isin(table.transforms, _GROWING), 100, 1)
    return ResponseUnits(cumulations=differences, factors=to_percent / scales_by_date(table))


def scales_by_date(table: Table) -> Array:
    """Return (K,): the model's value at a date, over the transformed level of that date.

    That is the series' scale, unless it is slow and differenced. Its latent values are then changes
    at the rate of a whole period: for a quarter, three times the change from month to month.
    """
    differences = np.array([ROWS_LOST[transform] for transform in table.transforms])
    return np.array(table.scales) * table.schedule.spans**differences


def last_levels(unpublished: Array, table: Table, k: int, length: int) -> Array:
    """Return the levels (S, length) of the last periods of series k, NaN if they cannot be known.

    A level that the file lacks is carried forward from those before it by each draw's value for
    that cell. A published level always stands, so a forecast starts from it whatever gap came
    before.
    """
    count = len(unpublished)
    transform = table.transforms[k]
    extra_rows = len(table.levels) - len(table.values)  # The levels begin earlier than the values.
    period_ends = np.flatnonzero(table.schedule.is_due(-extra_rows, len(table.values))[:, k])
    levels = list(table.levels[period_ends, k])  # Each becomes (S,) if it is drawn.

    def levels_before(period: int, n: int) -> Array:
        padding = [np.full(count, np.nan)] * max(n - period, 0)
        available = [np.broadcast_to(level, count) for level in levels[max(period - n, 0) : period]]
        return np.array(padding + available).reshape(n, count).T

    for cell, (row, series) in enumerate(np.argwhere(is_unpublished(table))):
        level_row = extra_rows + row
        if series == k and np.isnan(table.levels[level_row, k]):
            period = int(np.searchsorted(period_ends, level_row))
            history = levels_before(period, ROWS_LOST[transform])
            drawn_value = unpublished[:, [cell]]
            levels[period] = undo(drawn_value, history, transform, table.scales[k])[:, 0]
    return levels_before(len(levels), length)
