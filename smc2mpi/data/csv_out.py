"""The one CSV writer: exact numbers, and no text that a spreadsheet would run."""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from smc2mpi.arrays import Array

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_START = re.compile(r"[\t\r]|\s*[-=+@]")  # begins "=SUM(A1)", " @x" and "-3"
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")  # "-3", "+1.5e-3"
# Semicolons and tabs too, since spreadsheets in many locales split at them.
_NEEDS_QUOTES = re.compile(r'[,;"\t\r\n]')
_NUMERIC_KINDS = "fiub"  # NumPy's codes for float, integer, unsigned and Boolean
_ROWS_AT_ONCE = 2000  # A field takes far more memory by itself than in its line.


def csv_text(frame: "pd.DataFrame", index: bool = False) -> str:
    """Return `frame` as CSV, with "\\n" line ends and empty cells for NaN.

    Floats are the shortest that read back exactly. Text that starts like a formula gets a leading
    apostrophe.
    """
    names = []
    columns = []
    if index:
        for k in range(frame.index.nlevels):
            level = frame.index.get_level_values(k)
            names.append("" if level.name is None else level.name)
            columns.append(_dates_as_text(level.to_series()))
    for k, name in enumerate(frame.columns):
        names.append(name)
        columns.append(_dates_as_text(frame.iloc[:, k]))

    pieces = [_lines([[_field(name)] for name in names])]
    for start in range(0, len(frame), _ROWS_AT_ONCE):
        fields = [_fields(column.iloc[start : start + _ROWS_AT_ONCE]) for column in columns]
        pieces.append(_lines(fields))
    return "".join(pieces)


def arrays_csv_text(columns: dict[str, Array]) -> str:
    """Return arrays (rows,) as `csv_text` would, without pandas. No cell is left empty."""
    fields = []
    for name, values in columns.items():
        write = _writer(values.dtype.kind)
        fields.append([_field(name), *map(write, values.tolist())])
    return _lines(fields)


def without_guard(text: str) -> str:
    """Return a heading without the apostrophe that `csv_text` puts before a formula."""
    if text.startswith("'") and _FORMULA_START.match(text, pos=1):
        return text[1:]
    return text


def _lines(columns: list[list[str]]) -> str:
    """Join columns of finished fields into lines."""
    # A row of one empty field must not look like a blank line.
    lines = (",".join(row) or '""' for row in zip(*columns, strict=True))
    return "".join(line + "\n" for line in lines)


def _dates_as_text(values: "pd.Series") -> "pd.Series":
    if values.dtype.kind != "M":  # NumPy's code for datetime64
        return values
    return values.astype(str).where(values.notna())


def _writer(kind: str) -> Callable[[Any], str]:
    return repr if kind in _NUMERIC_KINDS else _field


def _fields(values: "pd.Series") -> list[str]:
    write = _writer(values.dtype.kind)
    cells = zip(values.tolist(), values.isna().tolist(), strict=True)
    return ["" if missing else write(value) for value, missing in cells]


def _field(value: Any) -> str:
    """Return a value as one field, guarded and quoted as needed."""
    text = str(value)
    if isinstance(value, str) and _FORMULA_START.match(text) and not _NUMBER.fullmatch(text):
        text = "'" + text
    if _NEEDS_QUOTES.search(text):
        text = '"' + text.replace('"', '""') + '"'
    return text
