"""The evaluation dates that a comparison is confined to."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from smc2mpi.errors import InputError
from smc2mpi.record.stored import StoredRun


class Window(NamedTuple):
    """A stretch of the runs' evaluation dates: those at the positions first, ..., stop − 1."""

    first: int
    stop: int
    dates: list[str]

    @classmethod
    def of(cls, run: StoredRun, start: str | None, end: str | None) -> "Window":
        """Return the window from `start` to `end` inclusive, by default all evaluation dates."""
        dates = list(run.evidence.index)
        first = _position(run, dates[0] if start is None else start, argument="start")
        last = _position(run, dates[-1] if end is None else end, argument="end")
        if last < first:
            raise InputError(f"end: {end} is before the start, {start}.")

        stop = last + 1
        return cls(first, stop, dates[first:stop])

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
        """Return the scores of the forecasts of these dates, whenever they were made."""
        return scores[scores["date"].isin(self.dates)]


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
