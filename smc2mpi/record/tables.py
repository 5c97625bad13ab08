"""The tidy tables of a run, and their CSV files, which results.h5 can always give again."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.data.csv_out import csv_text
from smc2mpi.record.ledger import Ledger
from smc2mpi.record.problem import Problem
from smc2mpi.record.scores import COLUMNS, FORECAST_LEVELS, LEVELS, SCORES
from smc2mpi.samplers.smc2 import Stage
from smc2mpi.storage.atomic import write_text
from smc2mpi.storage.folder import Folder

if TYPE_CHECKING:
    import pandas as pd

ALL_SERIES = "(all)"  # in the trace, for a date that comes in whole
_INTERVALS = {"in_50": ("q25", "q75"), "in_68": ("q16", "q84"), "in_90": ("q05", "q95")}


def evidence_table(problem: Problem, ledger: Ledger, trace: Sequence[Stage]) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(evidence_columns(problem, ledger, trace))


def evidence_columns(problem: Problem, ledger: Ledger, trace: Sequence[Stage]) -> dict[str, Array]:
    """A row for each date of `trace`, which must end where a date or the data do."""
    stages = Stage._make(np.array(trace, float).reshape(-1, len(Stage._fields)).T)
    dates = np.asarray(stages.step, int) // len(problem.table.names)
    firsts = np.flatnonzero(np.diff(dates, prepend=-1))
    lasts = np.flatnonzero(np.diff(dates, append=-1))
    rows = problem.job.model.lags + dates[firsts]
    log_predictive = np.add.reduceat(np.asarray(stages.log_increment), firsts)
    return {
        "date": np.array(problem.table.calendar.labels)[rows],
        "log_predictive": log_predictive,
        "log_evidence": log_predictive.cumsum(),
        "std_error": np.sqrt(np.asarray(stages.variance)[lasts]),
        "ess": np.asarray(stages.ess)[lasts],
        "moves": np.add.reduceat(np.asarray(stages.moved, int), firsts),
        "vintage": _vintage_of(ledger, rows),
    }


def _vintage_of(ledger: Ledger, rows: Array) -> Array:
    return np.searchsorted([vintage.first_row for vintage in ledger.vintages], rows, "right") - 1


def forecast_table(problem: Problem, ledger: Ledger) -> "pd.DataFrame":
    """Quantiles by origin, horizon and series, wherever the exogenous values were known."""
    return _every_forecast(problem, ledger).dropna(subset="q50", ignore_index=True)


def _every_forecast(problem: Problem, ledger: Ledger) -> "pd.DataFrame":
    import pandas as pd

    book, names, horizon = ledger.book, problem.table.names, problem.job.forecast.horizon
    origins, ahead, series = np.indices((len(book.quantiles), horizon, len(names))).reshape(3, -1)
    first = book.first_row - 1
    labels = np.array(
        problem.table.calendar.slice(first, first + len(book.quantiles) + horizon).labels
    )
    quantiles = np.array(book.quantiles, float).reshape(-1, len(FORECAST_LEVELS))
    columns = {
        "origin": labels[origins],
        "horizon": ahead + 1,
        "date": labels[origins + ahead + 1],
        "series": np.array(names)[series],
        "vintage": _vintage_of(ledger, first + origins),
    }
    columns["vintage"] = np.maximum(columns["vintage"], 0)  # The first origin is a training row.
    for name, level in zip(COLUMNS, LEVELS, strict=True):
        columns[name] = quantiles[:, FORECAST_LEVELS.index(level)]
    return pd.DataFrame(columns)


def score_table(problem: Problem, ledger: Ledger) -> "pd.DataFrame":
    """The scores of every forecast whose outcome is known."""
    forecasts = _every_forecast(problem, ledger)
    scores = forecasts[["origin", "horizon", "date", "series", "vintage"]].copy()
    scores[list(SCORES)] = np.array(ledger.book.scores).reshape(-1, len(SCORES))
    scores["median_error"] = scores["outcome"] - forecasts["q50"]
    for name, (low, high) in _INTERVALS.items():
        scores[name] = scores["outcome"].between(forecasts[low], forecasts[high]).astype(int)
    return scores[scores["outcome"].notna()].reset_index(drop=True)


def write_tables(folder: Folder, problem: Problem, ledger: Ledger) -> None:
    """Write those CSV files of a finished run that are missing or out of date."""
    makers = {folder.evidence: lambda: evidence_table(problem, ledger, ledger.published)}
    if problem.job.forecast.horizon:
        makers[folder.forecasts] = lambda: forecast_table(problem, ledger)
        makers[folder.scores] = lambda: score_table(problem, ledger)
    for path, make in makers.items():
        text = csv_text(make())
        if not path.exists() or path.read_bytes() != text.encode():
            write_text(path, text)


def trace_table(problem: Problem, ledger: Ledger) -> "pd.DataFrame":
    """A row for each reweighting."""
    import pandas as pd

    trace = pd.DataFrame(ledger.published, columns=list(Stage._fields)).drop(columns="step")
    return pd.concat([pd.DataFrame(trace_labels(problem, ledger)), trace], axis=1)


def trace_labels(problem: Problem, ledger: Ledger) -> dict[str, Array]:
    steps = np.array([stage.step for stage in ledger.published], int)
    dates, series = np.divmod(steps, len(problem.table.names))
    names = [ALL_SERIES] * problem.sample.K if problem.sample.width > 1 else problem.table.names
    labels = np.array(problem.table.calendar.labels)
    return {"date": labels[problem.job.model.lags + dates], "series": np.array(names)[series]}
