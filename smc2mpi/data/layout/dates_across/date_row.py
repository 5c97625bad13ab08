"""Which row holds the dates, if they run across the columns.

A row of dates is not enough: a table with its dates down may have one too, that says when each
series begins, and values may look like years. So the rows around it must also look like series,
unless the job sets `layout`.
"""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from smc2mpi.data.cells.grid import (
    Cell,
    Grid,
    Row,
    as_text,
    cell_at,
    folded,
    is_word,
    looks_numeric,
    spells_date,
)
from smc2mpi.data.dates.numeric import might_be_dates
from smc2mpi.data.dates.spellings import is_date
from smc2mpi.data.layout.header import DATE_HEADINGS, SEARCHED_ROWS, given_header
from smc2mpi.data.layout.labelled.naming import series_named
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings

_DECORATED_DATE = re.compile(
    r"(?:yr|annual\s|[xyf_])?"  # "YR1990", "Annual 1990", R's "X1990"
    r"(?P<date>\d{4}.*?)"
    r"(?: ?\[yr.*\]| ?\*+| ?\(\w{1,4}\)| ?[pre])?",  # "1990 [YR1990]", "2024*", "2024 (p)", "2024e"
    re.IGNORECASE,
)
_YEAR = re.compile(r"[12]\d{3}")
_ROMAN_QUARTERS = {"I": "Q1", "II": "Q2", "III": "Q3", "IV": "Q4"}
_FLAG_CHARACTERS = "ABCDEbcdefinprstuz* "
_MOST_YEARS_APART = 20  # for a few years at uneven steps to count as dates


class DateRow(NamedTuple):
    """A row of dates and where it stands."""

    position: int  # in the grid's rows; of the lower one, if years stand above their quarters
    dates: dict[int, str]  # by column


def find_date_row(grid: Grid, settings: DataSettings, wanted: Sequence[str]) -> DateRow | None:
    """Return the row with the most dates if series lie under it, and otherwise None."""
    forced = settings.layout == "dates-across"
    asks_for_long = settings.series_columns or settings.value_column
    if not forced and (settings.layout or asks_for_long):
        return None

    given = given_header(grid, settings.header_row)
    positions = range(min(len(grid.rows), SEARCHED_ROWS)) if given is None else [given]
    candidates = []
    for position in positions:
        candidate = _date_row_at(grid.rows, position, forced)
        if candidate is not None:
            candidates.append(candidate)
    if not candidates and (unlabelled := _dates_before_labels(grid)):
        return unlabelled
    if forced and not candidates:
        raise InputError(
            f'data.layout is "dates-across", but no row of {grid.name} has dates that can be'
            " recognised, with labels to their left. Write them like 1959, 1959Q1 or 1959-01, or"
            " see data.header_row."
        )

    most_dates = max((len(candidate.dates) for candidate in candidates), default=0)
    wanted_names = set(map(folded, wanted))
    for candidate in candidates:
        if len(candidate.dates) < most_dates:
            continue
        rows_above = grid.rows[: candidate.position] if given is None else []
        if forced or _heads_series(grid, candidate, rows_above, wanted_names):
            return candidate
    return None


def dates_in(cells: Sequence[Cell], forced: bool = False) -> dict[int, str]:
    """Return, by column, the dates of a row that has a label, then dates, and no other numbers."""
    if not cells or looks_numeric(cells[0]) or is_date(_undecorated(cells[0])):
        return {}
    texts = map(_undecorated, cells)
    dates = {k: text for k, text in enumerate(texts) if looks_numeric(text) or is_date(text)}

    # Those such as 1959 or 1959.25 may as well be values.
    numbers = [text for text in dates.values() if not spells_date(text)]
    if might_be_dates(numbers, fewest=3):
        return dates
    if not all(map(is_date, numbers)):
        return {}

    spelled_count = len(dates) - len(numbers)
    if forced or spelled_count > 1:
        return dates
    steps = [abs(float(later) - float(earlier)) for earlier, later in pairwise(numbers)]
    return dates if all(step <= _MOST_YEARS_APART for step in steps) else {}


def _undecorated(cell: Cell) -> str:
    """Return the date within a heading such as '1990 [YR1990]', or else the cell's own text."""
    text = as_text(cell)
    if is_date(text):
        return text
    match = _DECORATED_DATE.fullmatch(text)
    if match is None:
        return text

    date = match["date"]
    if text[0] in "Xx":  # R writes the heading 1990-01 as X1990.01
        date = date.replace(".", "-")
    return date if is_date(date) else text


def _date_row_at(rows: list[Row], position: int, forced: bool) -> DateRow | None:
    """Return the dates of the row at `position`, read with the row below or above, or alone."""
    for lower in (position + 1, position):
        if 0 < lower < len(rows):
            dates = _dates_under_years(rows[lower - 1], rows[lower])
            if dates:
                return DateRow(lower, dates)
    dates = dates_in(rows[position].cells, forced)
    return DateRow(position, dates) if dates else None


