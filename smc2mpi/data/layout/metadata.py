"""Rows about the series between their names and their data, as the Bundesbank and the ABS write."""

import re
from dataclasses import replace

from smc2mpi.data.cells.grid import Grid, Row, as_text, cell_at, folded, is_word, spells_date
from smc2mpi.data.dates.spellings import is_date
from smc2mpi.data.layout.header import SEARCHED_ROWS
from smc2mpi.data.layout.parts import CODE_LABELS

_USUAL_LABEL = re.compile(
    r"unit|multipl|scal|decimal|dezimal|komma|einheit|dimension|base|frequen|obs|count|code|\bid\b"
)


def without_metadata(grid: Grid, header: int) -> Grid:
    """Less the rows above the first date that have a word in its place, such as `Decimals`."""
    top = grid.rows[header + 1 : header + SEARCHED_ROWS]
    margin = min((_first_filled(row) for row in top), default=0)
    first = next((n for n, row in enumerate(top) if _is_dated(row, margin)), 0)
    block = [row for row in top[:first] if _has_label(row, margin)]
    # Numbers after an unknown word, and nothing else, may be an observation with a bad date.
    if not any(_describes(row, margin) for row in block):
        return grid
    kept = [row for row in top[:first] if row not in block]
    return replace(grid, rows=grid.rows[: header + 1] + kept + grid.rows[header + 1 + first :])


def _first_filled(row: Row) -> int:
    return next((k for k, cell in enumerate(row.cells) if cell != ""), len(row.cells))


def _is_dated(row: Row, column: int) -> bool:
    text = as_text(cell_at(row, column))
    return is_date(text) or bool(re.fullmatch(r"[12]\d{3}([.,]\d+|\d)", text))


def _has_label(row: Row, column: int) -> bool:
    """With a digit or a month in it, the cell may be a mistyped date."""
    label = folded(cell_at(row, column))
    if not is_word(label) or re.search(r"\d", label) or is_date(f"{label} 2000"):
        return False
    return label.removesuffix(":").strip() not in CODE_LABELS


def _describes(row: Row, column: int) -> bool:
    cells = [cell for cell in row.cells[column + 1 :] if cell != ""]
    in_words = bool(cells) and all(is_word(cell) or spells_date(cell) for cell in cells)
    return in_words or bool(_USUAL_LABEL.search(folded(row.cells[column])))
