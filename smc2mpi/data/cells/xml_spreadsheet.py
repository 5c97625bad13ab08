"""Excel's "XML Spreadsheet 2003", which some agencies serve under the extension .xls."""

import io
import re
from xml.etree import ElementTree

from smc2mpi.data.cells.grid import Cell, Row, as_cell
from smc2mpi.data.cells.sparse import SparseRow, full_rows
from smc2mpi.errors import InputError

_NAMESPACE = "{urn:schemas-microsoft-com:office:spreadsheet}"
_ROOT = re.compile(rb"<(\w+:)?Workbook\s[^>]*urn:schemas-microsoft-com:office:spreadsheet")
_BYTES_SEARCHED = 4096


def is_xml_spreadsheet(raw: bytes) -> bool:
    """Return whether the bytes begin as such a workbook does, in UTF-8 or UTF-16."""
    return bool(_ROOT.search(raw[:_BYTES_SEARCHED].replace(b"\0", b"")))


def read_xml_spreadsheet(raw: bytes, name: str) -> dict[str, list[Row]]:
    """Return the rows of each sheet by its title."""
    sheets: dict[str, list[Row]] = {}
    rows: list[SparseRow] = []
    try:
        for _event, element in ElementTree.iterparse(io.BytesIO(raw.lstrip())):
            if element.tag == f"{_NAMESPACE}Row":
                next_number = rows[-1].number + 1 if rows else 1
                number = int(_attribute(element, "Index") or next_number)
                rows.append(SparseRow(number, _filled_cells(element)))
                element.clear()
            elif element.tag == f"{_NAMESPACE}Worksheet":
                title = _attribute(element, "Name") or f"Sheet{len(sheets) + 1}"
                sheets[title] = full_rows(rows, f"{name}, sheet '{title}',")
                rows = []
    except InputError:
        raise
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(
            f"Cannot read {name} as an XML Spreadsheet 2003 ({error}). Save it as xlsx or CSV."
        ) from None
    return sheets


def _filled_cells(row: ElementTree.Element) -> dict[int, Cell]:
    """Return a row's cells by column. One that follows a gap has an `Index`, counted from 1."""
    cells = {}
    column = 0
    for element in row.iterfind(f"{_NAMESPACE}Cell"):
        index = _attribute(element, "Index")
        if index:
            column = int(index) - 1
        cell = _value(element.find(f"{_NAMESPACE}Data"))
        if cell != "":
            cells[column] = cell
        column += 1 + int(_attribute(element, "MergeAcross") or 0)
    return cells


def _value(data: ElementTree.Element | None) -> Cell:
    if data is None:
        return ""
    text = "".join(data.itertext()).strip()
    kind = _attribute(data, "Type")
    if kind == "DateTime":  # like 1959-01-31T00:00:00.000
        return text.partition("T")[0]
    if kind == "Number":
        try:
            return as_cell(float(text))
        except ValueError:  # Some programs call a mark for a missing value a number.
            pass
    return as_cell(text)


def _attribute(element: ElementTree.Element, name: str) -> str | None:
    return element.get(_NAMESPACE + name) or element.get(name)
