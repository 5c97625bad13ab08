"""The one CSV writer: exact numbers, and no text that a spreadsheet would run."""

import re
from typing import TYPE_CHECKING, Any

from smc2mpi.arrays import Array

if TYPE_CHECKING:
    import pandas as pd

_FORMULA = re.compile(r"[\t\r]|\s*[-=+@]")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_NEEDS_QUOTES = re.compile(r'[,;"\t\r\n]')
_ROWS_AT_ONCE = 2000  # A field takes far more memory by itself than in its line.


def csv_text(frame: "pd.DataFrame", index: bool = False) -> str:
    """`frame` as CSV with "\\n" line ends, the shortest floats that read back exactly, and empty
    cells for NaN. Text that starts like a formula gets a leading apostrophe."""
    columns = [(name, frame.iloc[:, k]) for k, name in enumerate(frame.columns)]
    if index:
        levels = [frame.index.get_level_values(k) for k in range(frame.index.nlevels)]
        columns = [("" if x.name is None else x.name, x.to_series()) for x in levels] + columns
    columns = [(name, _dates_as_text(values)) for name, values in columns]
    starts = range(0, len(frame), _ROWS_AT_ONCE)
    parts = ([_fields(v.iloc[i : i + _ROWS_AT_ONCE]) for _, v in columns] for i in starts)
    return _rows([[_field(name)] for name, _ in columns]) + "".join(map(_rows, parts))


def arrays_csv_text(columns: dict[str, Array]) -> str:
    """The same without pandas, for columns with no empty cell."""
    writers = {n: repr if values.dtype.kind in "fiub" else _field for n, values in columns.items()}
    return _rows([[_field(n), *map(writers[n], values.tolist())] for n, values in columns.items()])


def _rows(fields: list[list[str]]) -> str:
    # A row of one empty field must not look like a blank line.
    return "".join((",".join(row) or '""') + "\n" for row in zip(*fields, strict=True))


def without_guard(text: str) -> str:
    """A heading as it was before `csv_text` made it inert."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text, 1) else text


def _dates_as_text(values: "pd.Series") -> "pd.Series":
    return values.astype(str).where(values.notna()) if values.dtype.kind == "M" else values


def _fields(values: "pd.Series") -> list[str]:
    write = repr if values.dtype.kind in "fiub" else _field
    cells = zip(values.tolist(), values.isna().tolist(), strict=True)
    return ["" if missing else write(value) for value, missing in cells]


def _field(value: Any) -> str:
    text = str(value)
    if isinstance(value, str) and _FORMULA.match(text) and not _NUMBER.fullmatch(text):
        text = "'" + text
    # Semicolons and tabs are quoted too: spreadsheets in many locales split at them.
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
