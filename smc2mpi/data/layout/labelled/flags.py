"""The letters that agencies put beside a number: provisional, estimated, break in series."""

import re
from collections.abc import Callable

from smc2mpi.data.cells.grid import Cell, Grid, folded
from smc2mpi.data.layout.header import SEARCHED_ROWS

_NUMBER = r"[-+−]?\d(?:[\d.,\s]*\d)?"
# Eurostat's, after a space, and the BLS's, in brackets. "3 bn" and "3 m" could be units.
_USUAL = rf"({_NUMBER})(?:\s+(?!bn$)[bcdefinprsuz]{{1,4}}|\s?\([CPRpr]\))|no data"
_USUAL += r"|:\s*(?:[b-z]{1,4}|[b-z]*\s?[@|][A-Z])"
# Statistics Canada's touch the number, and 1.2B is no billion only where a legend explains it.
_CANADA = rf"({_NUMBER})\s?[A-Eprst*]{{1,2}}|x|F|\.\.\.?[a-zA-F]"
_LEGENDS = ("symbol legend", "légende des symboles")


def flag_remover(grid: Grid) -> Callable[[Cell], Cell]:
    """What takes the flags off a cell of this grid. A flag for a withheld value leaves it empty."""
    last = grid.rows[-5 * SEARCHED_ROWS :]
    has_legend = any(folded(row.cells[0]).startswith(_LEGENDS) for row in last if row.cells)
    flagged = re.compile(_CANADA if has_legend else _USUAL).fullmatch

    def without_flags(cell: Cell) -> Cell:
        match = flagged(cell) if isinstance(cell, str) and not cell[-1:].isdigit() else None
        return match[1] or "" if match else cell

    return without_flags
