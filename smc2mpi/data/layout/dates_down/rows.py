"""Sorting the rows under the header into data, FRED's transformation codes, and notes."""

import re
from collections.abc import Sequence

from smc2mpi.data.cells.grid import (
    Grid,
    Row,
    as_text,
    folded,
    is_missing,
    is_word,
    looks_numeric,
    padded,
    spells_date,
)
from smc2mpi.data.csv_out import without_guard
from smc2mpi.data.dates.spellings import is_date
from smc2mpi.data.layout.dating.date_column import find_date_columns
from smc2mpi.data.layout.parts import (
    CODE_LABELS,
    NOTE_LABEL,
    SKIPPED_LABEL,
    Layout,
    bare_label,
    find_column,
    wrong_length,
)
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings

_FOOTNOTE_NUMBER = re.compile(r"\d\d?")  # "1", "12"


def lay_out(grid: Grid, header: int, settings: DataSettings, wanted: Sequence[str]) -> Layout:
    """Return the table under the row at position `header`, without its notes and totals."""
    names = [without_guard(as_text(cell)) for cell in grid.rows[header].cells]
    below = grid.rows[header + 1 :]
    if grid.separator:
        _check_lengths(grid, below, len(names))

    width = max([len(names)] + [len(row.cells) for row in below])
    names += [""] * (width - len(names))
    below = [padded(row, width) for row in below]

    unsorted = Layout(grid, names, below, date_columns=(), codes=None)
    date_columns = _date_columns(unsorted, settings, wanted)
    if date_columns:
        below = _without_footnotes(below, date_columns[0])

    data_rows: list[Row] = []
    codes = None
    for row in below:
        labels = _row_labels(row, date_columns)
        if labels.intersection(CODE_LABELS):
            codes = row
        elif any(map(SKIPPED_LABEL.fullmatch, labels)):
            continue
        elif not _is_note(row, date_columns, rows_above=data_rows):
            data_rows.append(row)

    if not data_rows:
        raise InputError(f"{grid.name} has no rows of data.")
    return Layout(grid, names, data_rows, date_columns, codes)


def _check_lengths(grid: Grid, rows: list[Row], width: int) -> None:
    """Refuse lines whose numbers may have slipped into other columns.

    Those are a line with numbers beyond the header, and a short line between two full ones. Short
    lines at either end are a ragged edge.
    """
    is_full = [len(row.cells) == width and looks_numeric(row.cells[-1]) for row in rows]
    for k, row in enumerate(rows):
        too_long = any(map(looks_numeric, row.cells[width:]))
        enclosed = 0 < k < len(rows) - 1 and is_full[k - 1] and is_full[k + 1]
        too_short = enclosed and len(row.cells) < width and any(map(looks_numeric, row.cells))
        if too_long or too_short:
            raise wrong_length(grid, row, width)


def _date_columns(layout: Layout, settings: DataSettings, wanted: Sequence[str]) -> tuple[int, ...]:
    if settings.date_column is not None:
        return (find_column(layout, settings.date_column, "data.date_column"),)
    return find_date_columns(layout.grid.name, layout.names, layout.rows, wanted)


def _without_footnotes(rows: list[Row], date_column: int) -> list[Row]:
    """Drop the footnotes that follow the last spelled date."""
    end = len(rows)
    while end > 0 and not spells_date(rows[end - 1].cells[date_column]):
        end -= 1
    if end == 0:
        return rows
    return rows[:end] + [row for row in rows[end:] if not _is_footnote(row)]


def _is_footnote(row: Row) -> bool:
    """Return whether the row holds a footnote's number and then only words."""
    mark, *rest = row.cells
    if not _FOOTNOTE_NUMBER.fullmatch(as_text(mark)):
        return False
    return any(map(is_word, rest)) and not any(map(looks_numeric, rest))


def _row_labels(row: Row, date_columns: tuple[int, ...]) -> set[str]:
    """Return the cells that say what kind of row this is, such as 'transform' or 'total'.

    They stand in place of the date, or else in the first column.
    """
    labels = {bare_label(row.cells[k]) for k in date_columns or (0,)}
    first = folded(row.cells[0])
    if "" in labels or first in CODE_LABELS or NOTE_LABEL.fullmatch(first):
        return {first}
    return labels


def _is_note(row: Row, date_columns: tuple[int, ...], rows_above: list[Row]) -> bool:
    """Return whether the row holds words, such as units or a source, and no observation."""
    if any(map(looks_numeric, row.cells)):
        return False
    if date_columns:
        return not is_date(as_text(row.cells[date_columns[0]]))
    # Without dates, dropping a row in the middle would shift the rest.
    if rows_above:
        return False
    filled = [cell for cell in row.cells if not is_missing(cell)]
    return len(filled) > 1
