"""Parquet files. A small one can unpack to gigabytes, so its columns are measured first."""

import io
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from smc2mpi.data.cells import limits
from smc2mpi.data.cells.frames import grid_of_file
from smc2mpi.data.cells.grid import LONGEST_TEXT, Grid, folded
from smc2mpi.data.cells.optional import first_installed
from smc2mpi.job.data import DataSettings
from smc2mpi.memory import DOUBLE

if TYPE_CHECKING:
    import pandas as pd

_LONGEST_DATE = 100  # bytes, with much to spare
_LEADING_COLUMNS = 5  # may hold dates as decimal numbers, like 1959.25
_PAGE_HEADERS = 100_000  # bytes that a column may have besides its values
_ROWS_AT_ONCE = 2**16
_DELTA_ROWS_AT_ONCE = 64


class _Column(NamedTuple):
    name: str
    size: int  # in bytes, unpacked
    is_float: bool


def is_parquet(raw: bytes) -> bool:
    """Return whether the bytes are a Parquet file, rather than text that begins with PAR1."""
    return raw.startswith(b"PAR1\x15") or (raw.startswith(b"PAR1") and raw.endswith(b"PAR1"))


def read_parquet(raw: bytes, name: str, settings: DataSettings, wanted: Sequence[str]) -> Grid:
    """Return the cells of a Parquet file, without large columns that cannot be of use."""
    first_installed(("pyarrow",), name, "a Parquet file")
    import pandas as pd
    from pyarrow import parquet

    def read() -> "pd.DataFrame":
        file = parquet.ParquetFile(io.BytesIO(raw))
        rows = file.metadata.num_rows
        limits.check_lines(name, rows)

        named = _named_columns(settings, wanted)
        columns = _measured_columns(raw, file, named)
        index = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
        kept = _useful_columns(columns, rows, settings, wanted)
        kept += [column for column in columns if column.name in index and column not in kept]
        _check_size(name, kept, rows)

        names = None if len(kept) == len(columns) else [column.name for column in kept]
        return pd.read_parquet(io.BytesIO(raw), columns=names, use_threads=False, pre_buffer=False)

    return grid_of_file(read, name, "a Parquet file")


def _named_columns(settings: DataSettings, wanted: Sequence[str]) -> set[str]:
    """Return the folded names that the job mentions."""
    keys = [settings.date_column, settings.value_column, *(settings.series_columns or ())]
    return {folded(name) for name in [*wanted, *keys] if name}


def _useful_columns(
    columns: list[_Column], rows: int, settings: DataSettings, wanted: Sequence[str]
) -> list[_Column]:
    """Return the columns that the job names, and those that may hold dates, labels or series.

    Cells longer than any label hold none of these. If each series of the job is a column, only
    dates are still to be found, and a table that is too large also loses its other floats.
    """
    named = _named_columns(settings, wanted)
    headings = {folded(column.name) for column in columns}
    series_are_columns = bool(settings.series) and headings.issuperset(map(folded, wanted))

    longest_cell = _LONGEST_DATE if series_are_columns else LONGEST_TEXT
    spare_floats = series_are_columns and not limits.frame_fits(rows, len(columns))

    useful = []
    for k, column in enumerate(columns):
        is_bulky = column.size > longest_cell * rows
        is_other_series = spare_floats and column.is_float and k >= _LEADING_COLUMNS
        if folded(column.name) in named or not (is_bulky or is_other_series):
            useful.append(column)
    return useful


def _check_size(name: str, columns: list[_Column], rows: int) -> None:
    limits.check_frame(name, rows, len(columns))
    if columns:
        largest = max(columns, key=lambda column: column.size)
        described = f"{name}, unpacked with its largest column '{largest.name}',"
        limits.check_bytes(described, sum(column.size for column in columns))


def _measured_columns(raw: bytes, file: Any, named: set[str]) -> list[_Column]:
    """Return the columns of a `ParquetFile` with their sizes, without holding any unpacked."""
    import pyarrow as pa

    columns = []
    first_leaf = 0
    for field in file.schema_arrow:
        leaves = range(first_leaf, first_leaf + _leaf_count(field.type))
        is_named = folded(field.name) in named
        size = sum(_leaf_size(raw, file.metadata, leaf, is_named) for leaf in leaves)
        columns.append(_Column(field.name, size, pa.types.is_floating(field.type)))
        first_leaf = leaves.stop
    return columns


def _leaf_count(kind: Any) -> int:
    """Return how many of Parquet's flat columns hold an Arrow type. A record has several."""
    kind = getattr(kind, "storage_type", kind)
    if kind.num_fields == 0:
        return 1
    return sum(_leaf_count(kind.field(i).type) for i in range(kind.num_fields))


def _leaf_size(raw: bytes, metadata: Any, leaf: int, is_named: bool) -> int:
    """Return the bytes of one flat column once it is unpacked, or enough to rule it out."""
    schema = metadata.schema.column(leaf)
    chunks = [metadata.row_group(i).column(leaf) for i in range(metadata.num_row_groups)]
    values = sum(chunk.num_values for chunk in chunks)
    if schema.physical_type != "BYTE_ARRAY":
        return values * max(schema.length, DOUBLE)

    encoded = sum(chunk.total_uncompressed_size for chunk in chunks)
    is_bulky = encoded > LONGEST_TEXT * values + _PAGE_HEADERS * len(chunks)
    if encoded > limits.MOST_BYTES or (is_bulky and not is_named):
        return encoded
    if schema.path != schema.name:  # Texts in lists or records are taken to be long.
        return max(encoded, values * (LONGEST_TEXT + 1))

    is_delta = any(code.startswith("DELTA") for chunk in chunks for code in chunk.encodings)
    return _text_size(raw, metadata, schema.name, is_delta)


def _text_size(raw: bytes, metadata: Any, name: str, is_delta: bool) -> int:
    """Return the bytes of a column of texts, in which the file stores a repeated one only once.

    They are read as a dictionary, which keeps it so. Delta encodings cannot be, and are read a few
    rows at a time.
    """
    import pyarrow as pa
    from pyarrow import compute, parquet

    as_dictionary = None if is_delta else [name]
    file = parquet.ParquetFile(
        io.BytesIO(raw), metadata=metadata, read_dictionary=as_dictionary, pre_buffer=False
    )
    batch_size = _DELTA_ROWS_AT_ONCE if is_delta else _ROWS_AT_ONCE

    size = 0
    rows_read = 0
    for batch in file.iter_batches(batch_size, columns=[name], use_threads=False):
        texts = batch.column(0)
        if pa.types.is_dictionary(texts.type):
            lengths = compute.binary_length(texts.dictionary).take(texts.indices)
            size += compute.sum(lengths, min_count=0).as_py()
        else:
            size += texts.nbytes
        rows_read += len(texts)
        if size > limits.MOST_BYTES:  # The rest is taken to be alike.
            return size * metadata.num_rows // rows_read
    return size
