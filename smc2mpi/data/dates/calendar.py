"""Consecutive periods, and the way between row numbers and dates."""

import re
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.data.dates.spellings import Stamp, colon_as_quarter, has_dots, read_date
from smc2mpi.errors import InputError

MONTHS_IN = {"monthly": 1, "quarterly": 3, "annual": 12}
# Stata's weeks: the first begins on 1 January, and the 52nd has eight or nine days.
FIFTY_TWO_WEEKS = "52-week"
_PER_YEAR = {
    "monthly": 12,
    "quarterly": 4,
    "annual": 1,
    "weekly": 52,
    FIFTY_TWO_WEEKS: 52,
    "business": 260,
    "daily": 365,
}
# The grains that span several periods of a frequency.
_TOO_COARSE = {"annual": (), "quarterly": ("year",), "monthly": ("year", "quarter")}
_TOO_COARSE_FOR_DAYS = ("year", "quarter", "month")
_ROW_NUMBER = re.compile(r"\s*-?\d{1,15}\s*")  # "12", " -3"
_EPOCH = date(1970, 1, 1)


def period_number(day: date, frequency: str) -> int:
    """Return the number of the period that holds `day`, counted from 1970.

    Weekly data count days, as daily data do, so that the number also tells their weekday.
    """
    if frequency in MONTHS_IN:
        months = 12 * (day.year - _EPOCH.year) + day.month - 1
        return months // MONTHS_IN[frequency]
    if frequency == FIFTY_TWO_WEEKS:
        week = min(_days_into_year(day) // 7, 51)
        return 52 * (day.year - _EPOCH.year) + week
    if frequency == "business":
        last_business_day = np.busday_offset(day, 0, roll="backward")
        return int(np.busday_count(_EPOCH, last_business_day))
    return (day - _EPOCH).days


def begins_week_of_year(day: date) -> bool:
    """Return whether `day` is the first of one of the `FIFTY_TWO_WEEKS`."""
    week, weekday = divmod(_days_into_year(day), 7)
    return weekday == 0 and week < 52


def _days_into_year(day: date) -> int:
    return (day - date(day.year, 1, 1)).days


def is_finer(frequency: str, other: str) -> bool:
    """Return whether `frequency` has more dates in a year than `other`. "none" is neither."""
    are_dated = frequency in _PER_YEAR and other in _PER_YEAR
    return are_dated and _PER_YEAR[frequency] > _PER_YEAR[other]


def is_too_coarse(stamp: Stamp, frequency: str) -> bool:
    """Return whether `stamp` spans several periods, as a year does in monthly data."""
    return stamp.grain in _TOO_COARSE.get(frequency, _TOO_COARSE_FOR_DAYS)


@dataclass(frozen=True)
class Calendar:
    """`length` consecutive periods.

    `first` is the `period_number` of the first; with the frequency "none", its row number.
    """

    frequency: str
    first: int
    length: int

    def __len__(self) -> int:
        return self.length

    @property
    def periods_per_year(self) -> int | None:
        """The rows in a year, or None without dates."""
        return _PER_YEAR.get(self.frequency)

    @property
    def labels(self) -> list[str]:
        """The date of each row, like 1959-01, 1959Q1, 1959 or 1959-01-31."""
        return self._labels(np.arange(self.length))

    def label(self, position: int) -> str:
        """Return the date of a row, which may lie before the first or after the last."""
        return self._labels(np.array([position]))[0]

    def position(self, text: str, key: str) -> int:
        """Return the row that holds the date `text`, which may lie outside the calendar.

        A day between two weekly or business-day rows belongs to the earlier one. A date that spans
        several rows, such as 1999 in monthly data, is refused. Messages name the job's `key`.
        """
        if self.frequency == "none":
            if not _ROW_NUMBER.fullmatch(text):
                raise InputError(
                    f"{key}: the data have no dates, so write a row number, not '{text}'."
                )
            return int(text) - self.first

        if self.frequency == "quarterly":
            text = colon_as_quarter(text)
        orders = (True,) if has_dots(text) else (True, False)
        stamps = [stamp for day_first in orders if (stamp := read_date(text, day_first))]

        example = f"Write it like '{self.label(0)}'."
        if not stamps:
            raise InputError(f"{key}: '{text}' is not a date. {example}")
        if is_too_coarse(stamps[0], self.frequency):
            raise InputError(
                f"{key}: '{text}' is a whole {stamps[0].grain}, but the data are"
                f" {self.frequency}. {example}"
            )

        if self.frequency in MONTHS_IN:  # 12/1/1999 stands for December, not for 12 January
            firsts_of_months = [stamp for stamp in stamps if stamp.day.day == 1]
            stamps = firsts_of_months or stamps
        numbers = [period_number(stamp.day, self.frequency) for stamp in stamps]
        positions = {(number - self.first) // self._step for number in numbers}
        if len(positions) > 1:
            raise InputError(f"{key}: '{text}' may have the day or the month first. {example}")
        return positions.pop()

    def offset(self, other: "Calendar") -> int:
        """Return the row, perhaps outside, at which a calendar of the same frequency begins."""
        return (other.first - self.first) // self._step

    def is_in_step_with(self, other: "Calendar") -> bool:
        """Return whether a calendar of the same frequency dates any weeks by the same weekday."""
        return (other.first - self.first) % self._step == 0

    def following(self, n: int) -> "Calendar":
        """Return the `n` periods after the last."""
        return self.slice(self.length, self.length + n)

    def slice(self, start: int, stop: int) -> "Calendar":
        """Return the periods at positions start, ..., stop - 1, which may lie outside."""
        first = self.first + int(start) * self._step
        return replace(self, first=first, length=max(int(stop - start), 0))

    def axis(self) -> Array:
        """Return each period's first day as datetime64 (rows,), or without dates its number."""
        return self._axis(np.arange(self.length))

    @property
    def _step(self) -> int:
        """The difference in `period_number` from one row to the next."""
        return 7 if self.frequency == "weekly" else 1

    def _axis(self, positions: Array) -> Array:
        numbers = self.first + self._step * positions.astype(np.int64)
        if self.frequency == "none":
            return numbers
        if self.frequency in MONTHS_IN:
            months = numbers * MONTHS_IN[self.frequency]
            return months.astype("datetime64[M]").astype("datetime64[D]")
        if self.frequency == FIFTY_TWO_WEEKS:
            years, weeks = np.divmod(numbers, 52)
            return years.astype("datetime64[Y]") + (7 * weeks).astype("timedelta64[D]")
        if self.frequency == "business":
            return np.busday_offset([_EPOCH], numbers)
        return numbers.astype("datetime64[D]")

    def _labels(self, positions: Array) -> list[str]:
        texts = self._axis(positions).astype(str).tolist()  # like 1959-01-01, or row numbers
        if self.frequency == "annual":
            return [text[: -len("-01-01")] for text in texts]
        if self.frequency == "quarterly":
            return [_quarter_label(text) for text in texts]
        if self.frequency == "monthly":
            return [text[: -len("-01")] for text in texts]
        return texts


def _quarter_label(day: str) -> str:
    """Return 1959-04-01 as 1959Q2."""
    year, month, _ = day.rsplit("-", maxsplit=2)
    return f"{year}Q{(int(month) + 2) // 3}"
