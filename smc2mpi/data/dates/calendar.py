"""Consecutive periods, and the way between row numbers and dates."""

import re
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.data.dates.spellings import Stamp, colon_as_quarter, has_dots, read_date
from smc2mpi.errors import InputError

MONTHS_IN = {"monthly": 1, "quarterly": 3, "annual": 12}
_PER_YEAR = {
    "monthly": 12,
    "quarterly": 4,
    "annual": 1,
    "weekly": 52,
    "business": 260,
    "daily": 365,
}
_TOO_COARSE = {"annual": (), "quarterly": ("year",), "monthly": ("year", "quarter")}
_EPOCH = date(1970, 1, 1)


def period_number(day: date, frequency: str) -> int:
    """The period that holds `day`, counted from 1970. Weekly data count days, like daily data."""
    if frequency in MONTHS_IN:
        return (12 * (day.year - _EPOCH.year) + day.month - 1) // MONTHS_IN[frequency]
    if frequency == "business":
        return int(np.busday_count(_EPOCH, np.busday_offset(day, 0, roll="backward")))
    return (day - _EPOCH).days


def is_too_coarse(stamp: Stamp, frequency: str) -> bool:
    """Whether `stamp` spans several periods, as a year does in monthly data."""
    return stamp.grain in _TOO_COARSE.get(frequency, ("year", "quarter", "month"))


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
        return _PER_YEAR.get(self.frequency)

    @property
    def labels(self) -> list[str]:
        return self._labels(np.arange(self.length))

    def label(self, position: int) -> str:
        """The date of a row, which may lie before the first (if negative) or after the last."""
        return self._labels(np.array([position]))[0]

    def position(self, text: str, key: str) -> int:
        """The row that holds the date `text`, which may lie outside. Messages name the job `key`.

        A day between two weekly or business-day rows belongs to the earlier one.
        """
        if self.frequency == "none":
            if not re.fullmatch(r"\s*-?\d{1,15}\s*", text):
                raise InputError(
                    f"{key}: the data have no dates, so write a row number, not '{text}'."
                )
            return int(text) - self.first
        example = f"Write it like '{self.label(0)}'."
        if self.frequency == "quarterly":
            text = colon_as_quarter(text)
        orders = (True,) if has_dots(text) else (True, False)
        stamps = [stamp for order in orders if (stamp := read_date(text, order))]
        if not stamps:
            raise InputError(f"{key}: '{text}' is not a date. {example}")
        if is_too_coarse(stamps[0], self.frequency):
            raise InputError(
                f"{key}: '{text}' is a whole {stamps[0].grain}, but the data are"
                f" {self.frequency}. {example}"
            )
        if self.frequency in MONTHS_IN:  # 12/1/1999 stands for December, not for 12 January
            stamps = [stamp for stamp in stamps if stamp.day.day == 1] or stamps
        numbers = [period_number(stamp.day, self.frequency) for stamp in stamps]
        positions = {(number - self.first) // self._step for number in numbers}
        if len(positions) > 1:
            raise InputError(f"{key}: '{text}' may have the day or the month first. {example}")
        return positions.pop()

    def following(self, n: int) -> "Calendar":
        """The `n` periods after the last."""
        return self.slice(self.length, self.length + n)

    def slice(self, start: int, stop: int) -> "Calendar":
        """The periods at positions start, ..., stop - 1, which may lie outside."""
        first = self.first + int(start) * self._step
        return replace(self, first=first, length=max(int(stop - start), 0))

    def axis(self) -> Array:
        """(rows,) the first day of each period as datetime64, or row numbers without dates."""
        return self._axis(np.arange(self.length))

    @property
    def _step(self) -> int:
        return 7 if self.frequency == "weekly" else 1

    def _axis(self, positions: Array) -> Array:
        numbers = self.first + self._step * positions.astype(np.int64)
        if self.frequency == "none":
            return numbers
        if self.frequency in MONTHS_IN:
            months = numbers * MONTHS_IN[self.frequency]
            return months.astype("datetime64[M]").astype("datetime64[D]")
        if self.frequency == "business":
            return np.busday_offset([_EPOCH], numbers)
        return numbers.astype("datetime64[D]")

    def _labels(self, positions: Array) -> list[str]:
        texts = self._axis(positions).astype(str).tolist()
        if self.frequency == "quarterly":
            return [f"{text[:-6]}Q{(int(text[-5:-3]) + 2) // 3}" for text in texts]
        end = {"monthly": -3, "annual": -6}.get(self.frequency)
        return [text[:end] for text in texts]
