"""The evaluation dates that a comparison is confined to."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from smc2mpi.errors import InputError
from smc2mpi.record.stored import StoredRun


class Window(NamedTuple):
    first: int  # positions among the runs' evaluation dates
    stop: int
    dates: list[str]

    @classmethod
    def of(cls, run: StoredRun, start: str | None, end: str | None) -> "Window":
        dates, ends = list(run.evidence.index), []
        for key, date in {"start": start, "end": end}.items():
            default = dates[0 if key == "start" else -1]
            row = run.table.calendar.position(default if date is None else str(date), key)
            ends.append(row - run.table.calendar.position(dates[0], key))
            if not 0 <= ends[-1] < len(dates):
                raise InputError(
                    f"{key}: {date} is outside the evaluation dates, {dates[0]} to {dates[-1]}."
                )
        if ends[1] < ends[0]:
            raise InputError(f"end: {end} is before the start, {start}.")
        return cls(ends[0], ends[1] + 1, dates[ends[0] : ends[1] + 1])

    def evidence(self, run: StoredRun) -> pd.DataFrame:
        """The run's, counted from the first date and given all data before it."""
        whole = run.evidence
        part = whole.iloc[self.first : self.stop]
        if not self.first:
            return part
        # The estimate of the variance is a running sum, but for small falls between two moves.
        gains = (whole["std_error"] ** 2).diff().iloc[self.first : self.stop].clip(lower=0)
        logs = part["log_predictive"].cumsum()
        return part.assign(log_evidence=logs, std_error=np.sqrt(gains.cumsum()))

    def scores(self, table: pd.DataFrame) -> pd.DataFrame:
        """The forecasts of these dates, whenever they were made."""
        return table[table["date"].isin(self.dates)]
