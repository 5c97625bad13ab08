"""DataFrames, and the files that pandas reads as one: Stata and Parquet."""

import io
import re
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING

from smc2mpi.data.cells.grid import Cell, Grid, Row, as_cell
from smc2mpi.data.cells.limits import check_cells
from smc2mpi.data.cells.optional import first_installed
from smc2mpi.data.dates.numeric import respellings
from smc2mpi.data.dates.spellings import is_date
from smc2mpi.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


def frame_grid(frame: "pd.DataFrame", name: str = "The DataFrame") -> Grid:
    """A DataFrame with its names as row 0, and its index, unless that only counts, as columns."""
    import pandas as pd

    if isinstance(frame, pd.Series):
        frame = frame.to_frame()
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"The data should be a DataFrame, not {type(frame).__name__}.")
    if frame.columns.nlevels > 1:
        raise InputError(f"{name} has several levels of column names. Keep one.")
    check_cells(name, len(frame), len(frame.columns), "Keep only the series that you need.")
    headings = frame.columns
    if isinstance(headings, pd.PeriodIndex) and not re.fullmatch("[MD]|.-DEC", headings.freqstr):
        headings = headings.end_time.date  # weeks and fiscal periods, as in an index
    columns = [(str(heading), frame.iloc[:, k]) for k, heading in enumerate(headings)]
    index = frame.index
    if not _only_counts(index):
        levels = [index.get_level_values(k) for k in range(index.nlevels)]
        columns = [(str(level.name or ""), level.to_series()) for level in levels] + columns
    cells = [_cells(values) for _, values in columns]
    rows = [[heading.strip() for heading, _ in columns], *zip(*cells, strict=True)]
    return Grid(name, [Row(number, list(row)) for number, row in enumerate(rows)], header=0)


def is_stata(raw: bytes) -> bool:
    """Before Stata 13, a file began with its version, its byte order and a 1."""
    return bool(re.match(rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01", raw))


def is_parquet(raw: bytes) -> bool:
    return raw.startswith(b"PAR1\x15") or (raw.startswith(b"PAR1") and raw.endswith(b"PAR1"))


def read_stata(raw: bytes, name: str) -> Grid:
    import pandas as pd

    return _file_grid(lambda: pd.read_stata(io.BytesIO(raw)), name, "a Stata file")


def read_parquet(raw: bytes, name: str) -> Grid:
    first_installed(("pyarrow",), name, "a Parquet file")
    import pandas as pd
    from pyarrow import parquet

    def read() -> "pd.DataFrame":
        size = parquet.read_metadata(io.BytesIO(raw))
        check_cells(name, size.num_rows, size.num_columns)
        return pd.read_parquet(io.BytesIO(raw), use_threads=False)

    return _file_grid(read, name, "a Parquet file")


def _file_grid(read: Callable[[], "pd.DataFrame"], name: str, kind: str) -> Grid:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about labels and their encodings
            frame = read()
    except InputError:
        raise
    except Exception as error:  # a damaged file fails anywhere in the readers
        reason = " ".join(str(error).split())[:200]
        raise InputError(f"Cannot read {name} as {kind} ({reason}). Save it again.") from None
    for k, dtype in enumerate(frame.dtypes):
        if dtype == "float32":  # 99.74 as it was typed, rather than 99.73999786
            frame.isetitem(k, frame.iloc[:, k].to_numpy().astype(str).astype(float))
    return frame_grid(frame, name)


def _cells(values: "pd.Series") -> list[Cell]:
    if str(values.dtype).startswith("period["):  # weeks and fiscal quarters, by their last day
        values = values.dt.end_time
    if values.dtype.kind == "M":  # a long table has each date many times
        codes, days = values.factorize()
        texts: list[Cell] = [*map(as_cell, days), ""]
        return [texts[code] for code in codes.tolist()]
    pairs = zip(values.tolist(), values.isna().tolist(), strict=True)
    return ["" if missing else as_cell(value) for value, missing in pairs]


def _only_counts(index: "pd.Index") -> bool:
    """Whether this is pandas' default index or what is left of one, rather than 1959 or 195901."""
    if index.name is not None or index.dtype.kind not in "iu":
        return False
    if len(index) == 0 or index.min() < 1600:
        return True
    texts = [str(n) for n in index]
    return not all(map(is_date, texts)) and not respellings(texts)
