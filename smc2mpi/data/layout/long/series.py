"""A row for each series and date: SDMX-CSV, the BLS, a melted DataFrame, a panel.

country   year   gdp    pop
USA       2019   21.4   328

A series is one combination of labels in one column of values, here "USA, gdp" or "USA, pop".
"""

import re
from collections.abc import Iterator, Sequence
from functools import cache, partial
from operator import itemgetter

from smc2mpi.data.cells.grid import Cell, Grid, Row, as_text, folded
from smc2mpi.data.layout.dating.one_date import is_average, joined_date
from smc2mpi.data.layout.labelled.side_by_side import Labelled, Observation, in_order_of_time
from smc2mpi.data.layout.long.detection import find_long_table
from smc2mpi.data.layout.long.panel import lasting_labels
from smc2mpi.data.layout.long.rows import checked, rows_by_labels
from smc2mpi.job.data import DataSettings

# Over a column of series codes: "key", "vector", "series_id".
_CODE_HEADING = re.compile(r"key|vector|variable|series([ _]?(id|code|key|name))?")


def series_in_long(grid: Grid, settings: DataSettings, wanted: Sequence[str]) -> Labelled | None:
    """Return the series of a long table, or None if the grid has another layout."""
    found = find_long_table(grid, settings, wanted)
    if found is None:
        return None
    header, columns = found
    names = [as_text(cell) for cell in grid.rows[header].cells]

    groups = rows_by_labels(grid, header, columns)
    is_panel = len(columns.values) > 1
    if is_panel and settings.series_columns is None:
        lasting = lasting_labels(groups, columns)
        if lasting != columns.labels:
            columns = columns._replace(labels=lasting)
            groups = rows_by_labels(grid, header, columns)
    groups = checked(grid, groups, columns)

    if len(columns.dates) > 1 and settings.frequency != "annual":
        period_column = columns.dates[1]
        groups = {key: _without_averages(rows, period_column) for key, rows in groups.items()}

    # The heading of the values is a label too, and has no heading of its own.
    headings = [*(names[k] for k in columns.labels), ""]
    series = [(*map(as_text, key), names[k]) for key in groups for k in columns.values]
    rows_and_column = [(rows, k) for rows in groups.values() for k in columns.values]
    if len(series) == 1:
        # Any label tells a lone series apart, so the first will be its name. Put the best there.
        best = _best_label(headings)
        labels = series[0]
        headings = [headings[best], *headings]
        series = [(labels[best], *labels)]

    date_cells = itemgetter(*columns.dates)  # gives one cell, or a tuple of several

    @cache
    def date_text(cells: Cell | tuple[Cell, ...]) -> str:
        if isinstance(cells, tuple):
            return joined_date(cells, period_heading=folded(names[columns.dates[1]]))
        return as_text(cells)

    def observations(n: int) -> Iterator[Observation]:
        rows, k = rows_and_column[n]
        return ((date_text(date_cells(row.cells)), row.cells[k], row) for row in rows)

    advice = " The columns that tell the series apart can be listed in data.series_columns."
    if is_panel:
        advice += " If one column has all the values, name it in data.value_column."
    return Labelled(
        headings,
        series,
        observations,
        date_heading=names[columns.dates[0]],
        in_order=partial(in_order_of_time, day_first=settings.date_order == "day-first"),
        advice=advice,
    )


def _best_label(headings: list[str]) -> int:
    """Return the position of a series' code, or else of its last label: the values' heading."""
    for k, heading in enumerate(headings):
        if _CODE_HEADING.fullmatch(folded(heading)):
            return k
    return len(headings) - 1


def _without_averages(rows: list[Row], period_column: int) -> list[Row]:
    """Drop a series' annual averages, unless it has nothing else."""
    periods = {row.cells[period_column] for row in rows}
    averages = set(filter(is_average, periods))
    kept = [row for row in rows if row.cells[period_column] not in averages]
    return kept or rows
