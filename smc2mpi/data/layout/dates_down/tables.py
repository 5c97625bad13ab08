"""Several tables in one file, each under its own header, as Kenneth French writes.

A header that recurs is only the top of a new page, unless the dates start again under it.
"""

from dataclasses import replace
from itertools import pairwise

from smc2mpi.data.cells.grid import Grid, Row, as_text, cell_at, folded, is_word, looks_numeric
from smc2mpi.data.layout.dates_down.metadata import first_column_in_use, may_be_date
from smc2mpi.data.layout.header import DATE_HEADINGS
from smc2mpi.errors import InputError

_MOST_TABLES_SHOWN = 4


def without_later_tables(grid: Grid, header: int, is_chosen: bool) -> Grid:
    """Return the grid down to the end of the table under the row at position `header`.

    A later table with numbers is refused, unless the job has chosen this one by its header.
    """
    margin = first_column_in_use(grid, header)
    starts = _headers(grid.rows, header, margin)
    if starts[-1] == header:
        return grid

    tables = {start: grid.rows[start:stop] for start, stop in pairwise([*starts, len(grid.rows)])}
    later = [start for start in starts if start > header]
    is_other = any(_heads_other_series(grid.rows[start], grid.rows[header]) for start in later)
    if not is_other and not _dates_start_again(list(tables.values()), margin):
        return grid

    with_numbers = [start for start in later if _has_numbers(tables[start], margin)]
    if with_numbers and not is_chosen:
        shown = [header, *with_numbers][:_MOST_TABLES_SHOWN]
        choices = " or ".join(str(grid.rows[start].number) for start in shown)
        raise InputError(
            f"{grid.place(grid.rows[with_numbers[0]])} begins a second table. Choose one by the"
            f" row of its names: set data.header_row to {choices}."
        )
    return replace(grid, rows=grid.rows[: later[0]])


def _headers(rows: list[Row], header: int, margin: int) -> list[int]:
    """Return the positions of the header and of the rows like it, each with data above the next."""
    starts = [k for k in range(header) if rows[k].cells == rows[header].cells]
    starts.append(header)

    has_data = False
    for k in range(header + 1, len(rows)):
        if any(map(looks_numeric, rows[k].cells)):
            has_data = True
        elif has_data and _is_like(rows[k], rows[header], margin):
            starts.append(k)
            has_data = False
    return starts


def _is_like(row: Row, header: Row, margin: int) -> bool:
    """Return whether a row without numbers has the header's first cell and then only words."""
    if folded(cell_at(row, margin)) != folded(cell_at(header, margin)):
        return _heads_other_series(row, header)
    names = [cell for cell in row.cells[margin + 1 :] if cell != ""]
    return bool(names) and all(map(is_word, names))


def _heads_other_series(row: Row, header: Row) -> bool:
    """Return whether a full row has other names than the header, beside the same 'date'."""
    words = list(map(folded, row.cells))
    headings = list(map(folded, header.cells))
    shared = set(words) & set(headings)
    is_full = all(words) and len(words) >= len(headings)
    return words != headings and is_full and not DATE_HEADINGS.isdisjoint(shared)


def _dates_start_again(tables: list[list[Row]], margin: int) -> bool:
    """Return whether a table begins with an earlier date. A year may go on over a page break."""
    seen: set[str] = set()
    latest = ""
    for rows in tables:
        texts = (as_text(cell_at(row, margin)) for row in rows)
        dates = list(filter(may_be_date, texts))
        if not dates:
            continue
        if dates[0] in seen and dates[0] != latest:
            return True
        seen.update(dates)
        latest = dates[-1]
    return False


def _has_numbers(rows: list[Row], margin: int) -> bool:
    """Return whether a table has values, rather than only flags or remarks by date."""
    return any(looks_numeric(cell) for row in rows for cell in row.cells[margin + 1 :])
