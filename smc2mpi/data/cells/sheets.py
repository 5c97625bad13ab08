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
    """Return the rows of `sheet`, or if it is None, of the only sheet that may hold the data."""
    if sheet is None:
        titles = _likely_sheets(sheets, name, wanted)
    else:
        titles = [title for title in sheets if folded(title) == folded(sheet)]
        if not titles:
            raise InputError(f"data.sheet: {name} has no '{sheet}', only {_listed(list(sheets))}.")

    if not titles:
        return Grid(name, rows=[])
    if len(titles) > 1:
        raise InputError(
            f"{name} may have its data on the sheets {_listed(titles)}. Name one in data.sheet."
        )
    title = titles[0]
    return Grid(f"{name}, sheet '{title}'", sheets[title])


def _likely_sheets(sheets: dict[str, list[Row]], name: str, wanted: Sequence[str]) -> list[str]:
    """Return the sheets with numbers, preferring those with a wanted name, then with dates.

    Each name finds its sheet alone, so that its meaning does not depend on the others.
    """
    dated = [title for title, rows in sheets.items() if _has_dated_numbers(rows)]
    titles = [title for title, rows in sheets.items() if _is_mostly_numbers(rows)]
    if set(titles).isdisjoint(dated):  # with the dates across, notes may outnumber the series
        titles += dated
    if not titles:
        titles = [title for title, rows in sheets.items() if rows]
    if len(titles) < 2 or not wanted:
        return _dated_if_any(titles, dated)

    texts = {title: _folded_texts(sheets[title]) for title in titles}
    first_name_on: dict[str, str] = {}  # by title
    for series in wanted:
        with_name = [title for title in titles if folded(series) in texts[title]]
        candidates = _dated_if_any(with_name or titles, dated)
        if len(candidates) > 1:
            raise InputError(
                f"{name} may have '{series}' on the sheets {_listed(candidates)}. "
                "Name one in data.sheet."
            )
        first_name_on.setdefault(candidates[0], series)

    if len(first_name_on) > 1:
        places = [f"'{series}' on '{title}'" for title, series in first_name_on.items()]
        raise InputError(
            f"{name} seems to have {' and '.join(places)}, but a job reads one sheet. "
            "Name it in data.sheet, and bring all the series onto it."
        )
    return list(first_name_on)


def _dated_if_any(titles: list[str], dated: list[str]) -> list[str]:
    return [title for title in titles if title in dated] or titles


def _is_mostly_numbers(rows: list[Row]) -> bool:
    rows_with_numbers = [row for row in rows if any(map(looks_numeric, row.cells))]
    return 2 * len(rows_with_numbers) > len(rows)


def _has_dated_numbers(rows: list[Row]) -> bool:
    """Return whether dates run along a row or a column, as they do not in a list of contents.

    There must be three or more, and at least as many numbers on the sheet.
    """
    top_rows = [row.cells[:_SEARCHED] for row in rows[:_SEARCHED]]
    left_columns = zip_longest(*top_rows, fillvalue="")
    number_count = sum(looks_numeric(cell) for cells in top_rows for cell in cells)
    return any(3 <= _count_dates(cells) <= number_count for cells in [*top_rows, *left_columns])


def _count_dates(cells: Sequence[Cell]) -> int:
    """Count the dates along a row or a column. Spelled ones count only if they mostly differ."""
    spelled = list(filter(spells_date, cells))
    if len(spelled) > 2 and 2 * len(set(spelled)) > len(spelled):
        return len(spelled)
    numbers = [as_text(cell) for cell in cells if looks_numeric(cell)]
    return len(numbers) if might_be_dates(numbers) else 0


def _folded_texts(rows: list[Row]) -> set[str]:
    texts = {cell for row in rows for cell in row.cells if isinstance(cell, str)}
    return set(map(folded, texts))


def _listed(titles: list[str]) -> str:
    return ", ".join(f"'{title}'" for title in titles)
