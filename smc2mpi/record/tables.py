"""The tidy tables of a run, and their CSV files, which results.h5 can always give again.

pandas is imported only where it is needed, since a run writes evidence.csv without it.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.data.csv_out import csv_text
from smc2mpi.data.table import Table
from smc2mpi.record.history import History, trace_column
from smc2mpi.record.problem import Problem
from smc2mpi.record.scores import COLUMNS, FORECAST_LEVELS, LEVELS, SCORES
from smc2mpi.samplers.smc2 import Stage
from smc2mpi.storage.atomic import write_text
from smc2mpi.storage.folder import Folder

if TYPE_CHECKING:
    import pandas as pd

ALL_SERIES = "(all)"  # in the trace, for a date that comes in whole
_INTERVALS = {"in_50": ("q25", "q75"), "in_68": ("q16", "q84"), "in_90": ("q05", "q95")}
# A log score that rests on fewer effective draws has a simulation error of 0.3 or far more.
_FEWEST_EFFECTIVE_DRAWS = 10


def write_tables(folder: Folder, problem: Problem, history: History) -> None:
    """Write those CSV files of a finished run that are missing or out of date."""
    _write_if_different(folder.evidence, evidence_table(problem, history, history.published))
    if history.realtime is not None:
        _write_if_different(folder.realtime, history.realtime.bands())
    if problem.online_horizon:
        _write_if_different(folder.forecasts, forecast_table(problem, history))
        _write_if_different(folder.scores, score_table(problem, history))


def evidence_table(problem: Problem, history: History, trace: Sequence[Stage]) -> "pd.DataFrame":
    """Return `evidence_columns` as a table."""
    import pandas as pd

    return pd.DataFrame(evidence_columns(problem, history, trace))


def evidence_columns(
    problem: Problem, history: History, trace: Sequence[Stage]
) -> dict[str, Array]:
    """Return the columns of evidence.csv, with a row for each date of `trace`.

    The trace must end where a date or the data do. A date's log predictive density is the sum of
    the increments of its stages.
    """
    dates = trace_column(trace, "step") // len(problem.table.names)
    first_stages = np.flatnonzero(np.diff(dates, prepend=-1))  # of each date
    last_stages = np.flatnonzero(np.diff(dates, append=-1))
    rows = problem.job.model.lags + dates[first_stages]

    log_predictive = np.add.reduceat(trace_column(trace, "log_increment"), first_stages)
    return {
        "date": np.array(problem.table.calendar.labels)[rows],
        "log_predictive": log_predictive,
        "log_evidence": log_predictive.cumsum(),
        "std_error": np.sqrt(trace_column(trace, "variance")[last_stages]),
        "ess": trace_column(trace, "ess")[last_stages],
        "moves": np.add.reduceat(trace_column(trace, "moved").astype(int), first_stages),
        "vintage": history.vintage_of(rows),
    }


def forecast_table(problem: Problem, history: History) -> "pd.DataFrame":
    """Return quantiles by origin, horizon and series, wherever the exogenous values were known.

    A slow series has a row only at the horizons at which one of its periods ends.
    """
    return every_forecast(problem, history).dropna(subset="q50", ignore_index=True)


def score_table(problem: Problem, history: History) -> "pd.DataFrame":
    """Return the scores of every forecast whose outcome is known."""
    forecasts = every_forecast(problem, history)
    scores = np.array(history.forecasts.scores).reshape(-1, len(SCORES))
    table = with_scores(forecasts, scores, problem.job.forecast.draws).drop(columns=list(COLUMNS))
    return table.dropna(subset="outcome", ignore_index=True)


def with_scores(bands: "pd.DataFrame", scores: Array, draws: float) -> "pd.DataFrame":
    """Return n forecasts' `bands` with their `scores` (n, SCORES), and what follows from both."""
    table = bands.copy()
    table[list(SCORES)] = scores

    outcomes = table["outcome"]
    table["median_error"] = outcomes - table["q50"]
    for name, (low, high) in _INTERVALS.items():
        table[name] = outcomes.between(table[low], table[high]).astype(int)

    effective_draws = table.pop("effective_draws")
    table["noisy"] = is_noisy(effective_draws, table["pit"], draws)
    return table


def is_noisy(effective_draws: "pd.Series", pits: "pd.Series", draws: float) -> "pd.Series":
    """Return 1 for each log score that rests on a few draws, and 0 for the others.

    Formats 1 and 2 did not count the effective draws. There a score is noisy if less than one draw
    is expected beyond its outcome.
    """
    draws_beyond = draws * np.minimum(pits, 1 - pits)
    is_far_out = effective_draws.isna() & (draws_beyond < 1)
    return ((effective_draws < _FEWEST_EFFECTIVE_DRAWS) | is_far_out).astype(int)


def trace_table(problem: Problem, history: History) -> "pd.DataFrame":
    """Return a row for each reweighting, labelled by its date and series."""
    import pandas as pd

    labels = pd.DataFrame(trace_labels(problem, history))
    stages = pd.DataFrame(history.published, columns=list(Stage._fields))
    return pd.concat([labels, stages.drop(columns="step")], axis=1)


def trace_labels(problem: Problem, history: History) -> dict[str, Array]:
    """Return the `date` and the `series` that each published stage assimilated."""
    K = len(problem.table.names)
    dates, series = np.divmod(trace_column(history.published, "step"), K)
    comes_in_whole_dates = problem.sample.width > 1
    names = [ALL_SERIES] * K if comes_in_whole_dates else problem.table.names
    return {
        "date": np.array(problem.table.calendar.labels)[problem.job.model.lags + dates],
        "series": np.array(names)[series],
    }


def every_forecast(problem: Problem, history: History) -> "pd.DataFrame":
    """Return a row for each origin, horizon and series, in the order of the history's arrays."""
    import pandas as pd

    forecasts = history.forecasts
    names = problem.table.names
    H = problem.online_horizon
    origin_count = len(forecasts.quantiles)
    origins, horizon_indices, series = np.indices((origin_count, H, len(names))).reshape(3, -1)
    horizons = horizon_indices + 1

    first_origin = forecasts.first_row - 1  # as a row of the table
    calendar = problem.table.calendar.slice(first_origin, first_origin + origin_count + H)
    labels = np.array(calendar.labels)
    periods = _period_labels(problem.table, first_origin, labels)
    columns = {
        "origin": labels[origins],
        "horizon": horizons,
        "date": periods[series, origins + horizons],
        "series": np.array(names)[series],
        "vintage": history.vintage_of(first_origin + origins),
    }

    quantiles = np.array(forecasts.quantiles, float).reshape(-1, len(FORECAST_LEVELS))
    for name, level in zip(COLUMNS, LEVELS, strict=True):
        columns[name] = quantiles[:, FORECAST_LEVELS.index(level)]
    return pd.DataFrame(columns)


def _period_labels(table: Table, first_row: int, dates: Array) -> Array:
    """Return (K, dates): each series' period at the `dates`, which begin at `first_row`."""
    rows = range(first_row, first_row + len(dates))
    periods = [dates] * len(table.names)
    for k in np.flatnonzero(table.schedule.is_slow).tolist():
        periods[k] = np.array([table.period_label(row, k) for row in rows], str)
    return np.array(periods)


def _write_if_different(path: Path, table: "pd.DataFrame") -> None:
    text = csv_text(table)
    if not path.exists() or path.read_bytes() != text.encode():
        write_text(path, text)
