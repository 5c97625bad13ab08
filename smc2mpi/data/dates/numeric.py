"""Dates written as numbers, which only a whole column can explain.

1959.1 is October beside 1959.09, and the first quarter beside 1958.4. Each convention is tried on
all the dates, and the one that leaves the fewest gaps is taken. The conventions are:

1959.25            a fraction of the year, which marks the start of a period, or else its middle
1959.04, 1959.4    the number of a month or a quarter, after a point
19592, 195910      the same without the point
"""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from smc2mpi.data.dates.spellings import is_date

# Outside this range, a number is not suspected of being a year.
EARLIEST_YEAR = 1600
_END_YEAR = 2200

_YEAR = r"(?P<year>1[2-9]\d\d|2[0-2]\d\d)"
_DOTTED = re.compile(rf"{_YEAR}(?:[.,](?P<digits>\d+))?")  # "1959", "1959.25", "1959,01"
_COMPACT = re.compile(rf"{_YEAR}(?P<digits>\d\d?)")  # "19591", "195910"
_DATE_SIZED_NUMBER = re.compile(r"\d{4,8}([.,]\d+)?")  # "1959.25", "19590131"
_JANUARY_TO_APRIL = re.compile(r"[.,]0[1-4]$")  # ends "1959.01" to "1959.04"
_QUARTER_HEADING = re.compile(r"y+_?q+|quarter|qtr")  # "yyyyq", "y_q"

_MONTH_ROUNDING = 0.1  # of a month, as in 1959.16 for March
_HUNDREDTH_ROUNDING = 0.02  # of a hundredth, as in 1959.0999 for 1959.10
# The days in a day, a week, a month, a quarter and a year.
_DAYS_APART = (1, 7, 28, 29, 30, 31, 89, 90, 91, 92, 365, 366)


