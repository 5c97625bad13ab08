"""Any file as rows of cells."""

import gzip
import zlib
from collections.abc import Sequence
from contextlib import suppress
from os import PathLike
from pathlib import Path

from smc2mpi.data.cells import limits
from smc2mpi.data.cells.delimited import read_delimited
from smc2mpi.data.cells.grid import Grid
from smc2mpi.data.cells.parquet import is_parquet, read_parquet
from smc2mpi.data.cells.sheets import choose_sheet
from smc2mpi.data.cells.stata import is_stata, read_stata
from smc2mpi.data.cells.workbook import read_xls, read_xlsx
from smc2mpi.data.cells.xml_spreadsheet import is_xml_spreadsheet, read_xml_spreadsheet
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings

# The bytes with which each kind of file begins.
_ZIP = b"PK\x03\x04"  # an xlsx workbook is a ZIP archive
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_GZIP = b"\x1f\x8b"

_BYTES_AT_ONCE = 2**20


def file_grid(path: str | PathLike[str], settings: DataSettings, wanted: Sequence[str]) -> Grid:
    """Return the rows of a file, whose kind is told by its content rather than its extension."""
    path = Path(path).expanduser()
    with suppress(MemoryError):  # Leaving the block frees what was read, before the refusal.
        return _grid(_content(path), path.name, settings, wanted)
    raise InputError(f"{path.name} is too large for the memory. {limits.TAKE_LESS}")


def _grid(raw: bytes, name: str, settings: DataSettings, wanted: Sequence[str]) -> Grid:
    if raw.startswith(_ZIP):
        return choose_sheet(read_xlsx(raw, name, settings.sheet), name, settings.sheet, wanted)
    if raw.startswith(_OLD_OFFICE):
        return choose_sheet(read_xls(raw, name), name, settings.sheet, wanted)
    if is_stata(raw):
        return read_stata(raw, name)
    if is_parquet(raw):
        return read_parquet(raw, name, settings, wanted)
    if is_xml_spreadsheet(raw):
        return choose_sheet(read_xml_spreadsheet(raw, name), name, settings.sheet, wanted)
    return read_delimited(raw, name, settings)


def _content(path: Path) -> bytes:
    """Return a file's bytes, unpacked if it is gzipped. Reading stops at the limit on size."""
    raw = bytearray()
    try:
        limits.check_bytes(path.name, path.stat().st_size)
        with path.open("rb") as file:
            packed = file.peek(2).startswith(_GZIP)
            stream = gzip.GzipFile(fileobj=file) if packed else file
            while piece := stream.read(_BYTES_AT_ONCE):
                raw += piece
                limits.check_bytes(path.name, len(raw))
    except InputError:
        raise
    except (OSError, ValueError, EOFError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read the data file {path}: {reason}.") from None
    return bytes(raw)
