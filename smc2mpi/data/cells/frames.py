"""DataFrames, given as such or read from a file by pandas."""

import re
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING

from smc2mpi.data.cells.grid import Cell, Grid, Row, as_cell
from smc2mpi.data.cells.limits import check_frame
from smc2mpi.data.dates.numeric import EARLIEST_YEAR, respellings
from smc2mpi.data.dates.spellings import is_date
from smc2mpi.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

# pandas' codes for months, days, and calendar quarters and years: "M", "D", "Q-DEC", "Y-DEC".
_CALENDAR_PERIOD = re.compile("[MD]|.-DEC")
_LONGEST_REASON = 200  # characters of a library's error message


def frame_grid(frame: "pd.DataFrame", name: str = "The DataFrame") -> Grid:
    """Return a DataFrame's cells, with its names as row 0 and any dates in its index in front."""
    import pandas as pd

    if isinstance(frame, pd.Series):
        frame = frame.to_frame()
    if not isinstance(frame, pd.DataFrame):
        is_several = isinstance(frame, list | tuple | dict)
        hint = " A series' own DataFrame goes in as its `path`." if is_several else ""
        raise InputError(f"The data should be a DataFrame, not {type(frame).__name__}.{hint}")
    if frame.columns.nlevels > 1:
        raise InputError(f"{name} has several levels of column names. Keep one.")
    check_frame(name, len(frame), len(frame.columns), "Keep only the series that you need.")

    headings = []
    columns = []
    if not _only_counts(frame.index):
        for k in range(frame.index.nlevels):
            level = frame.index.get_level_values(k)
            headings.append(str(level.name or ""))
            columns.append(_cells(level.to_series()))
    for k, heading in enumerate(_column_names(frame)):
        headings.append(heading)
        columns.append(_cells(frame.iloc[:, k]))

    rows = [Row(0, [heading.strip() for heading in headings])]
    for number, cells in enumerate(zip(*columns, strict=True), start=1):
        rows.append(Row(number, list(cells)))
    return Grid(name, rows, header=0)


def grid_of_file(read: Callable[[], "pd.DataFrame"], name: str, kind: str) -> Grid:
    """Return the cells of the DataFrame that `read` gives, or refuse the file as damaged."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about labels and their encodings
            frame = read()
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged file fails anywhere in the readers
        reason = " ".join(str(error).split())[:_LONGEST_REASON]
        raise InputError(f"Cannot read {name} as {kind} ({reason}). Save it again.") from None

    for k, dtype in enumerate(frame.dtypes):
        if dtype == "float32":  # 99.74 as it was typed, rather than 99.73999786
            as_displayed = frame.iloc[:, k].to_numpy().astype(str)
            frame.isetitem(k, as_displayed.astype(float))
    return frame_grid(frame, name)


def _column_names(frame: "pd.DataFrame") -> list[str]:
    """Return the columns' names. Weeks and fiscal periods go by their last day, as in an index."""
    import pandas as pd

    names = frame.columns
    if isinstance(names, pd.PeriodIndex) and not _CALENDAR_PERIOD.fullmatch(names.freqstr):
        names = names.end_time.date
    return [str(name) for name in names]


def _cells(values: "pd.Series") -> list[Cell]:
    if str(values.dtype).startswith("period["):  # weeks and fiscal quarters, by their last day
        values = values.dt.end_time

    if values.dtype.kind == "M":
        # Each date is spelled once, as a long table has it many times. A missing one has code -1.
        codes, days = values.factorize()
        texts: list[Cell] = [*map(as_cell, days), ""]
        return [texts[code] for code in codes.tolist()]

    pairs = zip(values.tolist(), values.isna().tolist(), strict=True)
    return ["" if missing else as_cell(value) for value, missing in pairs]


def _only_counts(index: "pd.Index") -> bool:
    """Return whether this is pandas' default index, or part of one, rather than 1959 or 195901."""
    if index.name is not None or index.dtype.kind not in "iu":
        return False
    if len(index) == 0 or index.min() < EARLIEST_YEAR:
        return True
    texts = [str(n) for n in index]
    return not all(map(is_date, texts)) and not respellings(texts)
