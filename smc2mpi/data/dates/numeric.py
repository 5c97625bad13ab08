"""Dates written as numbers, which only a whole column can explain.

1959.1 is October beside 1959.09, and the first quarter beside 1958.4. Each convention is tried on
all the dates, and the one that leaves the fewest gaps is taken.
"""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from smc2mpi.data.dates.spellings import is_date

_YEAR = r"(1[2-9]\d\d|2[0-2]\d\d)"
_DOTTED = re.compile(rf"{_YEAR}(?:[.,](\d+))?")
_COMPACT = re.compile(rf"{_YEAR}(\d\d?)")
_ROUNDING = 0.1  # of a month, as in 1959.16 for March
_QUARTER_HEADING = re.compile(r"y+_?q+|quarter|qtr")
_DAYS_APART = (1, 7, 28, 29, 30, 31, 89, 90, 91, 92, 365, 366)


class _Reading(NamedTuple):
    months: list[int]  # since the year 0
    as_quarters: bool

    @property
    def spacing(self) -> int:
        step = math.gcd(*(month - self.months[0] for month in self.months))
        if step == 0:
            return 3 if self.as_quarters else 1
        return next(size for size in (12, 3, 1) if step % size == 0)

    @property
    def periods(self) -> tuple[int, ...]:
        spacing = self.spacing
        return spacing, *(month // spacing for month in self.months)

    @property
    def filled(self) -> float:
        """The share of its calendar that has a date."""
        return len(set(self.months)) / ((max(self.months) - min(self.months)) // self.spacing + 1)

    def spelled(self) -> list[str]:
        if self.as_quarters:
            return [f"{month // 12}Q{month % 12 // 3 + 1}" for month in self.months]
        return [f"{month // 12}-{month % 12 + 1:02}" for month in self.months]


def respellings(
    texts: Sequence[str], heading: str = "", frequency: str | None = None
) -> list[dict[str, str]]:
    """Each text as 1959-01 or 1959Q1: in one way, in several that are equally good, or in none."""
    texts = list(dict.fromkeys(texts))
    quarters = frequency == "quarterly" or bool(_QUARTER_HEADING.fullmatch(heading))
    readings = [*_dotted(texts), *_compact(texts, quarters)]
    if quarters:
        readings = [reading for reading in readings if reading.spacing >= 3] or readings
    if frequency == "monthly":
        readings = [reading for reading in readings if not reading.as_quarters]
    merits = [(len(set(reading.months)), reading.filled) for reading in readings]
    best = {r.periods: r for r, merit in zip(readings, merits, strict=True) if merit == max(merits)}
    if len(best) > 1 and all(re.search(r"[.,]0[1-4]$", text) for text in texts):
        best = {periods: r for periods, r in best.items() if not r.as_quarters}
    return [dict(zip(texts, reading.spelled(), strict=True)) for reading in best.values()]


def might_be_dates(texts: Sequence[str], fewest: int = 4) -> bool:
    """Whether these are mostly numbers that advance as dates do, even if some are mistyped."""
    texts = list(dict.fromkeys(texts))
    values = [float(t.replace(",", ".")) for t in texts if re.fullmatch(r"\d{4,8}([.,]\d+)?", t)]
    if len(values) < max(fewest, 2, 0.8 * len(texts)):
        return False
    steps = [b - a for a, b in pairwise(values)]
    usual, middle = median(steps), median(values)
    steps = [step if usual > 0 else -step for step in steps]
    if 1600 <= middle < 2200:  # years, with or without a fraction
        regular = [abs(step - abs(usual)) <= 0.3 * abs(usual) <= 0.3 for step in steps]
    elif 16_000 <= middle < 60_000:  # 19591, or a spreadsheet's day numbers
        regular = [step in _DAYS_APART for step in steps]
    else:  # 195901 and 19590131
        dated = [is_date(text := f"{value:.0f}") and "1600" < text < "2200" for value in values]
        regular = [step > 0 and known for step, known in zip(steps, dated[1:], strict=True)]
    return sum(regular) >= (0.6 if middle < 2200 else 0.8) * len(steps)


def _dotted(texts: list[str]) -> Iterator[_Reading]:
    matches = [match for text in texts if (match := _DOTTED.fullmatch(text))]
    years, parts = [int(match[1]) for match in matches], [match[2] or "0" for match in matches]
    if len(matches) < len(texts) or not any(map(int, parts)):
        return
    twelfths = [12 * float(f"0.{part}") for part in parts]
    # A fraction of the year marks a period's start, as in R, or else its middle.
    for shift in (0, 0.5) if len(texts) > 3 or max(map(len, parts)) > 2 else (0,):
        if all(abs(x - shift - round(x - shift)) <= _ROUNDING for x in twelfths):
            months = [12 * year + round(x - shift) for year, x in zip(years, twelfths, strict=True)]
            yield _Reading(months, as_quarters=False)
    # A spreadsheet holds October as 1959.1, and may show more digits than were typed.
    hundredths = [x / 0.12 for x in twelfths]
    if all(abs(x - round(x)) < 0.02 for x in hundredths):
        yield from _numbered(years, [round(x) for x in hundredths], 12)
        if all(round(x) % 10 == 0 for x in hundredths) and len(texts) > 1:
            yield from _numbered(years, [round(x) // 10 for x in hundredths], 4)
    yield from _numbered(years, list(map(int, parts)), 12)
    yield from _numbered(years, list(map(int, parts)), 4)


def _compact(texts: list[str], quarters: bool) -> Iterator[_Reading]:
    matches = [match for text in texts if (match := _COMPACT.fullmatch(text.removesuffix(".0")))]
    if len(matches) < len(texts):
        return
    years, parts = [int(match[1]) for match in matches], [int(match[2]) for match in matches]
    digits = {len(match[2]) for match in matches}
    if digits == {1, 2}:  # 19599 and 195910
        yield from _numbered(years, parts, 12)
    elif digits == {1}:  # unless a year turns, 20011 to 20014 may as well be day numbers
        readings = _numbered(years, parts, 4)
        yield from (r for r in readings if quarters or (len(set(years)) > 1 and r.filled > 0.5))
    elif set(parts) == {1, 2, 3, 4} and (quarters or len(set(years)) > 1):
        yield from _numbered(years, parts, 4)


def _numbered(years: list[int], parts: list[int], per_year: int) -> Iterator[_Reading]:
    """The reading of `parts` as months or quarters counted from 1, if they can be that."""
    if all(1 <= part <= per_year for part in parts):
        pairs = zip(years, parts, strict=True)
        yield _Reading([12 * y + (part - 1) * 12 // per_year for y, part in pairs], per_year == 4)
