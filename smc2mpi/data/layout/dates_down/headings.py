"""Which column a name means, where several rows of headings stand above the data.

                   Real
       Dividend    Total     Real
Date   D           Return    Dividend

A column answers to each line of its heading, and to the whole: "D", "Dividend D". So a series may
be named by its title or by its code. A name that fits two columns, as "Dividend" does, is refused.
Each name is looked up by itself, so that its meaning never depends on the others.
"""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from smc2mpi.data.cells.grid import Grid, Row, as_text, cell_at, folded, is_word, looks_numeric
from smc2mpi.data.layout.dates_down.metadata import first_column_in_use, first_dated_row
from smc2mpi.data.layout.header import (
    DATE_HEADINGS,
    SEARCHED_ROWS,
    find_header,
    fullest_row,
    has_values,
)
from smc2mpi.errors import InputError


class Block(NamedTuple):
    """Where a table's rows of headings stand in the grid."""

    positions: list[int]
    fullest: int  # the row with the most names
    header: int  # the row that will hold the names; the others are dropped as notes


def find_headings(grid: Grid, wanted: Sequence[str]) -> Block:
    """Return the rows of headings above the data."""
    fullest = _fullest_heading(grid, wanted)
    positions = _block_around(grid, fullest)
    headed = [k for k in positions if k == fullest or not _is_title(grid, k, fullest, positions)]

    among = headed
    margin = first_column_in_use(grid, fullest)
    over_dates = [k for k in headed if folded(cell_at(grid.rows[k], margin)) in DATE_HEADINGS]
    if fullest in over_dates:
        among = over_dates
    header = find_header(grid, header_row=None, wanted=wanted, among=among)
    return Block(headed, fullest, header)


def with_names_in_header(grid: Grid, block: Block, wanted: Sequence[str]) -> Grid:
    """Return the grid with each wanted name in the header, over the column that it means."""
    if len(block.positions) == 1:
        return grid
    headings = _Headings(grid, block)
    rows = list(grid.rows)
    rows[block.header] = _renamed(rows[block.header], headings, wanted)
    return replace(grid, rows=rows)


class _Headings:
    """The rows of headings over a table, and the columns that each text in them stands over."""

    def __init__(self, grid: Grid, block: Block) -> None:
        self.source = grid.name
        self._margin = first_column_in_use(grid, block.fullest)
        rows = [grid.rows[k] for k in block.positions]

        over_dates = [row for row in rows if self._label(row) in DATE_HEADINGS]
        self._row_over_dates = over_dates[-1] if over_dates else None

        # Under the fullest row, those with a label such as "Unit" only describe the series.
        fullest = grid.rows[block.fullest]
        self._lines = [
            row
            for row in rows
            if row.number <= fullest.number or self._label(row) in ("", *DATE_HEADINGS)
        ]

        self._places: dict[str, list[tuple[Row, int]]] = defaultdict(list)
        for row in rows:
            for k in range(self._margin + 1, len(row.cells)):
                self._places[folded(row.cells[k])].append((row, k))

        self._columns_of_whole: dict[str, list[int]] = defaultdict(list)
        for k in range(self._margin + 1, max((len(row.cells) for row in rows), default=0)):
            self._columns_of_whole[folded(self.whole(k))].append(k)

    def whole(self, k: int) -> str:
        """Return the lines of column `k`'s heading, joined by spaces."""
        return " ".join(self._words(k))

    def columns_called(self, name: str) -> list[int]:
        """Return the columns that `name` may mean."""
        places = self._places.get(folded(name), [])
        rows_with_exact = {row.number for row, k in places if row.cells[k] == name}
        places = [
            (row, k)
            for row, k in places
            if row.cells[k] == name or row.number not in rows_with_exact  # r is not R beside it
        ]
        if not places:
            return self._columns_of_whole.get(folded(name), [])

        # The row that heads the dates names the columns. Against it counts only a word that begins
        # a heading: not the CAPE in "Excess / CAPE / Yield", nor a unit or a number of decimals.
        named = {k for row, k in places if row is self._row_over_dates}
        if named:
            return sorted(named | {k for _, k in places if self._begins_with(k, name)})
        if looks_numeric(name):  # a code, unless there is nothing but the likes of "Decimals"
            places = [(row, k) for row, k in places if row in self._lines] or places
        return sorted({k for _, k in places})

    def _words(self, k: int) -> list[str]:
        cells = (cell_at(row, k) for row in self._lines)
        return [as_text(cell) for cell in cells if cell != ""]

    def _begins_with(self, k: int, name: str) -> bool:
        words = self._words(k)
        return bool(words) and folded(words[0]) == folded(name)

    def _label(self, row: Row) -> str:
        return folded(cell_at(row, self._margin))


