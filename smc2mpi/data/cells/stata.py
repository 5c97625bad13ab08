"""Stata files."""

import io
import re
from collections import Counter
from typing import TYPE_CHECKING, Any

from smc2mpi.data.cells.frames import grid_of_file
from smc2mpi.data.cells.grid import Grid

if TYPE_CHECKING:
    import pandas as pd

# Before Stata 13, a file began with its version, its byte order and a 1.
_STATA_START = re.compile(rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01")


def is_stata(raw: bytes) -> bool:
    """Return whether the bytes begin as a Stata file does."""
    return bool(_STATA_START.match(raw))


def read_stata(raw: bytes, name: str) -> Grid:
    """Return the cells of a Stata file, with dates by their format and value labels as text."""
    return grid_of_file(lambda: _labelled_frame(raw), name, "a Stata file")


def _labelled_frame(raw: bytes) -> "pd.DataFrame":
    """Read the file and apply its value labels, which pandas refuses to do if one is repeated."""
    from pandas.io.stata import StataReader

    with StataReader(io.BytesIO(raw), convert_categoricals=False) as reader:
        frame = reader.read()
        label_sets = reader.value_labels()
        set_of_column = reader._lbllist  # No public method tells which column uses which set.

    for k, set_name in enumerate(set_of_column):
        if set_name in label_sets:
            frame.isetitem(k, _with_labels(frame.iloc[:, k], label_sets[set_name]))
    return frame


def _with_labels(codes: "pd.Series", labels: dict[Any, str]) -> "pd.Series":
    """Replace codes by their labels. Codes that share one stay apart, as 'other (8)' and so on."""
    present = {code: labels[code] for code in codes.unique() if code in labels}
    uses = Counter(present.values())
    for code, label in present.items():
        if uses[label] > 1:
            present[code] = f"{label} ({int(code)})"
    return codes.map(lambda code: present.get(code, code))
