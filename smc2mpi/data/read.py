"""Reading a job's data, and a later release of them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from smc2mpi.data.cells.grid import folded
from smc2mpi.data.dates.calendar import Calendar
from smc2mpi.data.layout.parts import Layout, find_column
from smc2mpi.data.series.cut import cut_sample, first_complete_row, usable_rows
from smc2mpi.data.series.levels import Levels, Source, open_source, read_levels
from smc2mpi.data.series.regressors import cut_exogenous
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError, suggestion
from smc2mpi.job.data import DataSettings
from smc2mpi.job.series import SeriesSettings

if TYPE_CHECKING:
    import pandas as pd


def read_table(settings: DataSettings, frame: "pd.DataFrame | None" = None) -> Table:
    """The transformed sample from `frame` if given, or else from the file `settings.path`."""
    source = settings.path if frame is None else frame
    if source is None:
        raise InputError("data.path: this key is required. It names the data file.")
    columns = [entry.name for entry in settings.exogenous if not entry.is_dummy]
    layout = open_source(source, settings, [e.name for e in settings.series or ()] + columns)
    levels, given = read_levels(layout, settings), _exogenous_levels(layout, settings, {})
    if settings.series is None:
        levels = _without(levels, [entry.name for entry in settings.exogenous])
    calendar, rows = levels.calendar, usable_rows(levels)
    if settings.start is None:
        start = first_complete_row(levels)
        if given is not None:  # The first row is an initial one, which needs no regressor.
            start = max(start, first_complete_row(given) - 1)
    else:
        start = _row_within(calendar, rows, settings.start, "data.start")
    last = rows[-1]
    if settings.end is not None:
        last = _row_within(calendar, rows, settings.end, "data.end")
    if last < start:
        raise InputError(
            f"data.end: {settings.end} is before the start of the sample, {calendar.label(start)}."
        )
    return _with_exogenous(cut_sample(levels, start, last + 1), settings, given, start)


def read_release(
    settings: DataSettings, old: Table, source: Source, end: str | None, renamed: Mapping[str, str]
) -> Table:
    """The series of `old` from a later release, from the same first date to `end` or its last row.

    Names, order, transformations and scales stay those of `old`. `renamed` maps a name in `old` to
    that in `source`. Of `settings`, only `exogenous` and the keys on reading a file count.
    """
    for name in renamed:
        if name not in (*old.names, *old.exogenous.names):
            hint = suggestion(name, old.names)
            raise InputError(f"Cannot rename '{name}': the run has no such series.{hint}")
    headings = [renamed.get(name, name) for name in old.names]
    columns = [renamed.get(e.name, e.name) for e in settings.exogenous if not e.is_dummy]
    layout = open_source(source, settings, headings + columns)
    _check_columns(layout, headings + columns)
    series = [
        SeriesSettings(name=heading, transform=transform, scale=scale)
        for heading, transform, scale in zip(headings, old.transforms, old.scales, strict=True)
    ]
    levels = read_levels(layout, settings.model_copy(update={"series": series}))
    calendar, rows = levels.calendar, usable_rows(levels)

    start = _same_start(old.calendar, calendar, layout.grid.name)
    if start < rows[0]:
        raise InputError(
            f"{layout.grid.name} starts at {calendar.label(rows[0])} after transformation, later"
            f" than the run's data at {calendar.label(start)}. Give the whole history."
        )
    last = rows[-1] if end is None else _row_within(calendar, rows, end, "end")
    old_last = start + len(old.calendar) - 1
    if last < old_last:
        raise InputError(
            f"The new data end at {calendar.label(last)}, earlier than the run's data at"
            f" {calendar.label(old_last)}. An update cannot take dates away."
        )
    table = cut_sample(levels._replace(names=old.names), start, last + 1)
    return _with_exogenous(table, settings, _exogenous_levels(layout, settings, renamed), start)


def _exogenous_levels(
    layout: Layout, settings: DataSettings, renamed: Mapping[str, str]
) -> Levels | None:
    series = [
        SeriesSettings(name=renamed.get(e.name, e.name), transform=e.transform, scale=e.scale)
        for e in settings.exogenous
        if not e.is_dummy
    ]
    for entry in series:
        find_column(layout, entry.name, "data.exogenous")
    return read_levels(layout, settings.model_copy(update={"series": series})) if series else None


def _with_exogenous(
    table: Table, settings: DataSettings, given: Levels | None, start: int
) -> Table:
    return replace(table, exogenous=cut_exogenous(settings.exogenous, given, start, table.calendar))


def _without(levels: Levels, names: list[str]) -> Levels:
    kept = [k for k, name in enumerate(levels.names) if folded(name) not in map(folded, names)]
    if not kept:
        raise InputError("data.exogenous takes every column, which leaves no series to model.")
    return levels._replace(
        values=levels.values[:, kept],
        names=tuple(levels.names[k] for k in kept),
        transforms=tuple(levels.transforms[k] for k in kept),
        scales=tuple(levels.scales[k] for k in kept),
    )


def _row_within(calendar: Calendar, rows: range, text: str, key: str) -> int:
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
    """The position in `new` of the first date of `old`."""
    if new.frequency != old.frequency:
        raise InputError(
            f"The frequency of {name} is '{new.frequency}', but the run's is '{old.frequency}'."
        )
    start = new.position(old.label(0), "data.start")
    if new.label(start) != old.label(0):
        raise InputError(f"{name} dates its weeks by another weekday than the run's data.")
    return start