class _Reading(NamedTuple):
    """A column of numbers as dates, under one convention."""

    months: list[int]  # since the year 0
    as_quarters: bool

    @property
    def spacing(self) -> int:
        """The months in a period of its calendar: 12, 3 or 1."""
        step = math.gcd(*(month - self.months[0] for month in self.months))
        if step == 0:  # a single date
            return 3 if self.as_quarters else 1
        return next(size for size in (12, 3, 1) if step % size == 0)

    @property
    def meaning(self) -> tuple[int, ...]:
        """The spacing and each date's period. Readings that share these make the same calendar."""
        spacing = self.spacing
        return spacing, *(month // spacing for month in self.months)

    @property
    def filled_share(self) -> float:
        """The share of its calendar that has a date."""
        periods = (max(self.months) - min(self.months)) // self.spacing + 1
        return len(set(self.months)) / periods

    @property
    def score(self) -> tuple[int, float]:
        """Higher with fewer repeated dates, and then with fewer gaps."""
        return len(set(self.months)), self.filled_share

    def spelled(self) -> list[str]:
        """Return the dates written like 1959Q1 or 1959-01."""
        if self.as_quarters:
            return [f"{month // 12}Q{month % 12 // 3 + 1}" for month in self.months]
        return [f"{month // 12}-{month % 12 + 1:02}" for month in self.months]


def respellings(
    texts: Sequence[str], heading: str = "", frequency: str | None = None
) -> list[dict[str, str]]:
    """Return the best readings of a column, each as a map from its texts to 1959-01 or 1959Q1.

    There is none if the texts are not such numbers, and there are several if they are ambiguous.
    """
    texts = list(dict.fromkeys(texts))
    expects_quarters = frequency == "quarterly" or bool(_QUARTER_HEADING.fullmatch(heading))

    readings = [*_dotted_readings(texts), *_compact_readings(texts, expects_quarters)]
    if expects_quarters:
        readings = [reading for reading in readings if reading.spacing >= 3] or readings
    if frequency == "monthly":
        readings = [reading for reading in readings if not reading.as_quarters]
    if not readings:
        return []

    highest = max(reading.score for reading in readings)
    by_meaning = {reading.meaning: reading for reading in readings if reading.score == highest}
    best = list(by_meaning.values())
    # In doubt, a leading zero marks a month: the first quarter would be 1959.1, not 1959.01.
    if len(best) > 1 and all(map(_JANUARY_TO_APRIL.search, texts)):
        best = [reading for reading in best if not reading.as_quarters]
    return [dict(zip(texts, reading.spelled(), strict=True)) for reading in best]


def might_be_dates(texts: Sequence[str], fewest: int = 4) -> bool:
    """Return whether these are mostly numbers that advance as dates do, even if some are mistyped.

    Of the different texts, at least `fewest`, and four in five, must be numbers of a date's size.
    """
    texts = list(dict.fromkeys(texts))
    values = [float(text.replace(",", ".")) for text in texts if _DATE_SIZED_NUMBER.fullmatch(text)]
    if len(values) < max(fewest, 2, 0.8 * len(texts)):
        return False

    steps = [later - earlier for earlier, later in pairwise(values)]
    usual_step = median(steps)
    if usual_step <= 0:  # the newest is first
        steps = [-step for step in steps]
        usual_step = -usual_step

    middle = median(values)
    if EARLIEST_YEAR <= middle < _END_YEAR:  # years, with or without a fraction
        is_regular = [_is_usual_step(step, usual_step) for step in steps]
    elif 16_000 <= middle < 60_000:  # 19591, or a spreadsheet's day numbers
        is_regular = [step in _DAYS_APART for step in steps]
    else:  # 195901 and 19590131
        arrivals = zip(steps, values[1:], strict=True)
        is_regular = [step > 0 and _is_compact_date(value) for step, value in arrivals]

    # Less is asked of years, since the likes of 1959.4 and 1960.1 jump at each turn of the year.
    needed_share = 0.6 if middle < _END_YEAR else 0.8
    return sum(is_regular) >= needed_share * len(steps)


def _is_usual_step(step: float, usual_step: float) -> bool:
    """Return whether a step is within 30% of the usual one, which must be a year at most."""
    tolerance = 0.3 * usual_step
    return abs(step - usual_step) <= tolerance <= 0.3


def _is_compact_date(value: float) -> bool:
    text = f"{value:.0f}"
    return is_date(text) and str(EARLIEST_YEAR) < text < str(_END_YEAR)  # by its leading digits


def _dotted_readings(texts: list[str]) -> Iterator[_Reading]:
    """Yield every reading of numbers like 1959.25."""
    matches = [match for text in texts if (match := _DOTTED.fullmatch(text))]
    if len(matches) < len(texts):
        return
    years = [int(match["year"]) for match in matches]
    digits = [match["digits"] or "0" for match in matches]
    numbers = list(map(int, digits))
    if not any(numbers):  # whole years
        return

    # A fraction of the year marks a month's start, as in R, or else its middle. A few short
    # fractions would fit the middle by chance.
    months_elapsed = [12 * float(f"0.{fraction}") for fraction in digits]
    may_mark_middle = len(texts) > 3 or max(map(len, digits)) > 2
    offsets = (0, 0.5) if may_mark_middle else (0,)
    for offset in offsets:
        starts = [elapsed - offset for elapsed in months_elapsed]
        if all(abs(start - round(start)) <= _MONTH_ROUNDING for start in starts):
            months = [12 * year + round(start) for year, start in zip(years, starts, strict=True)]
            yield _Reading(months, as_quarters=False)

    # A spreadsheet holds October as 1959.1, and may show more digits than were typed.
    hundredths = [elapsed / 0.12 for elapsed in months_elapsed]
    if all(abs(exact - round(exact)) < _HUNDREDTH_ROUNDING for exact in hundredths):
        typed = [round(exact) for exact in hundredths]
        yield from _numbered(years, typed, per_year=12)
        if len(texts) > 1 and all(number % 10 == 0 for number in typed):
            yield from _numbered(years, [number // 10 for number in typed], per_year=4)

    # The digits as they stand: 1959.1 is January or the first quarter, and 1959.10 October.
    yield from _numbered(years, numbers, per_year=12)
    yield from _numbered(years, numbers, per_year=4)


def _compact_readings(texts: list[str], expects_quarters: bool) -> Iterator[_Reading]:
    """Yield every reading of numbers like 19591. The usual 195901 is left to spellings.py."""
    matches = [match for text in texts if (match := _COMPACT.fullmatch(text.removesuffix(".0")))]
    if len(matches) < len(texts):
        return
    years = [int(match["year"]) for match in matches]
    numbers = [int(match["digits"]) for match in matches]
    lengths = {len(match["digits"]) for match in matches}
    year_turns = len(set(years)) > 1

    if lengths == {1, 2}:  # 19599 and 195910
        yield from _numbered(years, numbers, per_year=12)
    elif lengths == {1}:  # unless a year turns, 20011 to 20014 may as well be day numbers
        for reading in _numbered(years, numbers, per_year=4):
            if expects_quarters or (year_turns and reading.filled_share > 0.5):
                yield reading
    elif set(numbers) == {1, 2, 3, 4} and (expects_quarters or year_turns):  # 195904, then 196001
        yield from _numbered(years, numbers, per_year=4)


def _numbered(years: list[int], numbers: list[int], per_year: int) -> Iterator[_Reading]:
    """Yield the reading of `numbers` as months or quarters counted from 1, if they can be that."""
    if not all(1 <= number <= per_year for number in numbers):
        return
    months_in_period = 12 // per_year
    dates = zip(years, numbers, strict=True)
    months = [12 * year + (number - 1) * months_in_period for year, number in dates]
    yield _Reading(months, as_quarters=per_year == 4)
