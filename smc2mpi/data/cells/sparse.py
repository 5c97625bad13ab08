"""From the filled cells of a sheet to its rows. Empty space far to the right costs nothing."""

from typing import NamedTuple

from smc2mpi.data.cells.grid import Cell, Row
from smc2mpi.data.cells.limits import check_cells

_WIDEST_GAP = 20  # A longer run of wholly empty columns is cut to this many.
_FAR = 1000  # empty columns


class SparseRow(NamedTuple):
    """The cells of a row that are not empty."""

    number: int
    cells: dict[int, Cell]  # by column, counted from 0


def full_rows(sparse_rows: list[SparseRow], name: str) -> list[Row]:
    """Return the rows that are not blank, each up to its last filled cell."""
    positions = _column_positions(sparse_rows)
    filled_rows = [row for row in sparse_rows if any(k in positions for k in row.cells)]
    check_cells(name, len(filled_rows), max(positions.values(), default=-1) + 1)

    rows = []
    for row in filled_rows:
        placed = {positions[k]: cell for k, cell in row.cells.items() if k in positions}
        cells = [placed.get(position, "") for position in range(max(placed) + 1)]
        rows.append(Row(row.number, cells))
    return rows


def _column_positions(rows: list[SparseRow]) -> dict[int, int]:
    """Return where each filled column goes in the grid.

    Numbers far to the right of the table, with no heading among them, are left out.
    """
    filled_columns = sorted({k for row in rows for k in row.cells})
    with_text = {k for row in rows for k, cell in row.cells.items() if isinstance(cell, str)}
    last_with_text = max(with_text, default=-1)

    positions: dict[int, int] = {}
    position = -1
    previous = -1
    for column in filled_columns:
        gap = column - previous - 1
        if positions and gap > _FAR and column > last_with_text:
            break
        position += min(gap, _WIDEST_GAP) + 1
        positions[column] = position
        previous = column
    return positions
