"""The spellings of one date.

General date parsers fill in what a text leaves out and guess between day and month. Here a text
keeps its grain (1959Q1 is no day), and the caller sees both readings of 1/2/1959.
"""

import re
from datetime import date
from functools import lru_cache
from typing import Literal, NamedTuple

MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
# Two-digit years, which spreadsheets write, are taken from the hundred years that begin here.
FIRST_SHORT_YEAR = 1940

_YEAR = r"(?P<year>[12]\d{3})"
_ANY_YEAR = r"(?P<year>[12]\d{3}|\d\d)"
_MONTH = r"(?P<month>\d\d?)"
_NAME = r"(?P<name>[a-z]{3,9})\.?"
_DAY = r"(?P<day>\d\d?)"
_PAIR = r"(?P<one>\d\d?)[-/.] ?(?P<two>\d\d?)"
_TIME = re.compile(r"(?<=\d)[ t]\d\d?:\d\d(:\d\d(\.\d+)?)? ?([ap]m)? ?(z|utc|[+-]\d\d(:?\d\d)?)?$")
_SPELLINGS = [
    re.compile(pattern)
    for pattern in (
        rf"{_YEAR}[-/.]{_MONTH}[-/.]{_DAY}",
        rf"{_PAIR}[-/.] ?{_YEAR}",
        rf"{_YEAR}(?:[-/:]|[-: ]?m){_MONTH}",
        rf"{_YEAR}m{_MONTH}d{_DAY}",
        rf"{_YEAR}[- ]?w(?P<week>\d\d)",
        rf"{_YEAR}[-/:. ]?q0?(?P<quarter>[1-4])",
        rf"q(?P<quarter>[1-4])[-/ ]?{_YEAR}",
        rf"(?P<quarter>[1-4])q[-/ ]?{_ANY_YEAR}",
        rf"{_MONTH}[-/]{_YEAR}",
        rf"{_NAME}[-/ ]?{_ANY_YEAR}",
        rf"{_YEAR}[-/ ]?{_NAME}(?:[-/ ]{_DAY})?",
        rf"{_DAY}\.?[-/ ]?{_NAME},?[-/ ]?{_ANY_YEAR}",
        rf"{_NAME} {_DAY},? {_YEAR}",
        r"(?P<one>\d\d?)[/.](?P<two>\d\d?)[/.](?P<year>\d\d)",
        rf"{_YEAR}(?:(?P<month>\d\d)(?P<day>\d\d)?)?",
    )
]


class Stamp(NamedTuple):
    """A year, quarter, month or day, by its first day; or an ISO week, by its last."""

    day: date
    grain: Literal["year", "quarter", "month", "week", "day"]


@lru_cache(maxsize=2**16)
def read_date(text: str, day_first: bool) -> Stamp | None:
    """The date that `text` spells, if any. `day_first` matters only for the likes of 1/2/1959."""
    text = _TIME.sub("", " ".join(text.casefold().split()))
    for spelling in _SPELLINGS:
        if match := spelling.fullmatch(text):
            try:
                return _stamp(match.groupdict(), day_first)
            except ValueError:
                return None
    return None


def any_date(text: str) -> Stamp | None:
    """A reading of `text`, for where it does not matter whether the day or the month is first."""
    return read_date(text, False) or read_date(text, True)


def is_date(text: str) -> bool:
    return any_date(text) is not None


def colon_as_quarter(text: str) -> str:
    """1959:2 as 1959Q2, which is what it means in quarterly data. Other texts stay as they are."""
    return re.sub(r"^\s*(\d{4}):0?([1-4])\s*$", r"\1Q\2", text)


def has_dots(text: str) -> bool:
    """Whether `text` is like 01.02.1959, which has the day first wherever it is in use."""
    return bool(re.match(r"\s*\d\d?\. ?\d\d?\.", text))


def _stamp(parts: dict[str, str], day_first: bool) -> Stamp:
    year = int(parts["year"])
    if year < 100:
        year = FIRST_SHORT_YEAR + (year - FIRST_SHORT_YEAR) % 100
    if "quarter" in parts:
        return Stamp(date(year, 3 * int(parts["quarter"]) - 2, 1), "quarter")
    if "week" in parts:
        return Stamp(date.fromisocalendar(year, int(parts["week"]), 7), "week")
    month, day = parts.get("month"), parts.get("day")
    if "one" in parts:
        month, day = (parts["two"], parts["one"]) if day_first else (parts["one"], parts["two"])
    if "name" in parts:
        month = str([name.startswith(parts["name"]) for name in MONTHS].index(True) + 1)
    first_day = date(year, int(month or 1), int(day or 1))
    return Stamp(first_day, "day" if day else "month" if month else "year")
