"""Which column holds the dates.

In order of preference: a column that spells dates, a column `year` beside its months or quarters,
a column headed like `date`, and last any column whose numbers advance as dates do.
"""

import re
from collections.abc import Sequence
from itertools import pairwise

from smc2mpi.data.cells.grid import Cell, Row, as_text, folded, looks_numeric, spells_date
from smc2mpi.data.dates.grains import agree
from smc2mpi.data.dates.numeric import EARLIEST_YEAR, might_be_dates, respellings
from smc2mpi.data.dates.spellings import any_date, is_date, read_date
from smc2mpi.data.layout.header import DATE_HEADINGS
from smc2mpi.errors import InputError

Column = tuple[Cell, ...]

_COUNTER_HEADINGS = ("", "row", "obs", "t", "index", "unnamed: 0")
_YEAR_HEADINGS = ("year", "yr", "yyyy")
_PERIOD_HEADINGS = ("month", "quarter", "qtr", "period", "mm", "m", "q")
_PERIOD_NUMBERS = frozenset(str(month) for month in range(1, 13))
# These head dates only if the cells have years in them.
_LIKELY_HEADING = re.compile(
    r"y+_?[qm]*d*|yr|qtr"  # "yyyyq", "ymd"
    r"|[qmy]date|.*[ _.]date|(date|time|year)[ _./-].*"  # "qdate", "end date", "year/month"
    r"|p[eé]riodo?e?|jahr|ann[eé]e"
)
_YEAR_WITHIN = re.compile(r"(?<![\d.,])(19|20)\d\d(?!\d)")  # in "1st quarter 1959", not in "0.1959"
_YEAR = re.compile(r"(1[6-9]|20)\d\d")
_MONEY_AGGREGATE = re.compile(r"[Mm]\d")  # "M2" is seldom February
_SHORT_YEAR_DATE = re.compile(  # "59Q1", "59:12", "Q1'59"
    r"\d\d[-: ]?[qm:]\d\d?|q[1-4][-/' ]+\d\d", re.IGNORECASE
)
# Of two columns, take that which says more about the frequency and leaves no doubt about the month.
_PREFERRED_GRAINS = ("year", "quarter", "month", "day", "week")
_CELLS_JUDGED = 12  # about so many, evenly spread, tell whether a column spells dates


def find_date_columns(
    source: str, names: list[str], rows: list[Row], wanted: Sequence[str] = ()
) -> tuple[int, ...]:
    """Return no column, one, or those of the year, its month or quarter, and perhaps the day."""
    headings = [folded(name) for name in names]
    rows_with_numbers = [row for row in rows if any(map(looks_numeric, row.cells))]
    rows = rows_with_numbers or rows
    if not rows:
        return ()
    columns = list(zip(*(row.cells for row in rows), strict=True))

    # Keyed by content, so that an index which repeats a column counts only once.
    spelled = {cells: k for k, cells in enumerate(columns) if _is_mostly_spelled(cells)}
    # One date all the way down is that of the release.
    varying = [k for cells, k in spelled.items() if len(set(cells)) > 1 or len(cells) == 1]
    if not varying:
        year_and_periods = _year_and_periods(headings, columns)
        if not year_and_periods:
            year_and_periods = _unheaded_periods(headings, columns)
        if year_and_periods:
            return year_and_periods

    headed = [k for k, heading in enumerate(headings) if heading in DATE_HEADINGS]
    candidates = varying or headed or list(spelled.values())
    if not candidates:
        return _unannounced(headings, columns, set(map(folded, wanted)))
    if len(candidates) == 1:
        return (candidates[0],)
    return (_best_of(source, names, columns, candidates),)


def dates_agree(one: Sequence[Cell], other: Sequence[Cell]) -> bool:
    """Return whether two columns give the same dates, if perhaps as days and as quarters."""
    pairs = set(zip(_as_spelled(one), _as_spelled(other), strict=True))
    pairs = {pair for pair in pairs if any(map(is_date, pair))}
    if not pairs:
        return False
    for day_first in (False, True):
        if all(_texts_agree(left, right, day_first) for left, right in pairs):
            return True
    return False


def _texts_agree(one: str, other: str, day_first: bool) -> bool:
    one_stamp = read_date(one, day_first)
    other_stamp = read_date(other, day_first)
    return one_stamp is not None and other_stamp is not None and agree(one_stamp, other_stamp)


