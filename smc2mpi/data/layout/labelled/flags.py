"""The letters that agencies put beside a number: provisional, estimated, break in series.

A flagged number counts like any other. A flag that stands for a withheld value leaves a gap.
"""

import re
from collections.abc import Callable

from smc2mpi.data.cells.grid import Cell, Grid, folded

_NUMBER = r"(?P<number>[-+−]?\d(?:[\d.,\s]*\d)?)"  # "-1.2", "1 234,5"
_USUAL_FLAGS = re.compile(
    rf"{_NUMBER}(?:"
    r"\s+(?!bn$)[bcdefinprsuz]{1,4}"  # Eurostat's "1.2 p"; but "3 bn" and "3 m" could be units
    r"|\s?\([CPRpr]\))"  # the BLS's "1.2(P)"
    r"|no data"
    r"|:\s*(?:[b-z]{1,4}|[b-z]*\s?[@|][A-Z])"  # Eurostat's withheld values: ": c", ": @C"
)
# Statistics Canada's touch the number, and 1.2B is no billion only where a legend explains it.
_CANADIAN_FLAGS = re.compile(
    rf"{_NUMBER}\s?[A-Eprst*]{{1,2}}"  # "1.2E"
    r"|x|F|\.\.\.?[a-zA-F]"  # withheld values: "x", "F", "..p"
)
_LEGEND_TITLES = ("symbol legend", "légende des symboles")
_ROWS_SEARCHED_FOR_LEGEND = 500  # from the end


def flag_remover(grid: Grid) -> Callable[[Cell], Cell]:
    """Return a function that takes the flags off a cell of this grid."""
    last_rows = grid.rows[-_ROWS_SEARCHED_FOR_LEGEND:]
    first_cells = (folded(row.cells[0]) for row in last_rows if row.cells)
    has_legend = any(cell.startswith(_LEGEND_TITLES) for cell in first_cells)
    flags = _CANADIAN_FLAGS if has_legend else _USUAL_FLAGS

    def without_flags(cell: Cell) -> Cell:
        if not isinstance(cell, str) or cell[-1:].isdigit():
            return cell
        match = flags.fullmatch(cell)
        if match is None:
            return cell
        return match["number"] or ""

    return without_flags
