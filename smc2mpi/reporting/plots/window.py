"""The dates that a user asks a chart to show."""

from collections.abc import Sequence
from typing import NamedTuple

from smc2mpi.analysis.periods import Periods, rows_of_date
from smc2mpi.arrays import Array
from smc2mpi.data.dates.calendar import Calendar
from smc2mpi.errors import InputError


class Window(NamedTuple):
    """The first and the last date, each of which may be a whole quarter or year, or left open."""

    start: object = None
    end: object = None

    def rows(
        self, periods: Periods, limits: Sequence[int] | Array, default_periods: int
    ) -> tuple[int, int]:
        """Return its first and last row, within the first and the last of `limits`.

        Without a start it holds so many periods.
        """
        calendar = periods.calendar
        earliest = int(limits[0])
        latest = int(limits[-1])

        last = latest
        if self.end is not None:
            last = min(rows_of_date(calendar, self.end, "end")[1], latest)
        if self.start is None:
            first = periods.first_row(periods.holding(last + 1) - default_periods)
        else:
            first = rows_of_date(calendar, self.start, "start")[0]
        first = max(first, earliest)

        if first > last:
            raise InputError(
                f"start and end leave no date to show. This chart can run from "
                f"{calendar.label(earliest)} to {calendar.label(latest)}."
            )
        return first, last

    def dates_ahead(self, calendar: Calendar) -> int:
        """Return how many dates its end lies after the calendar's, or 0 if it does not."""
        if self.end is None:
            return 0
        _, last_row = rows_of_date(calendar, self.end, "end")
        return max(last_row + 1 - len(calendar), 0)
