"""What a reader of a run's evidence and scores must know of the updates that it went through."""

from collections.abc import Iterator

import numpy as np

from smc2mpi.data.rebasing import find_rebasing
from smc2mpi.record.history import History
from smc2mpi.record.notes import find_notes
from smc2mpi.record.problem import Problem
from smc2mpi.record.stored import Stored, StoredRun


def notes_on_results(results: Stored) -> list[str]:
    """Return the notes on a finished fit or run: those on its problem, then on its updates."""
    notes = find_notes(results.problem)
    if isinstance(results, StoredRun):
        notes += notes_on_updates(results.problem, results.history)
    return notes


def notes_on_updates(problem: Problem, history: History) -> Iterator[str]:
    """Yield what the log evidence is after a revision, and a note for each rebasing."""
    table = problem.table
    if len(history.vintages) > 1:
        yield (
            "The data were revised on the way. Each date's log predictive density is given the "
            "history in the release that brought that date, which no forecaster had beforehand. So "
            "the log evidence is neither a real-time score nor the marginal likelihood of one "
            "file. The forecast scores are those of the forecasts as they were made."
        )
    if problem.online_horizon == 0:
        return

    for number, vintage in enumerate(history.vintages[1:], start=1):
        if number - 1 not in history.earlier_values:
            continue
        before = history.values_in(number - 1, table)
        after = history.values_in(number, table)
        for k, name in enumerate(table.names):
            rebasing = find_rebasing(before[:, k], after[:, k], table.transforms[k])
            if rebasing is not None:
                yield (
                    f"'{name}' was rebased in vintage {number}: its history is "
                    f"{rebasing.in_words()}. Forecasts made before "
                    f"{table.calendar.label(vintage.first_row)} are scored on their own base."
                )


def warnings_on_updates(problem: Problem, history: History) -> Iterator[str]:
    """Yield what is amiss in the forecasts of a run that an earlier release made or updated."""
    if not history.forecasts.quantiles:
        return
    calendar = problem.table.calendar

    closed_vintages = range(len(history.vintages) - 1)
    unkept = [number for number in closed_vintages if number not in history.earlier_values]
    if unkept:
        date = calendar.label(history.vintages[unkept[-1] + 1].first_row)
        yield (
            "An earlier smc2mpi updated this run without keeping the data as they were before "
            f"{date}. Until then the naive benchmark rests partly on revised data. If a release "
            "rebased a series in levels, the scores of forecasts across that release are wrong. "
            "To mend both, run and update again in a new folder."
        )

    lost = _origins_of_lost_forecasts(problem, history)
    if lost:
        yield (
            f"Forecasts made from {calendar.label(lost[0])} to {calendar.label(lost[-1])} lack "
            "some horizons, and so do the scores: an exogenous value was unknown, and an earlier "
            "smc2mpi did not keep what finishes them. A new run has them all."
        )


def _origins_of_lost_forecasts(problem: Problem, history: History) -> list[int]:
    """Return the rows of the origins with an empty horizon whose regressors are known by now."""
    if not problem.table.exogenous.names:
        return []

    forecasts = history.forecasts
    rows = []
    for origin, quantiles in enumerate(forecasts.quantiles):
        first = forecasts.first_row + origin
        ahead = problem.deterministic(first, first + len(quantiles))
        is_possible = np.logical_and.accumulate(~np.isnan(ahead).any(axis=1))
        is_empty = np.isnan(quantiles).all(axis=(1, 2))
        if (is_possible & is_empty).any():
            rows.append(first - 1)
    return rows
