"""Dates in several columns, or written as numbers, as one column of spelled dates."""

import re
from collections.abc import Sequence
from dataclasses import replace

from smc2mpi.data.cells.grid import Cell, as_text, folded, spells_date
from smc2mpi.data.dates.numeric import respellings
from smc2mpi.data.layout.dating.date_column import dates_agree
from smc2mpi.data.layout.header import DATE_HEADINGS
from smc2mpi.data.layout.parts import Layout, with_columns, without_columns
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings

# The BLS numbers a year's average after its months, quarters or halves.
_ANNUAL_AVERAGE = re.compile(r"m13|q05|s03|annual")


def with_one_date_column(layout: Layout, settings: DataSettings, wanted: Sequence[str]) -> Layout:
    """Spell out each row's date in the first column of dates, and blank the others."""
    if not layout.date_columns:
        return layout
    date_column, *period_columns = layout.date_columns
    headings = [folded(name) for name in layout.names]

    if period_columns:
        period_column = period_columns[0]
        if settings.frequency != "annual":
            rows = [row for row in layout.rows if not is_average(row.cells[period_column])]
            layout = replace(layout, rows=rows or layout.rows)
        date_cells = zip(*(layout.columns[k] for k in layout.date_columns), strict=True)
        dates = [joined_date(cells, headings[period_column]) for cells in date_cells]
    else:
        dates = _respelled(layout, date_column, settings.frequency)

    copies = []
    for k, cells in enumerate(layout.columns):
        may_hold_dates = headings[k] in DATE_HEADINGS or spells_date(cells[0])
        if k != date_column and may_hold_dates and dates_agree(dates, cells):
            copies.append(k)
    wanted_names = set(map(folded, wanted))
    spare = [k for k in (*period_columns, *copies) if headings[k] not in wanted_names]

    layout = replace(layout, date_columns=(date_column,))
    if dates != list(map(as_text, layout.columns[date_column])):
        layout = with_columns(layout, {date_column: dates})
    return without_columns(layout, spare)


def joined_date(cells: Sequence[Cell], period_heading: str) -> str:
    """Return one date from a year, its month, quarter or period, and perhaps a day."""
    year, period, *day = (as_text(cell).removesuffix(".0") for cell in cells)
    if day:
        return f"{year}-{period}-{day[0]}"
    if is_average(period) or period.casefold() == "a01":  # the BLS's period of annual data
        return year
    if period.isdigit():  # 3 under "month" is m3, and under "quarter" q3
        return f"{year} {period_heading[:1]}{period}"
    return f"{year} {period}"


def is_average(period: Cell) -> bool:
    """Return whether a period, such as M13, stands for the average of its year."""
    return bool(_ANNUAL_AVERAGE.fullmatch(as_text(period).casefold()))


def _respelled(layout: Layout, column: int, frequency: str | None) -> list[str]:
    """Return the dates of a column, with numbers such as 1959.25 spelled as 1959Q2."""
    texts = list(map(as_text, layout.columns[column]))
    if frequency == "none":
        return texts
    readings = respellings(texts, folded(layout.names[column]), frequency)
    if not readings:
        return texts
    if len(readings) == 1:
        return [readings[0][text] for text in texts]

    at = next(i for i, text in enumerate(texts) if readings[0][text] != readings[1][text])
    meanings = " or ".join(dict.fromkeys(reading[texts[at]] for reading in readings))
    raise InputError(
        f"{layout.grid.place(layout.rows[at])}: the date '{texts[at]}' may mean {meanings}."
        " Write the dates like one of these, or set data.frequency."
    )
