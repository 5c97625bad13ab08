"""Any file as rows of cells."""

import gzip
import zlib
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from smc2mpi.data.cells import limits
from smc2mpi.data.cells.delimited import read_delimited
from smc2mpi.data.cells.frames import is_parquet, is_stata, read_parquet, read_stata
from smc2mpi.data.cells.grid import Grid
from smc2mpi.data.cells.sheets import choose_sheet
from smc2mpi.data.cells.workbook import read_xls, read_xlsx
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings

_ZIP, _GZIP, _OLD_OFFICE = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0"


def file_grid(path: str | PathLike[str], settings: DataSettings, wanted: Sequence[str]) -> Grid:
    """The rows of a file, whose kind is told by its content rather than its extension."""
    path = Path(path).expanduser()
    raw, name = _content(path), path.name
    if raw.startswith((_ZIP, _OLD_OFFICE)):
        sheets = read_xlsx(raw, name) if raw.startswith(_ZIP) else read_xls(raw, name)
        return choose_sheet(sheets, name, settings.sheet, wanted)
    if is_stata(raw):
        return read_stata(raw, name)
    if is_parquet(raw):
        return read_parquet(raw, name)
    return read_delimited(raw, name, settings)


def _content(path: Path) -> bytes:
    try:
        limits.check_bytes(path.name, path.stat().st_size)
        with path.open("rb") as file:
            packed = file.peek(2).startswith(_GZIP)
            stream, raw = gzip.GzipFile(fileobj=file) if packed else file, bytearray()
            while piece := stream.read(2**20):
                raw += piece
                limits.check_bytes(path.name, len(raw))
    except InputError:
        raise
    except (OSError, ValueError, EOFError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read the data file {path}: {reason}.") from None
    return bytes(raw)
