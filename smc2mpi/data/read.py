"""Reading a job's data, and a later release of them."""

from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from smc2mpi.data.dates.calendar import Calendar
from smc2mpi.data.series.columns import Column, read_columns, regressor_entries
from smc2mpi.data.series.cut import cut_sample, first_complete_row, usable_rows
from smc2mpi.data.series.levels import Levels, Source
from smc2mpi.data.series.merge import (
    DEFAULT_METHOD,
    at_own_frequency,
    merged,
    model_calendar,
    on_dates_of,
)
from smc2mpi.data.series.regressors import cut_exogenous, first_row_with_all_lags
from smc2mpi.data.series.release import released_columns, stored_column
from smc2mpi.data.table import Table
from smc2mpi.data.vintages.archive import read_archive
from smc2mpi.errors import InputError, suggestion
from smc2mpi.job.data import DataSettings
from smc2mpi.job.series import SeriesSettings

if TYPE_CHECKING:
    import pandas as pd


def read_table(
    settings: DataSettings,
    frame: "pd.DataFrame | None" = None,
    may_keep_gaps: Container[str] = (),
) -> Table:
    """Return the transformed sample. A `frame` takes the place of `data.path`.

    A sparse column of that table is a slow series, unless it is named in `may_keep_gaps`. Of
    real-time data, the sample is the latest vintage.
    """
    if not settings.has_vintages:
        columns, regressors = read_columns(settings, settings.path if frame is None else frame)
        return table_of(columns, regressors, settings, may_keep_gaps)

    archive = read_archive(settings, frame)
    latest = archive.dates[-1]
    columns = archive.columns(archive.series, latest.day)
    regressors = archive.columns(archive.regressors, latest.day)
    present = [column.name for column in columns + regressors]
    for name in archive.revisions:
        if name not in present:
            raise InputError(f"'{name}' is empty in the latest vintage, {latest.label}.")
    return table_of(columns, regressors, settings)


def table_of(
    columns: list[Column],
    regressors: list[Column],
    settings: DataSettings,
    may_keep_gaps: Container[str] = (),
) -> Table:
    """Return the transformed sample of series and regressors that have been read."""
    entries = {entry.name: entry for entry in settings.series or ()}

    series = []
    calendars = []
    for column in columns:
        entry = entries.get(column.name) or SeriesSettings(name=column.name)
        series.append(at_own_frequency(column, entry, column.name in may_keep_gaps))
        # The job's own table keeps its dates, however sparse its columns are.
        has_table_dates = entry.path is None and series[-1].conversion is None
        calendars.append(column.calendar if has_table_dates else series[-1].calendar)

    model = model_calendar(calendars, settings.frequency)
    methods = {name: entry.aggregation for name, entry in entries.items() if entry.aggregation}
    levels = merged(series, model, methods)
    _refuse_idle_aggregation(levels, methods)

    regressor_levels = _regressors_beside(levels, regressors)
    sample = _sample_rows(settings, levels, regressor_levels)
    table = cut_sample(levels, sample.start, sample.stop)
    return _with_exogenous(table, settings, regressor_levels)


def read_release(
    settings: DataSettings,
    old: Table,
    sources: "Source | list[Source]",
    end: str | None,
    renamed: Mapping[str, str],
    say: Callable[[str], None] = lambda line: None,
) -> Table:
    """Return the series of `old` from a later release, up to `end` or the release's last row.

    The first date, names, order, transformations, scales and frequencies stay those of `old`.
    `renamed` maps a name in `old` to that in the `sources`. Series that no source holds keep their
    levels, and `say` is told of them. Of `settings`, only `exogenous` and the keys on reading and
    aggregating count.
    """
    for name in renamed:
        if name not in (*old.names, *old.exogenous.regressor_names):
            hint = suggestion(name, old.names)
            raise InputError(f"Cannot rename '{name}': the run has no such series.{hint}")

    sources = sources if isinstance(sources, list) else [sources]
    if not sources:
        raise InputError("The list of new data is empty. Give a file or a DataFrame.")
    columns = released_columns(settings, old, sources, renamed)
    regressor_names = [entry.name for entry in regressor_entries(settings)]
    absent = [name for name in (*old.names, *regressor_names) if name not in columns]
    columns |= {name: stored_column(old, name) for name in absent}

    methods = {name: aggregation.method for name, aggregation in old.aggregations.items()}
    levels = merged([columns[name] for name in old.names], old.calendar, methods)
    sample = _release_rows(old, levels, end)
    table = cut_sample(levels, sample.start, sample.stop)
    regressors = _regressors_beside(levels, [columns[name] for name in regressor_names])
    if absent:
        say(f"Not in this release, and kept as stored: {', '.join(absent)}.")
    return _with_exogenous(table, settings, regressors)


