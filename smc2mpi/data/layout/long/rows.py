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
    padded,
)
from smc2mpi.data.dates.spellings import is_date
from smc2mpi.data.layout.long.columns import LongColumns, first_word
from smc2mpi.data.layout.parts import SKIPPED_LABEL, wrong_length
from smc2mpi.errors import InputError

Key = tuple[Cell, ...]  # the labels of a row
Groups = dict[Key, list[Row]]

# Markup ("<b>", "&nbsp;", a terminal's colour codes), punctuation and spaces.
_NOT_LETTERS = re.compile(r"</?\w+>|&\w+;|\x1b\[[\d;]*m|[\W_]")
# So few rows, beside so many with nearly the same labels, are taken for a slip of the keyboard.
_MOST_STRAY_ROWS = 2
_USUAL_ROWS_PER_STRAY = 4


def checked(grid: Grid, groups: Groups, columns: LongColumns) -> Groups:
    """Return the groups with one spelling of each label, or refuse a label that is in doubt."""
    groups = _with_one_unicode_form(groups)
    _check_labels(grid, groups, columns)
    return groups


def rows_by_labels(grid: Grid, header: int, columns: LongColumns) -> Groups:
    """Group the rows of data by their labels. Each is at least as long as the header."""
    width = len(grid.rows[header].cells)
    date_column = columns.dates[0]
    is_dated = cache(lambda cell: is_date(as_text(cell)))

    groups: Groups = defaultdict(list)
    # A short line is refused only once a full one follows. At the end of the file it would be a
    # note or a ragged edge.
    short_line = None
    for line in grid.rows[header + 1 :]:
        if len(line.cells) == width:
            if short_line is not None:
                raise wrong_length(grid, short_line, width)
            row = line
        else:
            if grid.separator and any(line.cells[width:]) and any(map(looks_numeric, line.cells)):
                raise wrong_length(grid, line, width)
            if grid.separator and groups and short_line is None and _has_slipped(line, columns):
                short_line = line
            row = padded(line, width)

        if is_dated(row.cells[date_column]) or not _is_note(row, columns):
            key = tuple([row.cells[k] for k in columns.labels])
            groups[key].append(row)
    return groups


def _with_one_unicode_form(groups: Groups) -> Groups:
    """Merge groups whose labels look the same, as é does whether it is one character or two."""
    normalised = cache(lambda cell: unicodedata.normalize("NFC", as_text(cell)))
    merged: Groups = defaultdict(list)
    for key, rows in groups.items():
        merged[tuple(map(normalised, key))] += rows
    return merged


def _has_slipped(line: Row, columns: LongColumns) -> bool:
    """Return whether a short line is an observation that lacks a field before its value."""
    has_data = any(looks_numeric(cell) or is_date(as_text(cell)) for cell in line.cells)
    if len(line.cells) < 2 or not has_data:
        return False
    last_needed = max(*columns.dates, *columns.values)
    return len(line.cells) <= last_needed or _is_note(line, columns)


def _is_note(row: Row, columns: LongColumns) -> bool:
    """Return whether a row without a plain date is words or a total, rather than an observation."""
    date = row.cells[columns.dates[0]]
    label = date or row.cells[0]
    if SKIPPED_LABEL.fullmatch(folded(label)):
        return True
    if looks_numeric(date) and len(as_text(date)) > 3:  # 1959.25, but no footnote's number
        return False
    values = [first_word(row.cells[k]) for k in columns.values]
    return all(is_missing(value) or is_word(value) for value in values)


def _check_labels(grid: Grid, groups: Groups, columns: LongColumns) -> None:
    """Refuse rows that a missing or mistyped label would take from their series."""
    only_letters = cache(lambda cell: _NOT_LETTERS.sub("", folded(cell)))
    # Of the keys with the same letters, the one with the most rows.
    usual_keys: dict[tuple[str, ...], Key] = {}

    for key in sorted(groups, key=lambda key: -len(groups[key])):
        first_row = groups[key][0]
        if len(groups) > 1 and all(cell == "" for cell in key):
            raise InputError(
                f"{grid.place(first_row)} does not say which series it is of. Delete it if it is"
                " a row of totals; if not, give it its labels, or see data.series_columns."
            )

        usual = usual_keys.setdefault(tuple(map(only_letters, key)), key)
        if usual != key and _may_be_mistyped(key, usual, groups, columns):
            k = next(k for k in range(len(key)) if usual[k] != key[k])
            raise InputError(
                f"{grid.place(first_row)}: {usual[k]!r} and {key[k]!r} may be one series or two."
                " Spell them alike, or rename one."
            )


def _may_be_mistyped(key: Key, usual: Key, groups: Groups, columns: LongColumns) -> bool:
    """Return whether the rows of `key` may belong to `usual`, which has the same letters.

    r and r* are two series, unless one is a few stray rows beside the other. So are any two that
    share a date.
    """
    most_stray = min(_MOST_STRAY_ROWS, len(groups[usual]) // _USUAL_ROWS_PER_STRAY)
    is_stray = len(groups[key]) <= most_stray
    differs_only_in_case = list(map(folded, usual)) == list(map(folded, key))
    if not (is_stray or differs_only_in_case):
        return False

    def dates_of(rows: list[Row]) -> set[tuple[Cell, ...]]:
        return {tuple(row.cells[k] for k in columns.dates) for row in rows}

    return dates_of(groups[usual]).isdisjoint(dates_of(groups[key]))
