"""Workbooks: from bytes to the rows of each sheet."""

import io
import warnings
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any
from zipfile import ZipFile

from smc2mpi.data.cells.grid import Row, as_cell, folded
from smc2mpi.data.cells.limits import check_bytes
from smc2mpi.data.cells.optional import first_installed
from smc2mpi.data.cells.sparse import SparseRow, full_rows
from smc2mpi.errors import InputError


def read_xlsx(raw: bytes, name: str, only_sheet: str | None) -> dict[str, list[Row]]:
    """Return the rows of each sheet by its title. A formula counts by the value last saved.

    If `only_sheet` is named, the others are left empty.
    """
    import openpyxl

    sheets: dict[str, list[Row]] = {}
    try:
        _check_archive(raw, name)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            for sheet in book.worksheets:
                title = sheet.title
                sheets[title] = []
                if only_sheet is None or folded(title) == folded(only_sheet):
                    sheets[title] = full_rows(_sparse_rows(sheet), f"{name}, sheet '{title}',")
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever its ZIP and XML readers raise
        raise InputError(
            f"Cannot read {name} as an xlsx workbook ({error}). Save it again as xlsx or CSV."
        ) from None
    return sheets


def read_xls(raw: bytes, name: str) -> dict[str, list[Row]]:
    """Return the rows of each sheet of an old workbook. A cell with an error counts as empty."""
    kind = "an old (xls) or password-protected workbook"
    module = first_installed(("python_calamine", "xlrd"), name, kind)
    engine = module.removeprefix("python_")
    import pandas as pd

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # pandas is retiring xlrd
            frames = pd.read_excel(
                io.BytesIO(raw),
                sheet_name=None,
                header=None,
                dtype=object,
                na_filter=False,
                engine=engine,
            )
    except Exception as error:  # each engine has errors of its own
        raise InputError(
            f"Cannot read {name} as an xls workbook ({error}). Save it again as xlsx or CSV,"
            " without a password."
        ) from None
    return {title: _rows(frame.to_numpy().tolist()) for title, frame in frames.items()}


def _sparse_rows(sheet: Any) -> list[SparseRow]:
    """Return the filled cells of one of openpyxl's read-only sheets.

    This calls the parser behind `iter_rows`, which itself would fill in each row up to its last
    styled cell, be that 16,000 columns away.
    """
    from openpyxl.worksheet._reader import WorkSheetParser

    book = sheet.parent
    # The file holds a repeated text once, and so should the cells.
    shared_cell = lru_cache(maxsize=None)(as_cell)

    rows = []
    with sheet._get_source() as source:
        parser = WorkSheetParser(
            source,
            sheet._shared_strings,
            data_only=True,
            epoch=book.epoch,
            date_formats=book._date_formats,
            timedelta_formats=book._timedelta_formats,
        )
        for number, entries in parser.parse():
            cells = {}
            for entry in entries:
                value = entry["value"]
                cell = shared_cell(value) if isinstance(value, str) else as_cell(value)
                if cell != "":
                    cells[entry["column"] - 1] = cell
            rows.append(SparseRow(number, cells))
    return rows


def _check_archive(raw: bytes, name: str) -> None:
    """Refuse a ZIP archive that is no workbook, or is too large once unpacked."""
    members = ZipFile(io.BytesIO(raw)).infolist()
    paths = [member.filename for member in members]
    if not any(path.endswith(".xml") for path in paths):
        raise InputError(
            f"{name} is a ZIP archive of {', '.join(paths[:4])}. Unpack it, and name the file that"
            " holds the data."
        )
    check_bytes(f"{name}, unpacked,", sum(member.file_size for member in members))


def _rows(lines: Iterable[Sequence[Any]]) -> list[Row]:
    """Return a sheet's rows that are not blank, numbered as the sheet shows them."""
    rows = []
    for number, values in enumerate(lines, start=1):
        cells = [as_cell(value) for value in values]
        if any(cell != "" for cell in cells):
            rows.append(Row(number, cells))
    return rows