def _regressors_beside(levels: Levels, regressors: list[Column]) -> Levels | None:
    """Return the regressors on dates of the frequency of `levels`, or None if there are none."""
    if not regressors:
        return None
    calendar = levels.calendar
    columns = [on_dates_of(column, calendar, DEFAULT_METHOD) for column in regressors]
    return merged(columns, calendar, methods={})


def _refuse_idle_aggregation(levels: Levels, stated: Iterable[str]) -> None:
    for name in stated:
        if name not in levels.aggregations and name not in levels.conversions:
            raise InputError(
                f"data.series: '{name}' has the frequency of the model, so `aggregation` means "
                "nothing for it. Remove the key, or state the series' `frequency` if it is another."
            )


def _sample_rows(settings: DataSettings, levels: Levels, regressors: Levels | None) -> range:
    """Return the rows from `data.start` to `data.end`.

    By default they run from the first where every series has a value to the last where any has.
    """
    calendar = levels.calendar
    usable = usable_rows(levels)

    if settings.start is None:
        start = first_complete_row(levels)
        if regressors is not None:  # The first row is an initial one, which needs no regressor.
            with_all_lags = first_row_with_all_lags(settings.exogenous, regressors)
            start = max(start, calendar.offset(regressors.calendar) + with_all_lags - 1)
    else:
        start = _row_within(calendar, usable, settings.start, "data.start")

    if settings.end is None:
        last = usable[-1]
    else:
        last = _row_within(calendar, usable, settings.end, "data.end")

    if last < start:
        raise InputError(
            f"data.end: {settings.end} is before the start of the sample, {calendar.label(start)}."
        )
    return range(start, last + 1)


def _release_rows(old: Table, levels: Levels, end: str | None) -> range:
    """Return the rows of a release from the first date of `old`. They must cover all its dates."""
    calendar = levels.calendar
    usable = usable_rows(levels)

    start = calendar.offset(old.calendar)
    if start < usable[0]:
        raise InputError(
            f"The release starts at {calendar.label(usable[0])} after transformation, later"
            f" than the run's data at {calendar.label(start)}. Give the whole history."
        )

    last = usable[-1] if end is None else _row_within(calendar, usable, end, "end")
    old_last = start + len(old.calendar) - 1
    if last < old_last:
        raise InputError(
            f"The new data end at {calendar.label(last)}, earlier than the run's data at"
            f" {calendar.label(old_last)}. An update cannot take dates away."
        )
    return range(start, last + 1)


def _with_exogenous(table: Table, settings: DataSettings, regressors: Levels | None) -> Table:
    start = 0 if regressors is None else regressors.calendar.offset(table.calendar)
    exogenous = cut_exogenous(settings.exogenous, regressors, start, table.calendar)
    return replace(table, exogenous=exogenous)


def _row_within(calendar: Calendar, rows: range, text: str, key: str) -> int:
    """Return the row of the date `text`, which must be among `rows`."""
    row = calendar.position(text, key)
    if row not in rows:
        raise InputError(
            f"{key}: {text} is outside the data, which after transformation run from"
            f" {calendar.label(rows[0])} to {calendar.label(rows[-1])}."
        )
    return row
