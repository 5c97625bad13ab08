"""From columns of cells to numbers, with a decimal point or a decimal comma.

A number may have thousands marks, an exponent, and a minus written as −3, 3- or (3). Units such as
% and $ are refused. 1.234 is a decimal unless the file's other numbers or its semicolons put that
in doubt.
"""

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


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    return re.compile(
        rf"[-+]?(?=[{decimal}]?\d)"  # a sign, and at least one digit to come
        rf"(\d*|[1-9]\d{{0,2}}([{thousands} '’]\d{{3}})+)"  # "1234", or in groups: "1 234"
        rf"([{decimal}]\d*)?"
        r"(e[-+]?\d+)?"
    )


# By decimal mark: "-1,234.5e3" and "-1.234,5e3".
_NUMBER = {".": _number_pattern(".", thousands=","), ",": _number_pattern(",", thousands=".")}
_THOUSANDS_MARKS = {".": re.compile(r"[^-+e\d.]"), ",": re.compile(r"[^-+e\d,]")}
_ACCOUNTING_MINUS = re.compile(r"\((?P<bracketed>.+)\)|(?P<before_minus>.+)-")  # "(3)", "3-"
_PLAIN_LINES = re.compile(r"[-+0-9.eE\n]*")  # "1.5\n-2e3\n"
_CELLS_JUDGED = 2000  # about so many, evenly spread, tell the decimal mark


def read_numbers(layout: Layout, columns: Sequence[int], settings: DataSettings) -> Array:
    """Return the columns as finite numbers (rows of the file, columns), with NaN for gaps.

    A gap is an empty cell, a usual mark such as NA, or one of `data.missing`.
    """
    mark = settings.decimal or _decimal_mark(layout, columns)
    missing_marks = {word.strip().casefold() for word in settings.missing or ()}

    numbers = np.empty((len(layout.rows), len(columns)))
    for j, k in enumerate(columns):
        numbers[:, j] = _read_column(layout, k, mark, missing_marks)
        if settings.decimal is None:
            _check_thousands(layout, k, numbers[:, j])

    for missing in missing_marks:  # -999 also stands for -999.0
        numbers[numbers == _number(missing, mark)] = np.nan
    return numbers


def _read_column(layout: Layout, k: int, mark: str, missing_marks: set[str]) -> Array:
    """Return column `k` as numbers (rows,). Refuse text and infinite values."""
    cells = layout.columns[k]
    if missing_marks:
        cells = tuple("" if as_text(cell).casefold() in missing_marks else cell for cell in cells)

    values = _plain_numbers(cells) if mark == "." else None
    if values is None:
        values = [_number(cell, mark) for cell in cells]
        if None in values:
            raise _refusal(layout, k, values)

    column = np.array(values, dtype=np.float64)
    if np.isinf(column).any():
        raise _refusal(layout, k, values)
    return column


def _plain_numbers(cells: Sequence[Cell]) -> list[float | None] | None:
    """Quickly read a column of nothing but texts like -1.5e3 and empty cells, or return None."""
    try:
        if _PLAIN_LINES.fullmatch("\n".join(cells)):  # type: ignore[arg-type]
            return [float(cell or "nan") for cell in cells]
    except (TypeError, ValueError):  # a cell that is not text, or one like "." or "1.2.3"
        pass
    return None


def _number(cell: Cell, mark: str) -> float | None:
    """Return the value of a cell under a decimal mark: NaN if it is missing, None if it is text."""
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
    if negative := _ACCOUNTING_MINUS.fullmatch(text):
        text = "-" + (negative["bracketed"] or negative["before_minus"])

    if not _NUMBER[mark].fullmatch(text):
        return None
    text = _THOUSANDS_MARKS[mark].sub("", text)
    return float(text.replace(",", "."))


def _decimal_mark(layout: Layout, columns: Sequence[int]) -> str:
    """Return the mark that the chosen columns show; if they fit either, that of the others."""
    # Only in a file with semicolons is 1.234 as likely to mean a thousand as one.
    has_commas = any("," in "".join(map(str, layout.columns[k])) for k in columns)
    if not has_commas and layout.grid.separator != ";":
        return "."

    taken = {*columns, *layout.date_columns}
    others = [k for k in range(len(layout.names)) if k not in taken]
    for group in (columns, others):
        mark = _commonest_mark(layout, group)
        if mark is not None:
            return mark

    for k in columns:
        _refuse_ambiguous(layout, k, range(len(layout.rows)))
    return "."


def _commonest_mark(layout: Layout, columns: Iterable[int]) -> str | None:
    """Return the usual mark of the cells that are a number under one mark only, as 1,5 is."""
    cells = (cell for k in columns for cell in layout.columns[k])
    texts = [cell for cell in cells if isinstance(cell, str) and ("." in cell or "," in cell)]
    step = max(len(texts) // _CELLS_JUDGED, 1)

    counts = {".": 0, ",": 0}
    for text in texts[::step]:
        fitting = [mark for mark in counts if _number(text, mark) is not None]
        if len(fitting) == 1:
            counts[fitting[0]] += 1

    if not any(counts.values()):
        return None
    return "," if counts[","] > counts["."] else "."


def _check_thousands(layout: Layout, k: int, column: Array) -> None:
    """Refuse a lone 5,125 among the likes of 5.25, which is hardly five thousand."""
    sizes = np.abs(np.nan_to_num(column))
    largest_below_thousand = sizes[sizes < 1000].max(initial=0)
    if 0 < largest_below_thousand < 100:
        _refuse_ambiguous(layout, k, np.flatnonzero(sizes >= 1000))


def _refuse_ambiguous(layout: Layout, k: int, positions: Iterable[int]) -> None:
    """Refuse a cell of column `k`, in the rows at `positions`, whose value depends on the mark."""
    for position in positions:
        row = layout.rows[position]
        with_point = _number(row.cells[k], ".")
        with_comma = _number(row.cells[k], ",")
        # The difference, unlike !=, lets a missing value pass.
        if with_point and with_comma and abs(with_point - with_comma) > 0:
            raise InputError(
                f"{layout.grid.place(row, k)}: '{row.cells[k]}' in '{layout.names[k]}' may mean"
                f' {as_text(with_point)} or {as_text(with_comma)}. Set data.decimal to "." or ",".'
            )


def _refusal(layout: Layout, k: int, values: list[float | None]) -> InputError:
    """Return the error for the first of column `k`'s values that is text (None) or infinite."""
    position = next(i for i, value in enumerate(values) if value is None or math.isinf(value))
    row = layout.rows[position]
    cell = row.cells[k]
    when = f" at {as_text(row.cells[layout.date_columns[0]])}" if layout.date_columns else ""
    found = f"{layout.grid.place(row, k)}: '{layout.names[k]}'{when} is '{as_text(cell)}'"

    if values[position] is not None:
        return InputError(f"{found}, which is infinite. Mend or empty the cell.")
    if any(_number(cell, mark) is not None for mark in (".", ",")):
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