def _dates_before_labels(grid: Grid) -> DateRow | None:
    """Return the first row with values if it begins with dates, and the labels are on the right."""
    for position, (row, below) in enumerate(pairwise(grid.rows[:SEARCHED_ROWS])):
        dates = dates_in(["", *row.cells])
        dates = {k - 1: date for k, date in dates.items()}
        if 0 in dates and len(set(dates.values())) > 2:
            has_labels = any(map(is_word, below.cells[max(dates) + 1 :]))
            begins_with_date = spells_date(below.cells[0])
            return DateRow(position, dates) if has_labels and not begins_with_date else None

        is_title = sum(cell != "" for cell in row.cells) < 3
        if not is_title:  # a header of names
            return None
    return None


def _dates_under_years(years: Row, periods: Row) -> dict[int, str]:
    """Return the dates of a row of quarters or months, each of the year above it or last seen."""
    dates = {}
    year = ""
    for k, cell in enumerate(periods.cells):
        year = as_text(cell_at(years, k)) or year
        if k == 0 or not _YEAR.fullmatch(year):
            continue
        period = as_text(cell)
        period = _ROMAN_QUARTERS.get(period, period)
        if period and is_date(f"{year} {period}"):
            dates[k] = f"{year} {period}"
        elif folded(period) in ("annual", "year"):
            dates[k] = year
    return dates if sum(map(spells_date, dates.values())) > 1 else {}


def _heads_series(grid: Grid, date_row: DateRow, rows_above: list[Row], wanted: set[str]) -> bool:
    """Return whether series lie under these dates, which might also be metadata or values."""
    header = grid.rows[date_row.position]
    columns = list(date_row.dates)
    below = grid.rows[date_row.position + 1 : date_row.position + SEARCHED_ROWS]
    filled = [row for row in below if any(_is_value(cell_at(row, k)) for k in columns)]
    if _dates_run_down(filled or below, columns):
        return False

    label_columns = range(columns[0])
    headings = [as_text(header.cells[k]) for k in label_columns]
    labels = list({tuple(as_text(cell_at(row, k)) for k in label_columns) for row in filled})
    has_wanted_series = any(series_named(name, headings, labels) for name in wanted)

    # One or two dates may be part of a title: "Sample, 1959, 2020".
    has_few_dates = len(columns) < 3
    if has_few_dates:
        if any(any(map(looks_numeric, row.cells[len(header.cells) :])) for row in filled):
            return False
        if not wanted.isdisjoint(map(folded, headings)):
            return False
        if len(columns) == 1 and not has_wanted_series:
            return False

    # Any row before the first values may be the true header of a table with its dates down.
    other_headers = below[: below.index(filled[0])] if filled else below
    # Spelled dates over a wanted series leave no doubt, whatever the titles above them say.
    is_sure = has_wanted_series and sum(map(spells_date, date_row.dates.values())) > 1
    if not is_sure:
        other_headers = rows_above + other_headers

    nearby = [header, *filled[:1]]
    if has_few_dates:
        nearby += other_headers
    names_of_columns = wanted | DATE_HEADINGS
    for row in nearby:
        if not names_of_columns.isdisjoint(map(folded, _words_in(row, columns))):
            return False
    return not any(_names_columns(row, columns) for row in other_headers)


def _is_value(cell: Cell) -> bool:
    """Return whether the cell is a number, perhaps with a flag."""
    return looks_numeric(as_text(cell).rstrip(_FLAG_CHARACTERS))


def _dates_run_down(rows: list[Row], date_columns: list[int]) -> bool:
    """Return whether one of the first columns holds a date for each row."""

    def is_mostly_spelled(k: int) -> bool:
        return 2 * sum(spells_date(cell_at(row, k)) for row in rows) > len(rows)

    if any(map(is_mostly_spelled, date_columns[:3])):
        return True

    for k in range(date_columns[0]):
        texts = [as_text(cell_at(row, k)) for row in rows]
        numbers = [text for text in texts if looks_numeric(text)]
        if is_mostly_spelled(k) or might_be_dates(numbers):
            return True

        dates = [text for text in texts if is_date(text)]
        ends_in_a_few_dates = 0 < len(dates) < 4 and texts[-len(dates) :] == dates
        if k == 0 and ends_in_a_few_dates:  # a short table below its metadata
            return True
        if any(map(is_word, texts)):  # dates further right say when a series began or was revised
            return False
    return False


def _words_in(row: Row, columns: list[int]) -> list[Cell]:
    cells = (cell_at(row, k) for k in columns)
    return list(filter(is_word, cells))


def _names_columns(row: Row, columns: list[int]) -> bool:
    """Return whether the row has different words over all the columns, or most of three or more."""
    words = {word for word in _words_in(row, columns) if not _is_value(word)}
    return len(words) == len(columns) or 2 * len(words) > len(columns) > 2
