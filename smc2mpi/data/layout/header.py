"""Which row names the series, among titles, notes and units."""

import re
from collections.abc import Sequence
from itertools import islice

from smc2mpi.data.cells.grid import Cell, Grid, Row, folded, is_missing, looks_numeric, spells_date
from smc2mpi.errors import InputError

DATE_HEADINGS = frozenset(
    (
        *("date", "dates", "sasdate", "observation_date", "observation date", "datetime"),
        *("time", "period", "time_period", "time period", "year", "quarter", "month", "week"),
        *("day", "yyyymm", "datum", "fecha"),
    )
)
SEARCHED_ROWS = 100
SAMPLED_ROWS = 5000
_IDENTIFIER = re.compile(r"(cdid|series[ _]?(id|code|key)|mnemonic|code):?")


def find_header(grid: Grid, header_row: int | None, wanted: Sequence[str]) -> int:
    """The header's position in `grid.rows`."""
    if not grid.rows:
        raise InputError(f"{grid.name} is empty.")
    if (given := given_header(grid, header_row)) is not None:
        return given

    top = grid.rows[:SEARCHED_ROWS]
    with_values = (k for k, row in enumerate(grid.rows) if has_values(row))
    filled = list(islice(with_values, SAMPLED_ROWS))
    if not filled:
        raise InputError(f"{grid.name} has no rows of numbers.")
    width = len(grid.rows[filled[len(filled) // 2]].cells)
    names = set(map(folded, wanted))
    merits = {
        k: _merit(row.cells, width, names)
        for k, row in enumerate(top[: filled[-1]])
        if _may_be_header(row)
    }
    best = [k for k, merit in merits.items() if merit == max(merits.values())]
    if not best or any(_is_all_values(row, width) for row in top[: best[0]]):
        raise InputError(
            f"{grid.name} has no row of series names above its numbers. Add one, or if the names"
            " look like numbers or dates, give its row number in data.header_row; if it is a row"
            ' of dates, set data.layout = "dates-across".'
        )
    for rival in best[1:]:
        above_numbers = not any(best[0] < k < rival for k in filled)
        if above_numbers and top[rival].cells != top[best[0]].cells:
            raise InputError(
                f"{grid.name}: the series' names may be in row {top[best[0]].number} or"
                f" {top[rival].number}. Give the right one in data.header_row."
            )
    return best[0]


def given_header(grid: Grid, header_row: int | None) -> int | None:
    """The header's position, if the source or the job says which row it is."""
    if grid.header is not None or header_row is None:
        return grid.header
    for k, row in enumerate(grid.rows):
        if row.number == header_row:
            return k
    raise InputError(f"data.header_row: row {header_row} of {grid.name} is empty.")


def has_values(row: Row) -> bool:
    return any(map(looks_numeric, row.cells)) or any(map(spells_date, row.cells))


def _is_all_values(row: Row, width: int) -> bool:
    values = [cell for cell in row.cells if looks_numeric(cell) or spells_date(cell)]
    return len(values) >= max(width, 2)


def _may_be_header(row: Row) -> bool:
    if any(map(spells_date, row.cells)):
        return False
    cells = [cell for cell in row.cells if not is_missing(cell)]
    numbers = sum(map(looks_numeric, cells))
    return 2 * numbers < len(cells) or any(folded(cell) in DATE_HEADINGS for cell in cells)


def _merit(cells: list[Cell], width: int, names: set[str]) -> tuple[int, ...]:
    """What speaks for a row as the header, strongest first."""
    words = [folded(cell) for cell in cells]
    # The first column is left out: over the dates, a header may be empty and a note may not.
    distinct = set(words[1:width]) - {""}
    return (
        len(names.intersection(words)),
        len(distinct),
        not DATE_HEADINGS.isdisjoint(words),
        -sum(map(looks_numeric, cells)),
        bool(_IDENTIFIER.fullmatch(words[0])),
    )
