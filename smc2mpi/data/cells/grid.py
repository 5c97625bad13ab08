"""Rows of cells, as every kind of source gives them, and what one cell looks like."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from numbers import Real
from typing import Any, NamedTuple

from smc2mpi.data.dates.spellings import is_date

# Text is trimmed, dates are text, and an empty cell is "".
Cell = str | float
LONGEST_TEXT = 1000  # characters. A longer cell is no number, date or name, and is cut.

# A lone dash is not among them: accounting formats write it for zero.
MISSING = frozenset(
    (
        *("", ".", "..", "...", "....", ".....", "…", ":"),
        *("na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "nd", "null"),
    )
)
# A number under any convention: "-1.5e3", "1.234,5", "1 234", "(3)", "3-".
_NUMBER_LIKE = re.compile(r"[-+−–(]?[.,]?\d[\d.,'’\s]*([eE][-+]?\d+)?[-)]?")


class Row(NamedTuple):
    """A row of cells, and where messages should say that it stands."""

    number: int  # as an editor or a spreadsheet shows it
    cells: list[Cell]
    origins: Sequence[int] = ()  # each cell's own number, if they came from different rows


@dataclass(frozen=True)
class Grid:
    """The rows of a file that are not blank. `name` is what messages call it."""

    name: str
    rows: list[Row]
    separator: str | None = None  # None unless the source is a text file
    guessed_encoding: bool = False  # if so, letters beyond ASCII may be wrong
    header: int | None = None  # its position in `rows`, if the source tells names from data

    def place(self, row: Row, column: int = 0) -> str:
        """Return where a cell stands, for a message: 'data.csv, line 7'."""
        number = row.origins[column] if row.origins else row.number
        return f"{self.name}, {'line' if self.separator else 'row'} {number}"


def as_cell(value: Any) -> Cell:
    """Return a value of a workbook or a DataFrame as a cell."""
    if isinstance(value, str):
        return trimmed(str(value))
    if value is None:
        return ""
    if isinstance(value, date):
        return value.isoformat()[: len("1959-01-31")]
    if isinstance(value, float | Real):
        return "" if math.isnan(value) else float(value)
    return trimmed(str(value))


def trimmed(text: str) -> str:
    """Return a cell's text without the spaces around it, and cut short if it is very long."""
    text = text.strip()
    if len(text) > LONGEST_TEXT:
        return text[:LONGEST_TEXT] + "…"
    return text


def as_text(cell: Cell) -> str:
    """Return a cell as text, with the number 1959.0 as '1959'."""
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def folded(cell: Cell) -> str:
    """Return a cell's text in lower case, with single spaces and in one Unicode form."""
    text = unicodedata.normalize("NFKC", as_text(cell))
    return " ".join(text.casefold().split())


def is_missing(cell: Cell) -> bool:
    """Return whether the cell is empty or has a usual mark for a missing value."""
    return isinstance(cell, str) and cell.casefold() in MISSING


def looks_numeric(cell: Cell) -> bool:
    """Return whether the cell is a number under some convention."""
    return isinstance(cell, float) or bool(_NUMBER_LIKE.fullmatch(cell))


def spells_date(cell: Cell) -> bool:
    """Return whether the cell is a date and could not be a number, as 1959 could."""
    if isinstance(cell, float) or not cell:
        return False
    is_plain_number = cell.lstrip("-").replace(".", "", 1).isdigit()
    return not is_plain_number and is_date(cell)


def is_word(cell: Cell) -> bool:
    """Return whether the cell is text, and no number, date or mark for a missing value."""
    return not (is_missing(cell) or looks_numeric(cell) or spells_date(cell))


def cell_at(row: Row, column: int) -> Cell:
    """Return a cell of the row. Those beyond its end are empty."""
    return row.cells[column] if column < len(row.cells) else ""


def padded(row: Row, width: int) -> Row:
    """Return the row with empty cells added, if it has fewer than `width`."""
    return Row(row.number, row.cells + [""] * (width - len(row.cells)))
