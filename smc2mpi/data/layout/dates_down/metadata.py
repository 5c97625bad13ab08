"""Rows about the series between their names and their data, as the Bundesbank and the ABS write.

            Unemployment rate   Employed persons
Unit        Percent             000
Series ID   A84423050A          A84423043C
Feb-1978    6.6                 5997.5
"""

import re
from dataclasses import replace

from smc2mpi.data.cells.grid import (
    Grid,
    Row,
    as_text,
    cell_at,
    folded,
    is_word,
    spells_date,
)
from smc2mpi.data.dates.spellings import is_date
from smc2mpi.data.layout.header import SEARCHED_ROWS
from smc2mpi.data.layout.parts import CODE_LABELS

# Found within labels such as "unit multiplier", "dezimalstellen", "no. obs" and "series id".
_METADATA_WORD = re.compile(
    r"unit|multipl|scal|decimal|dezimal|komma|einheit|dimension|base|frequen|obs|count|code|\bid\b"
    r"|weight|gewicht"
)
_NUMERIC_DATE = re.compile(r"[12]\d{3}([.,]\d+|\d)")  # "1959.25", "1959,01", "19591"
_DIGIT = re.compile(r"\d")
_YEAR_WITHIN = re.compile(r"(?<!\d)(1[6-9]|20)\d\d(?!\d)")  # not in "share per 1000"
_LONGEST_DATE_WITHOUT_YEAR = len("september 59")


def without_metadata(grid: Grid, header: int) -> Grid:
    """Drop the rows above the first date that have a word in its place, such as `Decimals`."""
    margin = first_column_in_use(grid, header)
    first_dated = first_dated_row(grid, header, margin)
    if first_dated is None:
        return grid

    between = grid.rows[header + 1 : first_dated]
    metadata = [row for row in between if _has_label(row, margin)]
    # Numbers after an unknown word, and nothing else, may be an observation with a bad date.
    if not any(_describes_series(row, margin) for row in metadata):
        return grid

    kept = [row for row in between if row not in metadata]
    return replace(grid, rows=grid.rows[: header + 1] + kept + grid.rows[first_dated:])


def first_column_in_use(grid: Grid, header: int) -> int:
    """Return the column of the labels and dates. A sheet may have empty columns to its left."""
    top = grid.rows[header + 1 : header + SEARCHED_ROWS]
    return min(map(_first_filled, top), default=0)


def _first_filled(row: Row) -> int:
    return next((k for k, cell in enumerate(row.cells) if cell != ""), len(row.cells))


def first_dated_row(grid: Grid, header: int, column: int) -> int | None:
    """Return the position of the first row under the header with a date in `column`."""
    top = grid.rows[header + 1 : header + SEARCHED_ROWS]
    for position, row in enumerate(top, start=header + 1):
        if may_be_date(as_text(cell_at(row, column))):
            return position
    return None


def may_be_date(text: str) -> bool:
    """Return whether a text is a date, or a number such as 1959.25 that may stand for one."""
    return is_date(text) or bool(_NUMERIC_DATE.fullmatch(text))


def _has_label(row: Row, column: int) -> bool:
    """Return whether the row has a word in `column`, other than that of transformation codes."""
    label = folded(cell_at(row, column))
    if not is_word(label):
        return False

    # A month, a text with a year, or a short one with a digit may be a mistyped date.
    is_short = len(label) <= _LONGEST_DATE_WITHOUT_YEAR
    is_like_date = _YEAR_WITHIN.search(label) or (is_short and _DIGIT.search(label))
    is_month = is_date(f"{label} 2000")
    if is_month or (is_like_date and not _METADATA_WORD.search(label)):
        return False
    return label.removesuffix(":").strip() not in CODE_LABELS


def _describes_series(row: Row, column: int) -> bool:
    """Return whether the row is surely metadata: it has no numbers, or has a well-known label."""
    cells = [cell for cell in row.cells[column + 1 :] if cell != ""]
    if cells and all(is_word(cell) or spells_date(cell) for cell in cells):
        return True
    return bool(_METADATA_WORD.search(folded(row.cells[column])))
