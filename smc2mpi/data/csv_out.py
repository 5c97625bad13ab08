"""The one CSV writer: exact numbers, and no text that a spreadsheet would run."""

import re
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

_FORMULA = re.compile(r"[\t\r]|\s*[-=+@]")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_NEEDS_QUOTES = re.compile(r'[,;"\t\r\n]')


def csv_text(frame: "pd.DataFrame", index: bool = False) -> str:
    """`frame` as CSV with "\\n" line ends, the shortest floats that read back exactly, and empty
    cells for NaN. Text that starts like a formula gets a leading apostrophe."""
    columns = [(name, frame.iloc[:, k]) for k, name in enumerate(frame.columns)]
    if index:
        levels = [frame.index.get_level_values(k) for k in range(frame.index.nlevels)]
        columns = [("" if x.name is None else x.name, x.to_series()) for x in levels] + columns
    fields = [[_field(name), *_fields(values)] for name, values in columns]
    # A row of one empty field must not look like a blank line.
    return "".join((",".join(row) or '""') + "\n" for row in zip(*fields, strict=True))


def without_guard(text: str) -> str:
    """A heading as it was before `csv_text` made it inert."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text, 1) else text


def _fields(values: "pd.Series") -> list[str]:
    if values.dtype.kind == "M":
        values = values.astype(str).where(values.notna())
    write = repr if values.dtype.kind in "fiub" else _field
    cells = zip(values.tolist(), values.isna().tolist(), strict=True)
    return ["" if missing else write(value) for value, missing in cells]


def _field(value: Any) -> str:
    text = str(value)
    if isinstance(value, str) and _FORMULA.match(text) and not _NUMBER.fullmatch(text):
        text = "'" + text
    # Semicolons and tabs are quoted too: spreadsheets in many locales split at them.
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
