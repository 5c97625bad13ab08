"""A row for each series and date: SDMX-CSV, the BLS, a melted DataFrame, a panel."""

import re
from collections.abc import Iterator, Sequence
from functools import cache, partial
from operator import itemgetter

from smc2mpi.data.cells.grid import Cell, Grid, Row, as_text, folded
from smc2mpi.data.layout.labelled import Labelled, Observation, in_order_of_time
from smc2mpi.data.layout.long_rows import rows_by_labels
from smc2mpi.data.layout.long_table import find_long_table
from smc2mpi.data.layout.one_date import is_average, joined_date
from smc2mpi.job.data import DataSettings

_IDENTIFIER = re.compile(r"key|vector|variable|series([ _]?(id|code|key|name))?")


def series_in_long(grid: Grid, settings: DataSettings, wanted: Sequence[str]) -> Labelled | None:
    found = find_long_table(grid, settings, wanted)
    if found is None:
        return None
    header, columns = found
    names = [as_text(cell) for cell in grid.rows[header].cells]
    groups = rows_by_labels(grid, header, columns)
    if len(columns.dates) > 1 and settings.frequency != "annual":
        groups = {key: _without_averages(rows, columns.dates[1]) for key, rows in groups.items()}
    parts = [(rows, k) for rows in groups.values() for k in columns.values]
    date_cells = itemgetter(*columns.dates)

    @cache
    def date(cells: Cell | tuple[Cell, ...]) -> str:
        if isinstance(cells, tuple):
            return joined_date(cells, folded(names[columns.dates[1]]))
        return as_text(cells)

    def observations(n: int) -> Iterator[Observation]:
        rows, k = parts[n]
        return ((date(date_cells(row.cells)), row.cells[k], row) for row in rows)

    # The heading of the values is a label too, and the first for a lone series that has no code.
    headings = [*(names[k] for k in columns.labels), ""]
    series = [(*map(as_text, key), names[k]) for key in groups for k in columns.values]
    if len(series) == 1:
        first = next((k for k, h in enumerate(headings) if _IDENTIFIER.fullmatch(folded(h))), -1)
        headings, series = [headings[first], *headings], [(series[0][first], *series[0])]
    in_order = partial(in_order_of_time, day_first=settings.date_order == "day-first")
    advice = " The columns that tell the series apart can be listed in data.series_columns."
    if len(columns.values) > 1:
        advice += " If one column has all the values, name it in data.value_column."
    return Labelled(headings, series, observations, names[columns.dates[0]], in_order, advice)


def _without_averages(rows: list[Row], period: int) -> list[Row]:
    averages = set(filter(is_average, {row.cells[period] for row in rows}))
    return [row for row in rows if row.cells[period] not in averages] or rows
