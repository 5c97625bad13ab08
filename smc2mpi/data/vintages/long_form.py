"""Vintages as a long table, with a row for each value that is new or changed.

    series, date, vintage, value                                  any number of series
    observation_date, GDPC1, realtime_start_date, realtime_end_date     a download from ALFRED
    realtime_start, realtime_end, date, value                           ALFRED's API

An empty value withdraws a cell. So does an end date, if no row takes over on the next day.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.data.cells.grid import Row, as_text, folded, is_missing
from smc2mpi.data.dates.spellings import any_date
from smc2mpi.data.layout.dating.timeline import Timeline, find_timeline
from smc2mpi.data.layout.header import DATE_HEADINGS
from smc2mpi.data.layout.parts import Layout, find_column
from smc2mpi.data.series.numbers import read_numbers
from smc2mpi.data.vintages.dates import VintageDate, read_vintage_dates
from smc2mpi.data.vintages.revisions import Found, Revisions, as_dated, of_series
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings

VINTAGE_HEADINGS = ("vintage", "vintage_date", "realtime_start", "realtime_start_date")
_END_HEADINGS = ("realtime_end", "realtime_end_date")
_DATE_HEADINGS = ("observation_date", "period_start_date", *sorted(DATE_HEADINGS))
_SERIES_HEADINGS = ("series", "series_id", "variable", "name")
_OPEN_END = "9999"  # the year with which ALFRED ends a value that still stands


class _Columns(NamedTuple):
    """The position of each column that matters."""

    date: int
    vintage: int
    value: int
    series: int | None
    end: int | None


def read_long(layout: Layout, settings: DataSettings, wanted: Sequence[str] | None) -> Found:
    """Return the `wanted` series of a long table, or else all of them."""
    columns = _find_columns(layout, settings)
    texts = map(as_text, layout.columns[columns.vintage])
    vintages = read_vintage_dates(texts, settings.date_order, layout.grid.name)

    rows_by_series = _rows_by_series(layout, columns, wanted)
    series = {}
    for name in wanted or rows_by_series:
        rows = of_series(rows_by_series, name, layout.grid.name)
        series[name] = _revisions(replace(layout, rows=rows), columns, vintages, settings)
    return Found(list(vintages.values()), series)


def _find_columns(layout: Layout, settings: DataSettings) -> _Columns:
    def first_of(headings: Sequence[str], stated: str | None = None) -> int | None:
        if stated is not None:
            return find_column(layout, stated, "data.vintages")
        present = [heading for heading in headings if heading in layout.positions]
        return layout.positions[present[0]][0] if present else None

    vintage = first_of(VINTAGE_HEADINGS)
    date = first_of(_DATE_HEADINGS, settings.date_column)
    series = first_of(_SERIES_HEADINGS, next(iter(settings.series_columns or ()), None))
    end = first_of(_END_HEADINGS)
    value = first_of(["value"], settings.value_column)

    others = [k for k, name in enumerate(layout.names) if name]
    others = [k for k in others if k not in (vintage, date, series, end)]
    if value is None and len(others) == 1:
        value = others[0]
    if vintage is None or date is None or value is None:
        lacking = "date" if date is None else "value"
        raise InputError(
            f"{layout.grid.name}: cannot tell which column has the {lacking}s. Head it "
            f"'{lacking}', or name it in data.{lacking}_column."
        )
    return _Columns(date, vintage, value, series, end)


def _rows_by_series(
    layout: Layout, columns: _Columns, wanted: Sequence[str] | None
) -> dict[str, list[Row]]:
    """Group the rows. Without a column of names, the values' heading is the one series' name."""
    if columns.series is None:
        name = layout.names[columns.value]
        if folded(name) == "value" and wanted is not None and len(wanted) == 1:
            name = wanted[0]
        return {name: layout.rows}

    rows: dict[str, list[Row]] = {}
    for row in layout.rows:
        rows.setdefault(as_text(row.cells[columns.series]), []).append(row)
    return rows


def _revisions(
    layout: Layout, columns: _Columns, vintages: dict[str, VintageDate], settings: DataSettings
) -> Revisions:
    """Return the changes in the rows of one series."""
    calendar, rows = _timeline(layout, columns.date, settings)
    days = np.array([vintages[as_text(cell)].day for cell in layout.columns[columns.vintage]])
    values = read_numbers(layout, [columns.value], settings)[:, 0]
    _refuse_contradictions(layout, days, rows, values)

    if columns.end is not None:
        next_days = _days_after_ends(layout, columns.end, settings)
        # The values that still stand may end on the day of the download.
        ends = next_days <= days.max()
        days = np.concatenate([next_days[ends].astype(np.int64), days])
        rows = np.concatenate([rows[ends], rows])
        values = np.concatenate([np.full(ends.sum(), np.nan), values])

    order = np.argsort(days, kind="stable")  # so that a new value follows the old one's end
    as_written = Revisions(calendar, days[order], rows[order], values[order])
    return Revisions.of_vintages(calendar, as_written.releases())


def _timeline(layout: Layout, column: int, settings: DataSettings) -> Timeline:
    """Return the calendar of one series, and each row's place in it. Its dates may repeat."""
    texts = [as_text(cell) for cell in layout.columns[column]]
    row_of_text = dict(zip(texts, layout.rows, strict=True))

    def day_of(text: str) -> date:
        stamp = any_date(text)
        return date.max if stamp is None else stamp.day

    distinct = sorted(row_of_text, key=day_of)
    once_each = [row_of_text[text] for text in distinct]
    of_dates = replace(layout, rows=once_each, date_columns=(column,))
    timeline = as_dated(partial(find_timeline, of_dates), settings)
    position_of_text = dict(zip(distinct, timeline.positions, strict=True))
    return Timeline(timeline.calendar, np.array([position_of_text[text] for text in texts]))


def _refuse_contradictions(layout: Layout, days: Array, rows: Array, values: Array) -> None:
    """Refuse two values for one date in one vintage."""
    order = np.lexsort((rows, days))
    is_same_cell = (np.diff(days[order]) == 0) & (np.diff(rows[order]) == 0)
    comparable = np.nan_to_num(values[order], nan=np.inf)
    clashes = np.flatnonzero(is_same_cell & (comparable[1:] != comparable[:-1]))
    if len(clashes) > 0:
        first, second = (layout.rows[i] for i in order[clashes[0] : clashes[0] + 2])
        raise InputError(
            f"{layout.grid.place(second)} has the series, date and vintage of number "
            f"{first.number}, but another value. Remove one."
        )


def _days_after_ends(layout: Layout, column: int, settings: DataSettings) -> Array:
    """Return the (rows,) first days on which the values no longer stand; infinite if they do."""
    texts = [as_text(cell) for cell in layout.columns[column]]
    closed = [text for text in texts if not is_missing(text) and _OPEN_END not in text]
    ends = read_vintage_dates(closed, settings.date_order, layout.grid.name)
    return np.array([ends[text].day + 1 if text in ends else np.inf for text in texts])
