"""Which row names the series, among titles, notes and units.

Each row near the top that could be a header gets a `_Score`, and the highest wins. A tie between
different rows is refused rather than guessed.
"""

import re
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from smc2mpi.data.cells.grid import Cell, Grid, Row, folded, is_missing, looks_numeric, spells_date
from smc2mpi.errors import InputError

DATE_HEADINGS = frozenset(
    (
        *("date", "dates", "sasdate", "observation_date", "observation date", "datetime"),
        *("time", "period", "time_period", "time period", "year", "quarter", "month", "week"),
        *("day", "yyyymm", "datum", "fecha"),
    )
)
SEARCHED_ROWS = 100  # how far down a header is looked for
SAMPLED_ROWS = 5000  # how many rows of a large file are enough to judge it by
_TOP = range(SEARCHED_ROWS)

# What stands in front of a row of series codes: "cdid", "series id", "mnemonic:".
_CODES_LABEL = re.compile(r"(cdid|series[ _]?(id|code|key)|mnemonic|code):?")


class _Score(NamedTuple):
    """What speaks for a row as the header. Each field only breaks ties in those before it."""

    wanted_names: int
    distinct_names: int
    has_date_heading: bool
    minus_numbers: int
    is_row_of_codes: bool


def find_header(
    grid: Grid, header_row: int | None, wanted: Sequence[str], among: Sequence[int] = _TOP
) -> int:
    """Return the header's position in `grid.rows`, which is one of `among` unless it is given."""
    if grid.rows and (given := given_header(grid, header_row)) is not None:
        return given

    header, *tied = _best_rows(grid, wanted, among)
    for other in tied:
        if grid.rows[other].cells != grid.rows[header].cells:
            raise InputError(
                f"{grid.name}: the series' names may be in row {grid.rows[header].number} or"
                f" {grid.rows[other].number}. Give the right one in data.header_row."
            )
    return header


def fullest_row(grid: Grid, wanted: Sequence[str]) -> int:
    """Return the position of the likeliest header. Of equals, take that nearest to the data."""
    return _best_rows(grid, wanted, among=_TOP)[-1]


def _best_rows(grid: Grid, wanted: Sequence[str], among: Sequence[int]) -> list[int]:
    """Return the positions of the rows with the highest score, as far as no data part them."""
    if not grid.rows:
        raise InputError(f"{grid.name} is empty.")
    with_values = (k for k, row in enumerate(grid.rows) if has_values(row))
    data_rows = list(islice(with_values, SAMPLED_ROWS))
    if not data_rows:
        raise InputError(f"{grid.name} has no rows of numbers.")
    middle_row = grid.rows[data_rows[len(data_rows) // 2]]
    width = len(middle_row.cells)

    candidates = {k: grid.rows[k] for k in among if k < data_rows[-1]}
    best = _best_candidates(candidates, width, wanted)
    if not best or any(_is_all_values(row, width) for row in grid.rows[: best[0]]):
        raise InputError(
            f"{grid.name} has no row of series names above its numbers. Add one, or if the names"
            " look like numbers or dates, give its row number in data.header_row; if it is a row"
            ' of dates, set data.layout = "dates-across".'
        )

    next_data = next(k for k in data_rows if k > best[0])
    return [k for k in best if k <= next_data]


def given_header(grid: Grid, header_row: int | None) -> int | None:
    """Return the header's position, if the source or the job says which row it is."""
    if grid.header is not None or header_row is None:
        return grid.header
    for k, row in enumerate(grid.rows):
        if row.number == header_row:
            return k
    raise InputError(f"data.header_row: row {header_row} of {grid.name} is empty.")


def has_values(row: Row) -> bool:
    """Return whether the row holds a number or a date."""
    return any(map(looks_numeric, row.cells)) or any(map(spells_date, row.cells))


def _best_candidates(rows: dict[int, Row], width: int, wanted: Sequence[str]) -> list[int]:
    """Return the positions of the rows that share the highest score."""
    wanted_names = set(map(folded, wanted))
    scores = {
        k: _score(row.cells, width, wanted_names) for k, row in rows.items() if _may_be_header(row)
    }
    highest = max(scores.values(), default=None)
    return [k for k, score in scores.items() if score == highest]


def _is_all_values(row: Row, width: int) -> bool:
    values = [cell for cell in row.cells if looks_numeric(cell) or spells_date(cell)]
    return len(values) >= max(width, 2)


def _may_be_header(row: Row) -> bool:
    """Return whether the row has no date, and has mostly words or a heading such as 'date'."""
    if any(map(spells_date, row.cells)):
        return False
    cells = [cell for cell in row.cells if not is_missing(cell)]
    numbers = sum(map(looks_numeric, cells))
    return 2 * numbers < len(cells) or any(folded(cell) in DATE_HEADINGS for cell in cells)


def _score(cells: list[Cell], width: int, wanted_names: set[str]) -> _Score:
    words = [folded(cell) for cell in cells]
    # The first column is left out: over the dates, a header may be empty and a note may not.
    distinct = set(words[1:width]) - {""}
    return _Score(
        wanted_names=len(wanted_names.intersection(words)),
        distinct_names=len(distinct),
        has_date_heading=not DATE_HEADINGS.isdisjoint(words),
        minus_numbers=-sum(map(looks_numeric, cells)),
        is_row_of_codes=bool(_CODES_LABEL.fullmatch(words[0])),
    )
