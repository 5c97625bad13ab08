"""The tables of a forecast round, in one Excel workbook.

Text stays text: a series called "=SUM(A1)" is no formula, and the date 2026-10 is not turned into
the first of October.
"""

import io
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from smc2mpi.errors import InputError
from smc2mpi.storage.atomic import write_together, writing

_CREATOR = "smc2mpi"
_MOST_ROWS = 2**20 - 1  # of a sheet, under its heading
_NUMBER_WIDTH = 10  # of a column, in characters
_WIDEST = 120
_BOLD = Font(bold=True)


def check_replaceable(path: Path) -> None:
    """Refuse a name that Excel would not open, or a file that is not our unedited workbook."""
    if path.suffix.lower() != ".xlsx":
        raise InputError(f"{path} must end in .xlsx.")
    if not path.exists():
        return
    try:
        with ZipFile(path) as archive:
            properties = archive.read("docProps/core.xml")
    except (OSError, KeyError, BadZipFile):
        properties = b""
    if f">{_CREATOR}</cp:lastModifiedBy>".encode() not in properties:
        raise InputError(
            f"{path} exists, and someone else saved it last. Move it, or name another."
        )


def write_workbook(path: Path, sheets: Mapping[str, pd.DataFrame]) -> None:
    """Write each table, without its index, to the sheet that its key names."""
    check_replaceable(path)
    for name, table in sheets.items():
        if len(table) > _MOST_ROWS:
            raise InputError(f"The sheet '{name}' needs more rows than Excel has. Ask for less.")

    book = Workbook(write_only=True)
    book.properties.creator = _CREATOR
    book.properties.lastModifiedBy = _CREATOR
    for name, table in sheets.items():
        _fill(book.create_sheet(name), table)
    buffer = io.BytesIO()
    book.save(buffer)

    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
    write_together({path: buffer.getvalue()})


def _fill(sheet: Any, table: pd.DataFrame) -> None:
    sheet.freeze_panes = "A2"
    for position, heading in enumerate(table.columns):
        texts = [value for value in table.iloc[:, position] if isinstance(value, str)]
        width = max([_NUMBER_WIDTH, len(str(heading)), *map(len, texts)])
        sheet.column_dimensions[get_column_letter(position + 1)].width = min(width + 2, _WIDEST)

    headings = [_cell(sheet, str(heading)) for heading in table.columns]
    for cell in headings:
        cell.font = _BOLD
    sheet.append(headings)
    for row in table.itertuples(index=False):
        sheet.append([_cell(sheet, value) for value in row])


def _cell(sheet: Any, value: Any) -> Any:
    """Return a cell of text or a number. NaN is left empty, and an infinity is written out."""
    if value == "" or pd.isna(value):
        return None
    if not isinstance(value, str) and math.isfinite(value):
        return value
    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", str(value)))
    cell.data_type = "s"
    cell.number_format = "@"
    return cell