def _is_mostly_spelled(cells: Column) -> bool:
    step = max(len(cells) // _CELLS_JUDGED, 1)
    judged = cells[::step]
    return 2 * sum(map(spells_date, judged)) >= len(judged)


def _as_spelled(cells: Sequence[Cell]) -> list[str]:
    """Return the cells as text, with 1959.25 as 1959Q2 if the column has only one such reading."""
    texts = list(map(as_text, cells))
    readings = respellings(texts)
    if len(readings) != 1:
        return texts
    return [readings[0][text] for text in texts]


def _year_and_periods(headings: list[str], columns: list[Column]) -> tuple[int, ...]:
    """Return the columns of (year, period) or (year, month, day), if the table has them."""
    year = next((headings.index(word) for word in _YEAR_HEADINGS if word in headings), None)
    if year is None:
        return ()
    if "day" in headings:
        if "month" not in headings:
            return ()
        return year, headings.index("month"), headings.index("day")

    for heading in _PERIOD_HEADINGS:
        if heading in headings:
            period = headings.index(heading)
            if _are_periods(heading, columns[period], years=columns[year]):
                return year, period
    return ()


def _unheaded_periods(headings: list[str], columns: list[Column]) -> tuple[int, ...]:
    """Return a column of years and the next, if that names months or quarters, as Destatis does."""
    for k, (years, periods) in enumerate(pairwise(columns)):
        if not _YEAR.fullmatch(as_text(years[0])):
            continue
        different = set(map(as_text, periods))
        names = [text for text in different if not _MONEY_AGGREGATE.fullmatch(text)]
        stamps = [any_date(f"2000 {name}") for name in names]
        grains = [stamp.grain for stamp in stamps if stamp]
        # Under a heading, Q1 to Q4 may be quartiles.
        named_count = grains.count("month") + (0 if headings[k + 1] else grains.count("quarter"))
        if named_count > 1 and 2 * named_count > len(different):
            return k, k + 1
    return ()


def _are_periods(heading: str, cells: Column, years: Column) -> bool:
    if heading == "period":  # It must say what it is, as M01 and Q1 do.
        return not any(map(looks_numeric, cells))
    if len(heading) > 1:
        return True
    # The letter m or q names a series, unless years repeat and it counts within them.
    years_repeat = len(set(years)) < len(years)
    return years_repeat and set(map(as_text, cells)) <= _PERIOD_NUMBERS


def _best_of(source: str, names: list[str], columns: list[Column], candidates: list[int]) -> int:
    """Choose the column with the most different dates. All the candidates must agree with it."""

    def score(k: int) -> tuple[int, int]:
        stamps = map(any_date, _as_spelled(columns[k]))
        grain = next((stamp.grain for stamp in stamps if stamp), "week")
        return len(set(columns[k])), -_PREFERRED_GRAINS.index(grain)

    best = max(candidates, key=score)
    if all(dates_agree(columns[best], columns[k]) for k in candidates):
        return best
    listed = " and ".join(f"'{names[k]}'" if names[k] else "the first column" for k in candidates)
    raise InputError(f"{source} may have its dates in {listed}. Name one in data.date_column.")


def _unannounced(headings: list[str], columns: list[Column], wanted: set[str]) -> tuple[int, ...]:
    """Return a column that spells no dates and has no usual heading, yet says when each row is.

    Taking such a file for undated would hide its gaps, and its order if the newest row is first.
    The timeline refuses by name what it cannot read.
    """
    texts = [list(map(as_text, cells)) for cells in columns]
    first = texts[0]
    if _are_worded_dates(first) or _are_whole_dates(first):
        return (0,)

    begins_with_counter = all(text.isdecimal() and int(text) < EARLIEST_YEAR for text in first)

    def is_likely(k: int) -> bool:
        if might_be_dates(texts[k]):
            return True
        if _LIKELY_HEADING.fullmatch(headings[k]) and _have_years(headings[k], texts[k]):
            return True
        follows_counter = k == 1 and begins_with_counter
        are_distinct = len(set(texts[k])) == len(texts[k])
        return follows_counter and are_distinct and _are_worded_dates(texts[k])

    likely = [k for k, heading in enumerate(headings) if heading not in wanted and is_likely(k)]
    if likely:
        return (max(likely, key=lambda k: len(set(texts[k]))),)

    if headings[0] in _COUNTER_HEADINGS and all(text.isdecimal() for text in first):
        return (0,)
    if headings[0] in ("", "rownames") and respellings(first):
        return (0,)
    return ()


def _have_years(heading: str, texts: list[str]) -> bool:
    if heading in ("y", "yy"):  # the name of many a series
        return False
    return all(map(_YEAR.match, texts)) or _are_worded_dates(texts)


def _are_worded_dates(texts: list[str]) -> bool:
    """Return whether most texts are no numbers yet hold a year, as '1st quarter 1959' does."""
    worded = [text for text in texts if not looks_numeric(text)]
    dated = [
        text for text in worded if _YEAR_WITHIN.search(text) or _SHORT_YEAR_DATE.fullmatch(text)
    ]
    return 2 * len(dated) > len(texts)


def _are_whole_dates(texts: list[str]) -> bool:
    """Return whether four or more texts are all like 195901, or are years with none skipped."""
    if len(texts) < 4 or not all(text.isdecimal() and is_date(text) for text in texts):
        return False
    if len(texts[0]) > len("1959"):
        return True
    years = sorted(map(int, texts))
    return years == list(range(years[0], years[0] + len(years)))
