"""Which row holds the dates, if they run across the columns."""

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
from smc2mpi.data.layout.naming import series_named
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings

# "1990 [YR1990]" from the World Bank, "X1990" from R, and marks such as "2024*" or "2024 (p)".
_DRESSED = re.compile(
    r"(?:yr|annual\s|[xyf_])?(\d{4}.*?)(?: ?\[yr.*\]| ?\*+| ?\(\w{1,4}\)| ?[pre])?", re.I
)


class DateRow(NamedTuple):
    position: int  # in the grid's rows; of the lower one, if years stand above their quarters
    dates: dict[int, str]  # by column


def find_date_row(grid: Grid, settings: DataSettings, wanted: Sequence[str]) -> DateRow | None:
    forced = settings.layout == "dates-across"
    long_keys = settings.series_columns or settings.value_column
    if not forced and (settings.layout or long_keys):
        return None
    given = given_header(grid, settings.header_row)
    positions = range(min(len(grid.rows), SEARCHED_ROWS)) if given is None else [given]
    found = [row for k in positions if (row := _date_row(grid.rows, k, forced))]
    most = max((len(row.dates) for row in found), default=0)
    if not found and forced:
        raise InputError(
            f'data.layout is "dates-across", but no row of {grid.name} has dates that can be'
            " recognised, with labels to their left. Write them like 1959, 1959Q1 or 1959-01, or"
            " see data.header_row."
        )
    for row in (row for row in found if len(row.dates) == most):
        above = grid.rows[: row.position] if given is None else []
        if forced or _heads_series(grid, row, above, set(map(folded, wanted))):
            return row
    return None


def dates_in(cells: Sequence[Cell], forced: bool = False) -> dict[int, str]:
    """The dates of a row that has a label, then dates, and no other numbers."""
    if not cells or looks_numeric(cells[0]) or is_date(_undressed(as_text(cells[0]))):
        return {}
    texts = {k: _undressed(as_text(cell)) for k, cell in enumerate(cells)}
    dates = {k: text for k, text in texts.items() if looks_numeric(text) or is_date(text)}
    numbers = [text for text in dates.values() if not spells_date(text)]
    if might_be_dates(numbers, fewest=3):
        return dates
    if not all(map(is_date, numbers)):
        return {}
    if forced or len(dates) - len(numbers) > 1:
        return dates
    steps = [abs(float(b) - float(a)) for a, b in pairwise(numbers)]
    return dates if all(step <= 20 for step in steps) else {}


def _undressed(text: str) -> str:
    match = None if is_date(text) else _DRESSED.fullmatch(text)
    plain = match[1].replace(".", "-") if match and text[0] in "Xx" else match[1] if match else ""
    return plain if is_date(plain) else text


def _date_row(rows: list[Row], k: int, forced: bool) -> DateRow | None:
    for lower in (k + 1, k):
        if 0 < lower < len(rows) and (dates := _under_years(rows[lower - 1], rows[lower])):
            return DateRow(lower, dates)
    dates = dates_in(rows[k].cells, forced)
    return DateRow(k, dates) if dates else None


def _under_years(years: Row, parts: Row) -> dict[int, str]:
    """The dates of a row of quarters or months, each of the year above it or last seen."""
    dates, year = {}, ""
    for k, part in enumerate(map(as_text, parts.cells)):
        year = as_text(cell_at(years, k)) or year
        if k and re.fullmatch(r"[12]\d{3}", year):
            roman = {"I": "Q1", "II": "Q2", "III": "Q3", "IV": "Q4"}.get(part, part)
            if roman and is_date(f"{year} {roman}"):
                dates[k] = f"{year} {roman}"
            elif folded(part) in ("annual", "year"):
                dates[k] = year
    return dates if sum(map(spells_date, dates.values())) > 1 else {}


def _heads_series(grid: Grid, row: DateRow, above: list[Row], wanted: set[str]) -> bool:
    """Whether series lie under these dates, which might also be metadata, values or names."""
    columns, header = list(row.dates), grid.rows[row.position]
    top = grid.rows[row.position + 1 : row.position + SEARCHED_ROWS]
    filled = [r for r in top if any(_is_value(cell_at(r, k)) for k in columns)]
    if _dates_run_down(filled or top, columns):
        return False
    labels = list({tuple(as_text(cell_at(r, k)) for k in range(columns[0])) for r in filled})
    headings = [as_text(cell) for cell in header.cells[: columns[0]]]
    named = any(series_named(name, headings, labels) for name in wanted)
    if len(columns) < 3:  # as in a title: "Sample, 1959, 2020"
        wider = any(any(map(looks_numeric, r.cells[len(header.cells) :])) for r in filled)
        if wider or wanted & set(map(folded, headings)) or not (named or len(columns) == 2):
            return False
    # Spelled dates over a wanted series leave no doubt, whatever the titles above them say.
    sure = named and sum(map(spells_date, row.dates.values())) > 1
    rivals = ([] if sure else above) + (top[: top.index(filled[0])] if filled else top)
    near = [header, *filled[:1], *(rivals if len(columns) < 3 else ())]
    words = {folded(cell) for r in near for k in columns if is_word(cell := cell_at(r, k))}
    if words & (wanted | DATE_HEADINGS):
        return False
    return not any(_names_columns(rival, columns) for rival in rivals)


def _is_value(cell: Cell) -> bool:
    """Whether the cell is a number, perhaps with a flag."""
    return looks_numeric(as_text(cell).rstrip("ABCDEbcdefinprstuz* "))


def _dates_run_down(rows: list[Row], date_columns: list[int]) -> bool:
    def is_spelled(k: int) -> bool:
        return 2 * sum(spells_date(cell_at(row, k)) for row in rows) > len(rows)

    if any(map(is_spelled, date_columns[:3])):
        return True
    for k in range(date_columns[0]):
        texts = [as_text(cell_at(row, k)) for row in rows]
        dated = [text for text in texts if is_date(text)]
        if is_spelled(k) or might_be_dates([text for text in texts if looks_numeric(text)]):
            return True
        if k == 0 and 0 < len(dated) < 4 and texts[-len(dated) :] == dated:  # below metadata
            return True
        if any(map(is_word, texts)):  # dates further right say when a series began or was revised
            return False
    return False


def _names_columns(row: Row, columns: list[int]) -> bool:
    words = {cell for k in columns if is_word(cell := cell_at(row, k)) and not _is_value(cell)}
    return len(words) == len(columns) or 2 * len(words) > len(columns) > 2
