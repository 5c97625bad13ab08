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
_GERMAN_MONTHS = (
    *("januar", "februar", "märz", "april", "mai", "juni", "juli"),
    *("august", "september", "oktober", "november", "dezember"),
)
# Two-digit years, which spreadsheets write, are taken from the hundred years that begin here.
FIRST_SHORT_YEAR = 1940

_YEAR = r"(?P<year>[12]\d{3})"
_ANY_YEAR = r"(?P<year>[12]\d{3}|\d\d)"
_QUARTER = r"(?P<quarter>[1-4])"
_MONTH = r"(?P<month>\d\d?)"
_MONTH_NAME = r"(?P<name>[a-zä]{3,9})\.?"
_DAY = r"(?P<day>\d\d?)"
# A day and a month, in either order.
_FIRST = r"(?P<first>\d\d?)"
_SECOND = r"(?P<second>\d\d?)"

# In lower case. The first that matches the whole text decides.
_SPELLINGS = [
    re.compile(pattern)
    for pattern in (
        rf"{_YEAR}[-/.]{_MONTH}[-/.]{_DAY}",  # 1959-01-31
        rf"{_FIRST}[-/.] ?{_SECOND}[-/.] ?{_YEAR}",  # 1/31/1959, 31.01.1959
        rf"{_YEAR}(?:[-/:]|[-: ]?m){_MONTH}",  # 1959-01, 1959:01, 1959m1
        rf"{_YEAR}m{_MONTH}d{_DAY}",  # 1959m01d31
        rf"{_YEAR}[- ]?w(?P<week>\d\d)",  # 1959-w05
        rf"{_YEAR}[-/:. ]?q0?{_QUARTER}",  # 1959q1, 1959 q01
        rf"{_YEAR} {_QUARTER}(?:st|nd|rd|th|\.) quart(?:er|al)",  # 1959 1st quarter
        rf"{_YEAR} quarter {_QUARTER}",  # 1959 quarter 1
        rf"q{_QUARTER}[-/ ]?{_YEAR}",  # q1 1959
        rf"q{_QUARTER}(?:[-/ ]| ?')(?P<year>\d\d)",  # q1-59, q1'59
        rf"{_QUARTER}q[-/ ]?{_ANY_YEAR}",  # 1q59
        rf"{_MONTH}[-/]{_YEAR}",  # 01/1959
        rf"{_MONTH_NAME}[-/ ]?{_ANY_YEAR}",  # jan 1959, jan-59
        rf"{_YEAR}[-/ ]?{_MONTH_NAME}(?:[-/ ]{_DAY})?",  # 1959 jan, 1959-jan-31
        rf"{_DAY}\.?[-/ ]?{_MONTH_NAME},?[-/ ]?{_ANY_YEAR}",  # 31 jan 1959, 31jan59
        rf"{_MONTH_NAME} {_DAY},? {_YEAR}",  # jan 31, 1959
        rf"{_FIRST}[/.]{_SECOND}[/.](?P<year>\d\d)",  # 1/31/59
        rf"{_YEAR}(?:(?P<month>\d\d)(?P<day>\d\d)?)?",  # 1959, 195901, 19590131
    )
]
# How every spelling begins. It spares the names of thousands of columns the trial of each.
_BEGINNING = re.compile(
    "|".join([r"\d", r"q\d", *(month[:3] for month in (*MONTHS, *_GERMAN_MONTHS))])
)
_TIME_OF_DAY = re.compile(
    r"(?<=\d)[ t]\d\d?:\d\d(:\d\d(\.\d+)?)?"  # after the date: " 9:30", "t09:30:00.000"
    r" ?([ap]m)?"
    r" ?(z|utc|[+-]\d\d(:?\d\d)?)?$"  # the time zone: "z", "+01:00"
)
_COLON_QUARTER = re.compile(r"^\s*(\d{4}):0?([1-4])\s*$")  # "1959:2", "1959:02"
_DOTTED_DAY = re.compile(r"\s*\d\d?\. ?\d\d?\.")  # begins "01.02.1959" and "1. 2. 1959"


class Stamp(NamedTuple):
    """A year, quarter, month or day, by its first day; or an ISO week, by its last."""

    day: date
    grain: Literal["year", "quarter", "month", "week", "day"]


@lru_cache(maxsize=2**16)
def read_date(text: str, day_first: bool) -> Stamp | None:
    """Return the date that `text` spells, if any. A time of day is ignored.

    `day_first` matters only for the likes of 1/2/1959.
    """
    text = " ".join(text.casefold().split())
    if not _BEGINNING.match(text):
        return None
    text = _TIME_OF_DAY.sub("", text)
    for spelling in _SPELLINGS:
        if match := spelling.fullmatch(text):
            try:
                return _stamp(match.groupdict(), day_first)
            except ValueError:  # such as 30 February
                return None
    return None


def any_date(text: str) -> Stamp | None:
    """Read `text` where it does not matter whether the day or the month is first."""
    return read_date(text, day_first=False) or read_date(text, day_first=True)


def is_date(text: str) -> bool:
    """Return whether `text` can be read as a date. A year by itself can."""
    return any_date(text) is not None


def colon_as_quarter(text: str) -> str:
    """Return 1959:2 as 1959Q2, as it is meant in quarterly data. Other texts stay as they are."""
    return _COLON_QUARTER.sub(r"\1Q\2", text)


def has_dots(text: str) -> bool:
    """Return whether `text` is like 01.02.1959, which has the day first wherever it is in use."""
    return bool(_DOTTED_DAY.match(text))


def _stamp(parts: dict[str, str], day_first: bool) -> Stamp:
    """Build a date from a spelling's named groups. Raise ValueError if there is no such date."""
    year = int(parts["year"])
    if year < 100:
        year = FIRST_SHORT_YEAR + (year - FIRST_SHORT_YEAR) % 100

    if "quarter" in parts:
        first_month = 3 * int(parts["quarter"]) - 2
        return Stamp(date(year, first_month, 1), "quarter")
    if "week" in parts:
        sunday = date.fromisocalendar(year, int(parts["week"]), day=7)
        return Stamp(sunday, "week")

    month = parts.get("month")
    day = parts.get("day")
    if "first" in parts:
        day = parts["first" if day_first else "second"]
        month = parts["second" if day_first else "first"]
    if "name" in parts:
        month = str(_month_number(parts["name"]))

    if not month:
        return Stamp(date(year, 1, 1), "year")
    if not day:
        return Stamp(date(year, int(month), 1), "month")
    return Stamp(date(year, int(month), int(day)), "day")


def _month_number(abbreviation: str) -> int:
    for number, names in enumerate(zip(MONTHS, _GERMAN_MONTHS, strict=True), start=1):
        if any(name.startswith(abbreviation) for name in names):
            return number
    raise ValueError(f"'{abbreviation}' is no month.")
