"""Rows of cells, as every kind of source gives them, and what one cell looks like."""

import math
import re
import unicodedata
from dataclasses import dataclass
from datetime import date
from numbers import Real
from typing import Any, NamedTuple

# Text is trimmed, dates are text, and an empty cell is "".
Cell = str | float

# A lone dash is not among them: accounting formats write it for zero.
MISSING = frozenset(
    ("", ".", "..", "...", ":", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "nd", "null")
)
_NUMBER_LIKE = re.compile(r"[-+−–(]?[.,]?\d[\d.,'’\s]*([eE][-+]?\d+)?[-)]?")


class Row(NamedTuple):
    number: int  # as an editor or a spreadsheet shows it
    cells: list[Cell]


@dataclass(frozen=True)
class Grid:
    """The rows of a file that are not blank. `name` is what messages call it."""

    name: str
    rows: list[Row]
    separator: str | None = None
    guessed_encoding: bool = False

    def place(self, row: Row) -> str:
        return f"{self.name}, {'line' if self.separator else 'row'} {row.number}"


def as_cell(value: Any) -> Cell:
    """A value of a workbook or a DataFrame as a cell."""
    if value is None:
        return ""
    if isinstance(value, date):
        return value.isoformat()[:10]
    if isinstance(value, Real):
        return "" if math.isnan(value) else float(value)
    return str(value).strip()


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def folded(cell: Cell) -> str:
    """A cell without what tells apart two typings of one word: case, spacing, Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", as_text(cell)).casefold().split())


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.casefold() in MISSING


def looks_numeric(cell: Cell) -> bool:
    """Whether the cell is a number under some convention."""
    return isinstance(cell, float) or bool(_NUMBER_LIKE.fullmatch(cell))
