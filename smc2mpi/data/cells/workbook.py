"""xlsx workbooks: from bytes to the rows of the sheet that holds the data."""

import io
import warnings
from collections.abc import Sequence

from smc2mpi.data.cells.grid import Grid, Row, as_cell, folded, looks_numeric
from smc2mpi.errors import InputError


def read_workbook(raw: bytes, name: str, sheet: str | None, wanted: Sequence[str]) -> Grid:
    """The rows of `sheet`, or of the only sheet with numbers, or with the `wanted` series."""
    sheets = _read_sheets(raw, name)
    if sheet is not None:
        titles = [title for title in sheets if folded(title) == folded(sheet)]
        if not titles:
            raise InputError(f"data.sheet: {name} has no '{sheet}', only {_listed(list(sheets))}.")
    else:
        titles = [title for title, rows in sheets.items() if _is_mostly_numbers(rows)]
        titles = titles or [title for title, rows in sheets.items() if rows]
        titles = [title for title in titles if _mentions(sheets[title], wanted)] or titles
    if len(titles) > 1:
        raise InputError(
            f"{name} may have its data on the sheets {_listed(titles)}. Name one in data.sheet."
        )
    return Grid(f"{name}, sheet '{titles[0]}'", sheets[titles[0]]) if titles else Grid(name, [])


def _read_sheets(raw: bytes, name: str) -> dict[str, list[Row]]:
    import openpyxl

    values = {}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs declare fewer rows than they write
                values[sheet.title] = list(sheet.iter_rows(values_only=True))
    except Exception as error:  # openpyxl lets through whatever its ZIP and XML readers raise
        raise InputError(
            f"Cannot read {name} as an xlsx workbook ({error}). Save it again as xlsx or CSV."
        ) from None
    sheets = {}
    for title, lines in values.items():
        rows = [Row(n, [as_cell(value) for value in line]) for n, line in enumerate(lines, 1)]
        sheets[title] = [row for row in rows if any(cell != "" for cell in row.cells)]
    return sheets


def _is_mostly_numbers(rows: list[Row]) -> bool:
    return 2 * sum(any(map(looks_numeric, row.cells)) for row in rows) > len(rows)


def _mentions(rows: list[Row], wanted: Sequence[str]) -> bool:
    words = {folded(cell) for row in rows for cell in row.cells if isinstance(cell, str)}
    return words.issuperset(map(folded, wanted))


def _listed(titles: list[str]) -> str:
    return ", ".join(f"'{title}'" for title in titles)
