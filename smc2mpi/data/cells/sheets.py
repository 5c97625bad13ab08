"""Which sheet of a workbook holds the data."""

from collections.abc import Sequence
from itertools import zip_longest

from smc2mpi.data.cells.grid import Cell, Grid, Row, as_text, folded, looks_numeric, spells_date
from smc2mpi.data.dates.numeric import might_be_dates
from smc2mpi.errors import InputError

_SEARCHED = 100  # rows and columns


def choose_sheet(
    sheets: dict[str, list[Row]], name: str, sheet: str | None, wanted: Sequence[str]
) -> Grid:
    """The rows of `sheet`, or of the only sheet with numbers, the `wanted` series, or dates."""
    if sheet is not None:
        titles = [title for title in sheets if folded(title) == folded(sheet)]
        if not titles:
            raise InputError(f"data.sheet: {name} has no '{sheet}', only {_listed(list(sheets))}.")
    else:
        dated = [title for title, rows in sheets.items() if _has_dated_numbers(rows)]
        titles = [title for title, rows in sheets.items() if _is_mostly_numbers(rows)]
        if not set(titles) & set(dated):  # with the dates across, notes may outnumber the series
            titles += dated
        titles = titles or [title for title, rows in sheets.items() if rows]
        titles = [title for title in titles if _mentions(sheets[title], wanted)] or titles
        titles = [title for title in titles if title in dated] or titles
    if len(titles) > 1:
        raise InputError(
            f"{name} may have its data on the sheets {_listed(titles)}. Name one in data.sheet."
        )
    return Grid(f"{name}, sheet '{titles[0]}'", sheets[titles[0]]) if titles else Grid(name, [])


def _is_mostly_numbers(rows: list[Row]) -> bool:
    return 2 * sum(any(map(looks_numeric, row.cells)) for row in rows) > len(rows)


def _has_dated_numbers(rows: list[Row]) -> bool:
    """Whether dates run along a row or a column, as they do not in a list of contents."""
    top = [row.cells[:_SEARCHED] for row in rows[:_SEARCHED]]
    numbers = sum(looks_numeric(cell) for cells in top for cell in cells)
    lines = [*top, *zip_longest(*top, fillvalue="")]
    return any(3 <= _dates_along(line) <= numbers for line in lines)


def _dates_along(cells: Sequence[Cell]) -> int:
    spelled = list(filter(spells_date, cells))
    if 2 * len(set(spelled)) > len(spelled) > 2:
        return len(spelled)
    numbers = [as_text(cell) for cell in cells if looks_numeric(cell)]
    return len(numbers) if might_be_dates(numbers) else 0


def _mentions(rows: list[Row], wanted: Sequence[str]) -> bool:
    words = set(map(folded, {cell for row in rows for cell in row.cells if isinstance(cell, str)}))
    return words.issuperset(map(folded, wanted))


def _listed(titles: list[str]) -> str:
    return ", ".join(f"'{title}'" for title in titles)
