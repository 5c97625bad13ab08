"""A row for each series and date: SDMX-CSV, the BLS, a melted DataFrame, a panel."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, partial
from operator import itemgetter

from smc2mpi.data.cells.grid import (
    Cell,
    Grid,
    Row,
    as_text,
    folded,
    is_missing,
    is_word,
    looks_numeric,
)
from smc2mpi.data.dates.spellings import is_date, read_date
from smc2mpi.data.layout.labelled import Labelled, Observation
from smc2mpi.data.layout.long_columns import LongColumns
from smc2mpi.data.layout.long_table import find_long_table
from smc2mpi.data.layout.one_date import is_average, joined_date
from smc2mpi.data.layout.parts import SKIPPED_LABEL, wrong_length
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings

_ADVICE = " To say which columns tell the series apart, list them in data.series_columns."
_IDENTIFIER = re.compile(r"key|vector|variable|series([ _]?(id|code|key|name))?")


def series_in_long(grid: Grid, settings: DataSettings, wanted: Sequence[str]) -> Labelled | None:
    found = find_long_table(grid, settings, wanted)
    if found is None:
        return None
    header, columns = found
    names = [as_text(cell) for cell in grid.rows[header].cells]
    groups = _groups(grid, header, columns)
    if len(columns.dates) > 1 and settings.frequency != "annual":
        for key, rows in groups.items():
            averages = set(filter(is_average, {row.cells[columns.dates[1]] for row in rows}))
            groups[key] = [
                row for row in rows if row.cells[columns.dates[1]] not in averages
            ] or rows
    parts = [(rows, k) for rows in groups.values() for k in columns.values]
    date_cells = itemgetter(*columns.dates)

    @cache
    def date(cells: Cell | tuple[Cell, ...]) -> str:
        if isinstance(cells, tuple):
            return joined_date(cells, folded(names[columns.dates[1]]))
        return as_text(cells)

    def observations(n: int) -> Iterator[Observation]:
        rows, k = parts[n]
        return (Observation(date(date_cells(row.cells)), row.cells[k], row) for row in rows)

    # The heading of the values is a label too, and the first for a lone series that has no code.
    headings = [*(names[k] for k in columns.labels), ""]
    series = [(*map(as_text, key), names[k]) for key in groups for k in columns.values]
    if len(series) == 1:
        first = next((k for k, h in enumerate(headings) if _IDENTIFIER.fullmatch(folded(h))), -1)
        headings, series = [headings[first], *headings], [(series[0][first], *series[0])]
    in_order = partial(_sorted, day_first=settings.date_order == "day-first")
    return Labelled(headings, series, observations, names[columns.dates[0]], in_order, _ADVICE)


def _groups(grid: Grid, header: int, columns: LongColumns) -> dict[tuple[Cell, ...], list[Row]]:
    """The rows of data, by their labels."""
    width, (when, *_) = len(grid.rows[header].cells), columns.dates
    needed = max(*columns.dates, *columns.values)
    dated = cache(lambda cell: is_date(as_text(cell)))
    groups: dict[tuple[Cell, ...], list[Row]] = defaultdict(list)
    short = None
    for row in grid.rows[header + 1 :]:
        cells = row.cells
        is_full = len(cells) > needed
        if len(cells) != width:
            if grid.separator and any(cells[width:]) and any(map(looks_numeric, cells)):
                raise wrong_length(grid, row, width)
            row = Row(row.number, cells + [""] * (width - len(cells)))
        if not dated(row.cells[when]) and _is_note(row, columns):
            if short is None and not is_full and any(map(dated, cells)) and groups:
                short = Row(row.number, cells)
            continue
        if grid.separator and short and is_full:
            raise wrong_length(grid, short, width)
        groups[tuple(map(row.cells.__getitem__, columns.labels))].append(row)
    _check_labels(grid, groups)
    return groups


def _is_note(row: Row, columns: LongColumns) -> bool:
    """Whether a row without a plain date is words or a total, rather than an observation."""
    date = row.cells[columns.dates[0]]
    if any(SKIPPED_LABEL.fullmatch(folded(cell)) for cell in (date, date or row.cells[0])):
        return True
    if looks_numeric(date) and len(as_text(date)) > 3:
        return False
    return all(is_missing(row.cells[k]) or is_word(row.cells[k]) for k in columns.values)


def _check_labels(grid: Grid, groups: dict[tuple[Cell, ...], list[Row]]) -> None:
    """Refuse rows that would go missing from their series for want of a label."""
    for key, rows in groups.items():
        if len(groups) > 1 and all(cell == "" for cell in key):
            raise InputError(
                f"{grid.place(rows[0])} does not say which series it is of. Give every row its"
                f" labels.{_ADVICE}"
            )


def _sorted(dates: list[str], day_first: bool) -> list[str]:
    """In order of time, since a long file has no order. Unreadable dates are refused later."""
    for order in (day_first, not day_first):
        stamps = {text: stamp for text in dates if (stamp := read_date(text, order))}
        if len(stamps) == len(dates):
            return sorted(dates, key=stamps.__getitem__)
    return sorted(dates, key=lambda text: (len(text.partition(".")[0]), text))
