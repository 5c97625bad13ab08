"""Any source of data as rows of cells."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from smc2mpi.data.cells.delimited import read_delimited
from smc2mpi.data.cells.grid import Cell, Grid, Row, as_cell
from smc2mpi.data.cells.workbook import read_workbook
from smc2mpi.data.dates.spellings import is_date
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings

if TYPE_CHECKING:
    import pandas as pd

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def file_grid(path: str | PathLike[str], settings: DataSettings, wanted: Sequence[str]) -> Grid:
    """The rows of a file, whose kind is told by its content rather than its extension."""
    path = Path(path).expanduser()
    try:
        raw = path.read_bytes()
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"Cannot read the data file {path}: {reason}.") from None
    if raw.startswith(_OLD_OFFICE):
        raise InputError(
            f"{path.name} is an old (xls) or password-protected workbook. Save it as xlsx or CSV."
        )
    if raw.startswith(_ZIP):
        return read_workbook(raw, path.name, settings.sheet, wanted)
    return read_delimited(raw, path.name, settings)


def frame_grid(frame: "pd.DataFrame") -> Grid:
    """A DataFrame with its names as row 0, and its index, unless that only counts, as columns."""
    import pandas as pd

    if isinstance(frame, pd.Series):
        frame = frame.to_frame()
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"The data should be a DataFrame, not {type(frame).__name__}.")
    if frame.columns.nlevels > 1:
        raise InputError("The DataFrame has several levels of column names. Keep one.")
    columns = [(str(name), frame.iloc[:, k]) for k, name in enumerate(frame.columns)]
    index = frame.index
    if not _only_counts(index):
        levels = [index.get_level_values(k) for k in range(index.nlevels)]
        columns = [(str(level.name or ""), level.to_series()) for level in levels] + columns
    cells = [_cells(values) for _, values in columns]
    rows = [[name.strip() for name, _ in columns], *zip(*cells, strict=True)]
    return Grid("The DataFrame", [Row(number, list(row)) for number, row in enumerate(rows)])


def _cells(values: "pd.Series") -> list[Cell]:
    if str(values.dtype).startswith("period["):  # weeks and fiscal quarters, by their last day
        values = values.dt.end_time
    pairs = zip(values.tolist(), values.isna().tolist(), strict=True)
    return ["" if missing else as_cell(value) for value, missing in pairs]


def _only_counts(index: "pd.Index") -> bool:
    """Whether this is pandas' default index or what is left of one, rather than 1959 or 195901."""
    if index.name is not None or index.dtype.kind not in "iu":
        return False
    return len(index) == 0 or index.min() < 1600 or not all(is_date(str(n)) for n in index)
