"""Which column holds the dates."""

import re
from collections.abc import Sequence

from smc2mpi.data.cells.grid import Cell, Row, as_text, folded, looks_numeric, spells_date
from smc2mpi.data.dates.grains import agree
from smc2mpi.data.dates.numeric import might_be_dates, respellings
from smc2mpi.data.dates.spellings import any_date, is_date, read_date
from smc2mpi.data.layout.header import DATE_HEADINGS
from smc2mpi.errors import InputError

_COUNTER_HEADINGS = ("", "row", "obs", "t", "index", "unnamed: 0")
_YEAR_HEADINGS = ("year", "yr", "yyyy")
_PART_HEADINGS = ("month", "quarter", "qtr", "period", "mm", "m", "q")
# These head dates only if the cells have years in them.
_LIKELY_HEADING = re.compile(
    r"y+_?[qm]*d*|yr|qtr|[qmy]date|.*[ _.]date|(date|time|year)[ _./-].*"
    r"|p[eé]riodo?e?|jahr|ann[eé]e"
)
_YEAR = re.compile(r"(?<![\d.,])(19|20)\d\d(?!\d)")
_SHORT_YEAR = re.compile(r"\d\d[-: ]?[qm:]\d\d?|q[1-4][-/' ]+\d\d", re.IGNORECASE)
# With both, the one that says more about the frequency, and has no doubt about day and month.
_PREFERRED = ("year", "quarter", "month", "day", "week")


def find_date_columns(
    source: str, names: list[str], rows: list[Row], wanted: Sequence[str] = ()
) -> tuple[int, ...]:
    """None, one, or the column of years and those of their months or quarters, and days."""
    headings = [folded(name) for name in names]
    rows = [row for row in rows if any(map(looks_numeric, row.cells))] or rows
    if not rows:
        return ()
    columns = list(zip(*(row.cells for row in rows), strict=True))
    step = max(len(rows) // 12, 1)
    # By content, so that an index which repeats a column is no rival to it.
    spelled = {cells: k for k, cells in enumerate(columns) if _mostly_spelled(cells[::step])}
    # One date all the way down is that of the release.
    running = [k for cells, k in spelled.items() if len(set(cells)) > 1 or len(cells) == 1]
    if not running and (parts := _year_and_parts(headings, columns)):
        return parts
    headed = [k for k, word in enumerate(headings) if word in DATE_HEADINGS]
    found = running or headed or list(spelled.values())
    if len(found) > 1:
        return (_one_of(source, names, columns, found),)
    return tuple(found) or _unannounced(headings, columns, set(map(folded, wanted)))


def dates_agree(one: Sequence[Cell], other: Sequence[Cell]) -> bool:
    """Whether two columns give the same dates, if perhaps one as days and one as quarters."""
    pairs = set(zip(_plain(one), _plain(other), strict=True))
    pairs = {(a, b) for a, b in pairs if is_date(a) or is_date(b)}
    for day_first in (False, True):
        stamps = [(read_date(a, day_first), read_date(b, day_first)) for a, b in pairs]
        if stamps and all(a and b and agree(a, b) for a, b in stamps):
            return True
    return False


def _mostly_spelled(cells: Sequence[Cell]) -> bool:
    return 2 * sum(map(spells_date, cells)) >= len(cells)


def _plain(cells: Sequence[Cell]) -> list[str]:
    texts = list(map(as_text, cells))
    ways = respellings(texts)
    return [ways[0][text] for text in texts] if len(ways) == 1 else texts


def _year_and_parts(headings: list[str], columns: list[tuple[Cell, ...]]) -> tuple[int, ...]:
    year = next((headings.index(word) for word in _YEAR_HEADINGS if word in headings), None)
    if year is None:
        return ()
    if "day" in headings:
        return (year, headings.index("month"), headings.index("day")) if "month" in headings else ()
    for part in (part for part in _PART_HEADINGS if part in headings):
        cells = columns[headings.index(part)]
        # A period must say what it is, as M01 and Q1 do.
        if part == "period" and any(map(looks_numeric, cells)):
            continue
        # A letter names a series, unless years repeat and it counts within them.
        counts = set(map(as_text, cells)) <= set(map(str, range(1, 13)))
        if len(part) > 1 or (counts and len(set(columns[year])) < len(cells)):
            return year, headings.index(part)
    return ()


def _one_of(
    source: str, names: list[str], columns: list[tuple[Cell, ...]], rivals: list[int]
) -> int:
    def merit(k: int) -> tuple[int, int]:
        stamp = next(filter(None, map(any_date, _plain(columns[k]))), None)
        return len(set(columns[k])), -_PREFERRED.index(stamp.grain if stamp else "week")

    best = max(rivals, key=merit)
    if all(dates_agree(columns[best], columns[k]) for k in rivals):
        return best
    listed = " and ".join(f"'{names[k]}'" if names[k] else "the first column" for k in rivals)
    raise InputError(f"{source} may have its dates in {listed}. Name one in data.date_column.")


def _unannounced(
    headings: list[str], columns: list[tuple[Cell, ...]], wanted: set[str]
) -> tuple[int, ...]:
    """A column that spells no dates and has no usual heading, yet says when each row is.

    Taking such a file for undated would hide its gaps, and its order if the newest row is first.
    The timeline refuses by name what it cannot read.
    """
    texts = [list(map(as_text, cells)) for cells in columns]
    first = 1 if len(texts) > 1 and all(t.isdecimal() and int(t) < 1600 for t in texts[0]) else 0
    likely = [
        k
        for k, heading in enumerate(headings)
        if heading not in wanted
        and (
            might_be_dates(texts[k])
            or (_LIKELY_HEADING.fullmatch(heading) and _have_years(heading, texts[k]))
            or (k == first and len(set(texts[k])) == len(texts[k]) and _are_worded_dates(texts[k]))
        )
    ]
    if _are_worded_dates(texts[0]) or _are_whole_dates(texts[0]):
        return (0,)
    if likely:
        return (max(likely, key=lambda k: len(set(texts[k]))),)
    counts = headings[0] in _COUNTER_HEADINGS and all(text.isdecimal() for text in texts[0])
    return (0,) if counts or (headings[0] in ("", "rownames") and respellings(texts[0])) else ()


def _have_years(heading: str, texts: list[str]) -> bool:
    if heading in ("y", "yy"):  # the name of many a series
        return False
    return all(re.match(r"(1[6-9]|20)\d\d", text) for text in texts) or _are_worded_dates(texts)


def _are_worded_dates(texts: list[str]) -> bool:
    worded = [text for text in texts if not looks_numeric(text)]
    return 2 * sum(bool(_YEAR.search(t) or _SHORT_YEAR.fullmatch(t)) for t in worded) > len(texts)


def _are_whole_dates(texts: list[str]) -> bool:
    if len(texts) < 4 or not all(text.isdecimal() and is_date(text) for text in texts):
        return False
    years = sorted(map(int, texts))
    return len(texts[0]) > 4 or years == list(range(years[0], years[0] + len(years)))
