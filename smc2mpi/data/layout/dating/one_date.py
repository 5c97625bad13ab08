"""Dates in several columns, or written as numbers, as one column of spelled dates."""

import re
from collections.abc import Sequence
from dataclasses import replace

from smc2mpi.data.cells.grid import Cell, as_text, folded, spells_date
from smc2mpi.data.dates.numeric import respellings
from smc2mpi.data.layout.date_column import dates_agree
from smc2mpi.data.layout.header import DATE_HEADINGS
from smc2mpi.data.layout.parts import Layout, with_columns, without_columns
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings

# The BLS numbers a year's average after its months, quarters or halves.
_AVERAGE = re.compile(r"m13|q05|s03|annual")


def with_one_date_column(layout: Layout, settings: DataSettings, wanted: Sequence[str]) -> Layout:
    if not layout.date_columns:
        return layout
    k, *parts = layout.date_columns
    headings = [folded(name) for name in layout.names]
    if parts:
        if settings.frequency != "annual":
            rows = [row for row in layout.rows if not is_average(row.cells[parts[0]])]
            layout = replace(layout, rows=rows or layout.rows)
        cells = zip(*(layout.columns[j] for j in layout.date_columns), strict=True)
        texts = [joined_date(date, headings[parts[0]]) for date in cells]
    else:
        texts = _respelled(layout, k, settings.frequency)
    copies = [
        j
        for j, cells in enumerate(layout.columns)
        if j != k
        and (headings[j] in DATE_HEADINGS or spells_date(cells[0]))
        and dates_agree(texts, cells)
    ]
    spare = [j for j in (*parts, *copies) if headings[j] not in map(folded, wanted)]
    layout = replace(layout, date_columns=(k,))
    if texts != list(map(as_text, layout.columns[k])):
        layout = with_columns(layout, {k: texts})
    return without_columns(layout, spare)


def joined_date(cells: Sequence[Cell], part_heading: str) -> str:
    """One date from a year, its month, quarter or period, and perhaps a day."""
    year, part, *day = (as_text(cell).removesuffix(".0") for cell in cells)
    if day:
        return f"{year}-{part}-{day[0]}"
    if is_average(part) or part.casefold() == "a01":
        return year
    return f"{year} {part_heading[0] if part.isdigit() else ''}{part}"


def is_average(period: Cell) -> bool:
    return bool(_AVERAGE.fullmatch(as_text(period).casefold()))


def _respelled(layout: Layout, k: int, frequency: str | None) -> list[str]:
    texts = list(map(as_text, layout.columns[k]))
    ways = [] if frequency == "none" else respellings(texts, folded(layout.names[k]), frequency)
    if len(ways) > 1:
        at = next(at for at, text in enumerate(texts) if ways[0][text] != ways[1][text])
        meanings = " or ".join(dict.fromkeys(way[texts[at]] for way in ways))
        raise InputError(
            f"{layout.grid.place(layout.rows[at])}: the date '{texts[at]}' may mean {meanings}."
            " Write the dates like one of these, or set data.frequency."
        )
    return [ways[0][text] for text in texts] if ways else texts
