"""From columns of cells to numbers, with a decimal point or a decimal comma."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.data.cells.grid import MISSING, Cell, as_text
from smc2mpi.data.layout.parts import Layout
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings

_PLAIN = re.compile(r"[-+0-9.eE\n]*")
_SPELLING = {
    mark: re.compile(
        rf"[-+]?(?=[{mark}]?\d)(\d*|[1-9]\d{{0,2}}([{group} '’]\d{{3}})+)([{mark}]\d*)?(e[-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}


def read_numbers(layout: Layout, columns: Sequence[int], settings: DataSettings) -> Array:
    """(rows of the file, columns) finite numbers, NaN where a cell is empty or marked missing."""
    mark = settings.decimal or _decimal_mark(layout, columns)
    markers = {word.strip().casefold() for word in settings.missing or ()}
    numbers = np.empty((len(layout.rows), len(columns)))
    for j, k in enumerate(columns):
        cells = layout.columns[k]
        if markers:
            cells = tuple("" if as_text(cell).casefold() in markers else cell for cell in cells)
        plain = _plain(cells) if mark == "." else None
        values = plain or [_number(cell, mark) for cell in cells]
        numbers[:, j] = values
        if (plain is None and None in values) or np.isinf(numbers[:, j]).any():
            raise _refusal(layout, k, values)
        if settings.decimal is None:  # a lone 5,125 among the likes of 5.25 is no five thousand
            sizes = np.abs(np.nan_to_num(numbers[:, j]))
            if 0 < sizes[sizes < 1000].max(initial=0) < 100:
                _refuse_doubtful(layout, k, np.flatnonzero(sizes >= 1000))
    for marker in markers:  # -999 also stands for -999.0
        numbers[numbers == _number(marker, mark)] = np.nan
    return numbers


def _plain(cells: Sequence[Cell]) -> list[float | None] | None:
    """The quick way, for a column of nothing but numbers like -1.5e3 and empty cells."""
    try:
        if _PLAIN.fullmatch("\n".join(cells)):  # type: ignore[arg-type]
            return [float(cell or "nan") for cell in cells]
    except (TypeError, ValueError):
        pass
    return None


def _number(cell: Cell, mark: str) -> float | None:
    """The value of a cell, NaN if it is missing, and None if it is text."""
    if isinstance(cell, float):
        return cell
    text = cell.casefold()
    if text in MISSING:
        return math.nan
    if not text.isascii():
        if any(unicodedata.category(letter) == "No" for letter in text):
            return None  # the footnote mark in 5.1² must not become a digit
        text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-")
    if text.lstrip("+-") in ("inf", "infinity", "∞"):
        return math.inf
    if accounting := re.fullmatch(r"\((.+)\)|(.+)-", text):
        text = "-" + (accounting[1] or accounting[2])
    if not _SPELLING[mark].fullmatch(text):
        return None
    return float(re.sub(rf"[^-+e\d{mark}]", "", text).replace(",", "."))


def _decimal_mark(layout: Layout, columns: Sequence[int]) -> str:
    """The mark that the chosen columns show; if they could have either, that of the others."""
    # Only in a file with semicolons is 1.234 as likely to mean a thousand as one.
    if layout.grid.separator != ";" and not any(
        "," in "".join(map(str, layout.columns[k])) for k in columns
    ):
        return "."
    others = [k for k in range(len(layout.names)) if k not in (*columns, *layout.date_columns)]
    for group in (columns, others):
        texts = _with_marks(layout, group)
        votes = {".": 0, ",": 0}
        for text in texts[:: max(len(texts) // 2000, 1)]:
            fitting = [mark for mark in votes if _number(text, mark) is not None]
            if len(fitting) == 1:
                votes[fitting[0]] += 1
        if any(votes.values()):
            return max(votes, key=votes.__getitem__)
    for k in columns:
        _refuse_doubtful(layout, k, range(len(layout.rows)))
    return "."


def _refuse_doubtful(layout: Layout, k: int, positions: Iterable[int]) -> None:
    for row in (layout.rows[position] for position in positions):
        point, comma = (_number(row.cells[k], mark) for mark in ".,")
        if point and comma and abs(point - comma) > 0:
            raise InputError(
                f"{layout.grid.place(row, k)}: '{row.cells[k]}' in '{layout.names[k]}' may mean"
                f' {as_text(point)} or {as_text(comma)}. Set data.decimal to "." or ",".'
            )


def _with_marks(layout: Layout, columns: Iterable[int]) -> list[str]:
    cells = (cell for k in columns for cell in layout.columns[k])
    return [cell for cell in cells if isinstance(cell, str) and ("." in cell or "," in cell)]


def _refusal(layout: Layout, k: int, values: list[float | None]) -> InputError:
    at = next(i for i, value in enumerate(values) if value is None or math.isinf(value))
    row = layout.rows[at]
    cell = row.cells[k]
    when = f" at {as_text(row.cells[layout.date_columns[0]])}" if layout.date_columns else ""
    found = f"{layout.grid.place(row, k)}: '{layout.names[k]}'{when} is '{as_text(cell)}'"
    if values[at] is not None:
        return InputError(f"{found}, which is infinite. Mend or empty the cell.")
    if any(_number(cell, mark) is not None for mark in ".,"):
        return InputError(f"{found}, with another decimal mark. Mend it, or see data.decimal.")
    if not any(value is not None and math.isfinite(value) for value in values):
        return InputError(
            f"{found}, and the column has no plain number. Mend it, leave it out of data.series,"
            " or name it in data.date_column if it holds the dates."
        )
    return InputError(
        f"{found}, which is not a number. Mend the cell, or list the text in data.missing if it"
        " marks a missing value."
    )