def _renamed(header: Row, headings: _Headings, wanted: Sequence[str]) -> Row:
    """Return the header with the wanted names, and whole headings where its own would mislead."""
    names = list(header.cells)
    columns_called = cache(headings.columns_called)  # a name may stand over thousands of columns
    for k, cell in enumerate(header.cells):
        if is_word(cell) and folded(cell) not in DATE_HEADINGS:
            is_misleading = columns_called(as_text(cell)) not in ([], [k])
            if is_misleading:
                names[k] = headings.whole(k) or cell

    asked_as: dict[int, str] = {}
    for name in wanted:
        columns = headings.columns_called(name)
        if len(columns) > 1:
            raise _ambiguity(headings, name, columns)
        if not columns:
            continue

        k = columns[0]
        other_name = asked_as.setdefault(k, name)
        if folded(other_name) != folded(name):
            raise InputError(
                f"{headings.source}: '{other_name}' and '{name}' both mean column {k + 1}. Leave"
                " one out."
            )
        names += [""] * (k + 1 - len(names))
        if folded(names[k]) != folded(name):
            names[k] = name
    return header._replace(cells=names)


def _ambiguity(headings: _Headings, name: str, columns: list[int]) -> InputError:
    """Return the error for a name that fits several columns, with their whole headings."""
    wholes = [headings.whole(k) for k in columns[:3]]
    if len(set(wholes)) == 1:
        return InputError(f"{headings.source} has {len(columns)} columns '{name}'. Rename one.")

    choices = [f"'{whole}' (column {k + 1})" for whole, k in zip(wholes, columns, strict=False)]
    return InputError(
        f"{headings.source}: '{name}' may mean {' or '.join(choices)}. Write the whole heading in"
        " data.series, or give the row that has the names in data.header_row."
    )


def _fullest_heading(grid: Grid, wanted: Sequence[str]) -> int:
    """Return the position of the row with the most names, found without `wanted` if possible.

    A note or a row of labels may have more words than the header. So if the row heads no dates and
    no wanted name is near it, the names are the better guide.
    """
    with suppress(InputError):
        fullest = fullest_row(grid, wanted=())
        if _heads_dates(grid.rows[fullest]):
            return _row_over_first_column(grid, fullest)
        if _has_any(grid, _block_around(grid, fullest), wanted):
            return fullest
    return fullest_row(grid, wanted)


def _row_over_first_column(grid: Grid, fullest: int) -> int:
    """Return a lower row with 'Date' in its first column, if the fullest has it only elsewhere."""
    margin = first_column_in_use(grid, fullest)
    if cell_at(grid.rows[fullest], margin) == "":
        for k in range(fullest + 1, _block_around(grid, fullest).stop):
            if folded(cell_at(grid.rows[k], margin)) in DATE_HEADINGS:
                return k
    return fullest


def _block_around(grid: Grid, fullest: int) -> range:
    """Return the positions of the rows from the table's title down to its first row of data."""
    start = fullest
    while start > 0 and not _is_section_title(grid.rows, start - 1):
        start -= 1

    margin = first_column_in_use(grid, fullest)
    first_dated = first_dated_row(grid, fullest, margin)
    stop = fullest + 1
    while stop < min(len(grid.rows), fullest + SEARCHED_ROWS) and stop != first_dated:
        row = grid.rows[stop]
        may_be_data = first_dated is None or looks_numeric(cell_at(row, margin))
        if may_be_data and has_values(row):
            break
        stop += 1
    return range(start, stop)


def _is_title(grid: Grid, position: int, fullest: int, block: range) -> bool:
    """Return whether a row speaks of the whole table, as 'Series:, GDP' or a sentence does."""
    row = grid.rows[position]
    margin = first_column_in_use(grid, fullest)
    if position > fullest or cell_at(row, margin) == "":
        return False
    if grid.separator and len(row.cells) != len(grid.rows[fullest].cells):
        return not _heads_dates(row)

    first_data = grid.rows[min(block.stop, len(grid.rows) - 1)]
    series_count = sum(map(looks_numeric, first_data.cells[margin + 1 :]))
    entry_count = sum(cell != "" for cell in row.cells[margin + 1 :])
    return entry_count < 2 <= series_count


def _is_section_title(rows: list[Row], position: int) -> bool:
    """Return whether a row is a lone first cell after a blank line. What is above is apart."""
    row = rows[position]
    follows_blank = position > 0 and row.number > rows[position - 1].number + 1
    return follows_blank and not any(row.cells[1:])


def _heads_dates(row: Row) -> bool:
    return not DATE_HEADINGS.isdisjoint(map(folded, row.cells))


def _has_any(grid: Grid, block: range, wanted: Sequence[str]) -> bool:
    texts = {folded(cell) for k in block for cell in grid.rows[k].cells}
    return not texts.isdisjoint(map(folded, wanted))
