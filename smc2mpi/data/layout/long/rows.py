"""The rows of a long table, series by series. A row that would go astray is refused."""

import re
import unicodedata
from collections import defaultdict
from functools import cache

from smc2mpi.data.cells.grid import (
    Cell,
    Grid,
    Row,
    as_text,
    folded,
    is_missing,
    is_word,
    looks_numeric,
)
from smc2mpi.data.dates.spellings import is_date
from smc2mpi.data.layout.long_columns import LongColumns
from smc2mpi.data.layout.parts import SKIPPED_LABEL, wrong_length
from smc2mpi.errors import InputError

Groups = dict[tuple[Cell, ...], list[Row]]
_NOT_LETTERS = re.compile(r"</?\w+>|&\w+;|\x1b\[[\d;]*m|[\W_]")  # markup counts as such


def rows_by_labels(grid: Grid, header: int, columns: LongColumns) -> Groups:
    """The rows of data, each as long as the header."""
    width, when = len(grid.rows[header].cells), columns.dates[0]
    is_dated = cache(lambda cell: is_date(as_text(cell)))
    groups: Groups = defaultdict(list)
    slipped = None
    for line in grid.rows[header + 1 :]:
        row = line
        if len(line.cells) != width:
            row = Row(line.number, line.cells + [""] * (width - len(line.cells)))
            if grid.separator and any(line.cells[width:]) and any(map(looks_numeric, line.cells)):
                raise wrong_length(grid, line, width)
        elif slipped:  # at the end of the file it would have been a note or a ragged edge
            raise wrong_length(grid, slipped, width)
        if row is not line and grid.separator and groups and _has_slipped(line, columns):
            slipped = slipped or line
        if is_dated(row.cells[when]) or not _is_note(row, columns):
            groups[tuple(map(row.cells.__getitem__, columns.labels))].append(row)
    normal = cache(lambda cell: unicodedata.normalize("NFC", as_text(cell)))
    merged: Groups = defaultdict(list)
    for key, rows in groups.items():
        merged[tuple(map(normal, key))] += rows
    _check_labels(grid, merged, columns)
    return merged


def _has_slipped(line: Row, columns: LongColumns) -> bool:
    """Whether a short line is an observation that lacks a field before its value."""
    if len(line.cells) < 2 or not any(looks_numeric(c) or is_date(as_text(c)) for c in line.cells):
        return False
    return len(line.cells) <= max(*columns.dates, *columns.values) or _is_note(line, columns)


def _is_note(row: Row, columns: LongColumns) -> bool:
    """Whether a row without a plain date is words or a total, rather than an observation."""
    date = row.cells[columns.dates[0]]
    if any(SKIPPED_LABEL.fullmatch(folded(cell)) for cell in (date, date or row.cells[0])):
        return True
    if looks_numeric(date) and len(as_text(date)) > 3:
        return False
    values = [as_text(row.cells[k]).partition(" ")[0] for k in columns.values]
    return all(is_missing(value) or is_word(value) for value in values)


def _check_labels(grid: Grid, groups: Groups, columns: LongColumns) -> None:
    """Refuse rows that a missing or mistyped label would take from their series."""

    def dates(key: tuple[Cell, ...]) -> set[tuple[Cell, ...]]:
        return {tuple(row.cells[k] for k in columns.dates) for row in groups[key]}

    letters = cache(lambda cell: _NOT_LETTERS.sub("", folded(cell)))
    typings: dict[tuple[str, ...], tuple[Cell, ...]] = {}
    for key, rows in sorted(groups.items(), key=lambda group: -len(group[1])):
        if len(groups) > 1 and all(cell == "" for cell in key):
            raise InputError(
                f"{grid.place(rows[0])} does not say which series it is of. Give every row its"
                " labels, or see data.series_columns."
            )
        usual = typings.setdefault(tuple(map(letters, key)), key)
        if usual == key:
            continue
        # r and r* are two series, unless one is a few stray rows beside the other.
        is_stray = len(rows) <= 2 and len(groups[usual]) >= 8
        alike = is_stray or list(map(folded, usual)) == list(map(folded, key))
        if alike and dates(usual).isdisjoint(dates(key)):
            one, other = next((a, b) for a, b in zip(usual, key, strict=True) if a != b)
            raise InputError(
                f"{grid.place(rows[0])}: {one!r} and {other!r} may be one series or two. Spell"
                " them alike, or rename one."
            )
