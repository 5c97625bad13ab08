"""Reading a job's data, and a later release of them."""

from collections.abc import Container, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from smc2mpi.data.cells.grid import folded
from smc2mpi.data.dates.calendar import Calendar
from smc2mpi.data.layout.parts import Layout, find_column
from smc2mpi.data.series.columns import (
    Column,
    advice_for,
    columns_of,
    open_for,
    own_source,
    read_alike,
)
from smc2mpi.data.series.cut import cut_sample, first_complete_row, usable_rows
from smc2mpi.data.series.levels import Levels, Source, open_source, read_levels
from smc2mpi.data.series.merge import (
    DEFAULT_METHOD,
    at_own_frequency,
    merged,
    model_calendar,
    on_dates_of,
)
from smc2mpi.data.series.regressors import cut_exogenous, first_row_with_all_lags
from smc2mpi.data.table import Table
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

    A sparse column of that table is a slow series, unless it is named in `may_keep_gaps`.
    """
    columns, regressors = _read_columns(settings, settings.path if frame is None else frame)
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


def _read_columns(
    settings: DataSettings, table: "Source | None"
) -> tuple[list[Column], list[Column]]:
    """Return the series and the regressors. Those without a `path` of their own are in `table`."""
    entries = settings.series or []
    plain = [entry for entry in entries if entry.is_plain]
    regressors = regressor_entries(settings)

    columns = []
    regressor_columns = []
    if plain or regressors or not entries:
        of_table = settings.model_copy(update={"series": plain + regressors if entries else None})
        names = [entry.name for entry in plain + regressors]
        layout = open_source(_required(table), of_table, names)
        if plain or not entries:
            columns = columns_of(layout, settings.model_copy(update={"series": plain or None}))
        if regressors:
            for name in names[len(plain) :]:  # to report a missing column under the right key
                find_column(layout, name, "data.exogenous")
            of_regressors = settings.model_copy(update={"series": regressors})
            regressor_columns = columns_of(layout, of_regressors)
    if not entries:
        return _without(columns, [entry.name for entry in settings.exogenous]), regressor_columns

    for group in read_alike([entry for entry in entries if not entry.is_plain]):
        source = _required(table if group[0].path is None else own_source(group[0]))
        with advice_for(group[0]):
            columns += columns_of(*open_for(group, source, settings))
    by_name = {column.name: column for column in columns}
    return [by_name[entry.name] for entry in entries], regressor_columns


def _required(source: "Source | None") -> Source:
    if source is None:
        raise InputError("data.path: this key is required. It names the data file.")
    return source


def regressor_entries(settings: DataSettings) -> list[SeriesSettings]:
    """Return the regressors that are columns of the job's table, as series to be read."""
    return [
        SeriesSettings(name=entry.name, transform=entry.transform, scale=entry.scale)
        for entry in settings.exogenous
        if not entry.is_dummy
    ]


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


def read_release(
    settings: DataSettings, old: Table, source: Source, end: str | None, renamed: Mapping[str, str]
) -> Table:
    """Return the series of `old` from a later release, up to `end` or the release's last row.

    The first date, names, order, transformations and scales stay those of `old`. `renamed` maps a
    name in `old` to that in `source`. Of `settings`, only `exogenous` and the keys on reading a
    file count.
    """
    for name in renamed:
        if name not in (*old.names, *old.exogenous.regressor_names):
            hint = suggestion(name, old.names)
            raise InputError(f"Cannot rename '{name}': the run has no such series.{hint}")

    series_headings = [renamed.get(name, name) for name in old.names]
    regressor_names = [entry.name for entry in settings.exogenous if not entry.is_dummy]
    headings = series_headings + [renamed.get(name, name) for name in regressor_names]
    layout = open_source(source, settings, headings)
    _check_columns(layout, headings)

    series = [
        SeriesSettings(name=heading, transform=old.transforms[k], scale=old.scales[k])
        for k, heading in enumerate(series_headings)
    ]
    levels = read_levels(layout, settings.model_copy(update={"series": series}))

    sample = _release_rows(old, levels, end, layout.grid.name)
    table = cut_sample(levels._replace(names=old.names), sample.start, sample.stop)
    regressors = _exogenous_levels(layout, settings, renamed)
    return _with_exogenous(table, settings, regressors)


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


def _release_rows(old: Table, levels: Levels, end: str | None, source_name: str) -> range:
    """Return the rows of a release from the first date of `old`. They must cover all its dates."""
    calendar = levels.calendar
    usable = usable_rows(levels)

    start = _same_start(old.calendar, calendar, source_name)
    if start < usable[0]:
        raise InputError(
            f"{source_name} starts at {calendar.label(usable[0])} after transformation, later"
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


def _exogenous_levels(
    layout: Layout, settings: DataSettings, renamed: Mapping[str, str]
) -> Levels | None:
    """Return the regressors that are columns of the file, or None if there are none."""
    series = []
    for entry in settings.exogenous:
        if not entry.is_dummy:
            heading = renamed.get(entry.name, entry.name)
            series.append(
                SeriesSettings(name=heading, transform=entry.transform, scale=entry.scale)
            )
    if not series:
        return None

    for regressor in series:  # so that a missing column is reported under the right key
        find_column(layout, regressor.name, "data.exogenous")
    return read_levels(layout, settings.model_copy(update={"series": series}))


def _with_exogenous(table: Table, settings: DataSettings, regressors: Levels | None) -> Table:
    start = 0 if regressors is None else regressors.calendar.offset(table.calendar)
    exogenous = cut_exogenous(settings.exogenous, regressors, start, table.calendar)
    return replace(table, exogenous=exogenous)


def _without(columns: list[Column], names: list[str]) -> list[Column]:
    dropped = set(map(folded, names))
    kept = [column for column in columns if folded(column.name) not in dropped]
    if not kept:
        raise InputError("data.exogenous takes every column, which leaves no series to model.")
    return kept


def _row_within(calendar: Calendar, rows: range, text: str, key: str) -> int:
    """Return the row of the date `text`, which must be among `rows`."""
    row = calendar.position(text, key)
    if row not in rows:
        raise InputError(
            f"{key}: {text} is outside the data, which after transformation run from"
            f" {calendar.label(rows[0])} to {calendar.label(rows[-1])}."
        )
    return row


def _check_columns(layout: Layout, headings: list[str]) -> None:
    for heading in headings:
        try:
            find_column(layout, heading, "The run needs all its series")
        except InputError as error:
            raise InputError(f"{error} If it has a new name, say so: --rename OLD=NEW.") from None


def _same_start(old: Calendar, new: Calendar, name: str) -> int:
    """Return the position in `new` of the first date of `old`."""
    if new.frequency != old.frequency:
        raise InputError(
            f"The frequency of {name} is '{new.frequency}', but the run's is '{old.frequency}'."
        )
    start = new.position(old.label(0), "data.start")
    if new.label(start) != old.label(0):
        raise InputError(f"{name} dates its weeks by another weekday than the run's data.")
    return start
