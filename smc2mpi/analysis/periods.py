"""Calendar months, quarters and years over the rows of a table, and dates that span several rows.

A row belongs to the period that holds its date. So a week dated 2 January is of the new year.
"""

from datetime import date
from typing import NamedTuple

import numpy as np

from smc2mpi.analysis.sizes import check_horizon
from smc2mpi.arrays import Array
from smc2mpi.data.dates.calendar import MONTHS_IN, Calendar, is_finer, is_too_coarse, period_number
from smc2mpi.data.dates.grains import FREQUENCY_OF
from smc2mpi.data.dates.spellings import read_date
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError
from smc2mpi.reliability import warn

BY = ("month", "quarter", "year")
# A number in this range, given as text for the horizon of dated data, is a year.
_YEARS = range(1900, 2200)
_LIKELY_YEARS_AHEAD = 30


class Periods(NamedTuple):
    """The numbered periods into which the rows of a `calendar` fall, also beyond its ends.

    `by` is one of `BY`, or None for a period of each row.
    """

    calendar: Calendar
    by: str | None

    @property
    def per_year(self) -> int | None:
        """The periods in a year, or None without dates."""
        return self.calendar.periods_per_year if self.by is None else 12 // self._months

    def holding(self, row: int) -> int:
        """Return the number of the period that holds a row."""
        if self.by is None:
            return row
        (day,) = self.calendar.slice(row, row + 1).axis()
        return int(day.astype("datetime64[M]").astype(np.int64)) // self._months

    def first_row(self, period: int) -> int:
        """Return the row with which a period begins."""
        if self.by is None:
            return period
        years, month = divmod(period * self._months, 12)
        frequency = self.calendar.frequency
        number = period_number(date(1970 + years, month + 1, 1), frequency)
        row = self.calendar.offset(Calendar(frequency, number, 1))
        return row if self.holding(row) == period else row + 1

    def last_row(self, period: int) -> int:
        """Return the row with which a period ends."""
        return self.first_row(period + 1) - 1

    def edges(self, first: int, stop: int) -> Array:
        """Return the first rows (n + 1,) of the n periods from `first`, and of the one after."""
        return np.array([self.first_row(period) for period in range(first, stop + 1)])

    def label(self, period: int) -> str:
        """Return the date of a period, like 2026-12, 2026Q4 or 2026."""
        if self.by is None:
            return self.calendar.label(period)
        return Calendar(FREQUENCY_OF[self.by], period, 1).label(0)

    @property
    def _months(self) -> int:
        return MONTHS_IN[FREQUENCY_OF[str(self.by)]]


def check_by(by: str | None, table: Table) -> None:
    """Refuse periods that are unknown, or shorter than the data's own."""
    if by is None:
        return
    if by not in BY:
        raise InputError(f"by must be one of {', '.join(BY)}, not {by!r}.")
    frequency = table.calendar.frequency
    if frequency == "none":
        raise InputError(f"The data have no dates, hence no table by {by}.")
    if is_finer(FREQUENCY_OF[by], frequency):
        raise InputError(f"The data are {frequency}, hence there is no table by {by}.")


def longer_periods(table: Table, by: str | None) -> list[str]:
    """Return which of "quarter" and "year" are longer than the periods `by`, or the data's own."""
    frequency = table.calendar.frequency if by is None else FREQUENCY_OF[by]
    if frequency == "none":
        return []
    return [name for name in ("quarter", "year") if is_finer(frequency, FREQUENCY_OF[name])]


def periods_of_series(table: Table, k: int, by: str | None) -> Periods:
    """Return the periods `by` which series k is given: its own, if it is published less often."""
    aggregation = table.aggregations.get(table.names[k])
    if aggregation is not None:
        own = next(name for name in BY if FREQUENCY_OF[name] == aggregation.frequency)
        by = max(by or own, own, key=BY.index)
    return Periods(table.calendar, by)


def rows_of_date(calendar: Calendar, when: object, key: str) -> tuple[int, int]:
    """Return the first and the last row of a date, which may be a whole month, quarter or year.

    Messages name the argument's `key`.
    """
    text = str(when)
    stamp = None if calendar.frequency == "none" else read_date(text, True)
    if stamp is None or not is_too_coarse(stamp, calendar.frequency):
        row = calendar.position(text, key)
        return row, row
    periods = Periods(calendar, stamp.grain)
    period = period_number(stamp.day, FREQUENCY_OF[stamp.grain])
    return periods.first_row(period), periods.last_row(period)


def dates_ahead(horizon: int | str, table: Table, by: str | None = None) -> int:
    """Return the number of dates to forecast, for a `horizon` that is that number or the last date.

    They reach to the end of a period `by`.
    """
    check_by(by, table)
    calendar = table.calendar
    last_row = len(calendar) - 1
    if isinstance(horizon, str) and _is_count(horizon, calendar):
        horizon = int(horizon)
    elif isinstance(horizon, str | date) or hasattr(horizon, "to_timestamp"):  # a pandas Period
        _, row = rows_of_date(calendar, horizon, "horizon")
        if row <= last_row:
            raise InputError(
                f"horizon: {horizon} is not after the data, which end in"
                f" {calendar.label(last_row)}."
            )
        horizon = row - last_row
    check_horizon(horizon, least=1)

    periods = Periods(calendar, by)
    return periods.last_row(periods.holding(last_row + horizon)) - last_row


def warn_if_year(horizon: int | str, table: Table) -> None:
    """Warn of a whole number that is taken as a count of dates, but looks like a coming year."""
    if not isinstance(horizon, int | np.integer) or table.calendar.frequency == "none":
        return
    years = Periods(table.calendar, "year")
    last_year = int(years.label(years.holding(len(table.calendar) - 1)))
    if horizon in _YEARS and 0 <= horizon - last_year <= _LIKELY_YEARS_AHEAD:
        warn(
            f'horizon={horizon} means so many dates ahead. For the year, give "{horizon}" as text.'
        )


def _is_count(text: str, calendar: Calendar) -> bool:
    """Tell whether a horizon is a number of dates, and not a date like 2027 or 202712."""
    try:
        number = int(text)
    except ValueError:
        return False
    if calendar.frequency == "none":
        return True
    digits = text.strip()
    return number < _YEARS.start or int(digits[:4]) not in _YEARS or not read_date(digits, True)
