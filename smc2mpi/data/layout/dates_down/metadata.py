"""Rows about the series between their names and their data, as the Bundesbank and the ABS write."""

import re
from collections.abc import Sequence
from dataclasses import replace

from smc2mpi.data.cells.grid import (
    Grid,
    Row,
    as_text,
    cell_at,
    folded,
    is_word,
    looks_numeric,
    spells_date,
)
from smc2mpi.data.dates.spellings import is_date
from smc2mpi.data.layout.header import SEARCHED_ROWS
from smc2mpi.data.layout.parts import CODE_LABELS

_USUAL_LABEL = re.compile(
    r"unit|multipl|scal|decimal|dezimal|komma|einheit|dimension|base|frequen|obs|count|code|\bid\b"
)


def without_metadata(grid: Grid, header: int) -> Grid:
    """Less the rows above the first date that have a word in its place, such as `Decimals`."""
    margin, first = _first_date(grid, header)
    between = grid.rows[header + 1 : first]
    block = [row for row in between if _has_label(row, margin)]
    # Numbers after an unknown word, and nothing else, may be an observation with a bad date.
    if not any(_describes(row, margin) for row in block):
        return grid
    kept = [row for row in between if row not in block]
    return replace(grid, rows=grid.rows[: header + 1] + kept + grid.rows[first:])


def with_other_names(grid: Grid, header: int, wanted: Sequence[str]) -> Grid:
    """The header with each wanted name that stands in another row, as a title above a code does."""
    margin, first = _first_date(grid, header)
    if first <= header:
        return grid
    names, asked = list(grid.rows[header].cells), set(map(folded, wanted))
    columns = [
        k
        for k, cell in enumerate(grid.rows[first].cells[: len(names)])
        if k > margin and looks_numeric(cell)
    ]
    for row in grid.rows[:first]:
        words = [folded(cell_at(row, k)) for k in range(len(names))]
        if len(columns) > 1 and all(is_word(words[k]) for k in columns):
            for word in asked.difference(map(folded, names)):
                if words.count(word) == 1 and folded(names[k := words.index(word)]) not in asked:
                    names[k] = row.cells[k] if k > margin else names[k]
    named = grid.rows[header]._replace(cells=names)
    return replace(grid, rows=[*grid.rows[:header], named, *grid.rows[header + 1 :]])


def _first_date(grid: Grid, header: int) -> tuple[int, int]:
    """The first column in use, and the position of the first row with a date there, or 0."""
    top = grid.rows[header + 1 : header + SEARCHED_ROWS]
    margin = min(map(_first_filled, top), default=0)
    return margin, next((n for n, row in enumerate(top, header + 1) if _is_dated(row, margin)), 0)


def _first_filled(row: Row) -> int:
    return next((k for k, cell in enumerate(row.cells) if cell != ""), len(row.cells))


def _is_dated(row: Row, column: int) -> bool:
    text = as_text(cell_at(row, column))
    return is_date(text) or bool(re.fullmatch(r"[12]\d{3}([.,]\d+|\d)", text))


def _has_label(row: Row, column: int) -> bool:
    """With digits or a month in it, the cell may be a mistyped date."""
    label = folded(cell_at(row, column))
    has_digits = re.search(r"\d", label) and not _USUAL_LABEL.search(label)
    if not is_word(label) or has_digits or is_date(f"{label} 2000"):
        return False
    return label.removesuffix(":").strip() not in CODE_LABELS


def _describes(row: Row, column: int) -> bool:
    cells = [cell for cell in row.cells[column + 1 :] if cell != ""]
    in_words = bool(cells) and all(is_word(cell) or spells_date(cell) for cell in cells)
    return in_words or bool(_USUAL_LABEL.search(folded(row.cells[column])))
