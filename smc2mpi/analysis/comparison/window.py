"""The evaluation dates that a comparison is confined to."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from smc2mpi.data.table import Table
from smc2mpi.errors import InputError
from smc2mpi.record.stored import StoredRun


class Window(NamedTuple):
    """A stretch of the runs' evaluation dates: those at the positions first, ..., stop − 1.

    `last_dates` has the last date of each period that ends in it, such as 2008-12 for 2008Q4. A
    date is a period too.
    """

    first: int
    stop: int
    dates: list[str]
    last_dates: dict[str, str]

    @classmethod
    def of(cls, run: StoredRun, start: str | None, end: str | None) -> "Window":
        """Return the window from `start` to `end` inclusive, by default all evaluation dates."""
        dates = list(run.evidence.index)
        first = _position(run, dates[0] if start is None else start, argument="start")
        last = _position(run, dates[-1] if end is None else end, argument="end")
        if last < first:
            raise InputError(f"end: {end} is before the start, {start}.")

        stop = last + 1
        first_row = run.table.calendar.position(dates[first], "start")
        last_dates = _last_dates(run.table, first_row, first_row + stop - first)
        return cls(first, stop, dates[first:stop], last_dates)

    def evidence(self, run: StoredRun) -> pd.DataFrame:
        """Return the run's table of evidence for these dates, given all the data before them.

        The standard error is approximate: it is from the part of the run's variance that arose in
        the window.
        """
        inside = slice(self.first, self.stop)
        evidence = run.evidence.iloc[inside]
        if self.first == 0:
            return evidence

        # The estimate of the variance is a running sum, but for small falls between two moves.
        variance = run.evidence["std_error"] ** 2
        increments = variance.diff().iloc[inside].clip(lower=0)
        return evidence.assign(
            log_evidence=evidence["log_predictive"].cumsum(),
            std_error=np.sqrt(increments.cumsum()),
        )

    def scores(self, scores: pd.DataFrame) -> pd.DataFrame:
        """Return the scores of the periods that end in the window, each with its `last_date`."""
        inside = scores[scores["date"].isin(self.last_dates)]
        return inside.assign(last_date=inside["date"].map(self.last_dates))


def _last_dates(table: Table, first_row: int, stop_row: int) -> dict[str, str]:
    """Return the last date of each series' periods that end in these rows."""
    dates = table.calendar.labels
    last_dates = {date: date for date in dates[first_row:stop_row]}
    ends_slow_period = table.schedule.is_due(first_row, stop_row) & table.schedule.is_slow
    for offset, k in np.argwhere(ends_slow_period).tolist():
        row = first_row + offset
        last_dates[table.period_label(row, k)] = dates[row]
    return last_dates


def _position(run: StoredRun, date: str, argument: str) -> int:
    """Return the position of a date among the evaluation dates. Errors name the `argument`."""
    dates = run.evidence.index
    calendar = run.table.calendar
    position = calendar.position(str(date), argument) - calendar.position(dates[0], argument)
    if not 0 <= position < len(dates):
        raise InputError(
            f"{argument}: {date} is outside the evaluation dates, {dates[0]} to {dates[-1]}."
        )
    return position
