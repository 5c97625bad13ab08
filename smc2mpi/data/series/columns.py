"""Each of a job's series from the file or DataFrame that holds it, on that source's calendar."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from smc2mpi.arrays import Array
from smc2mpi.data.aggregation import Aggregation
from smc2mpi.data.cells.grid import folded
from smc2mpi.data.dates.calendar import Calendar, is_finer
from smc2mpi.data.layout.dating.timeline import find_timeline
from smc2mpi.data.layout.parts import Layout, find_column
from smc2mpi.data.series.levels import Source, open_source, read_levels
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings
from smc2mpi.job.reading import ReadingSettings
from smc2mpi.job.series import OwnFrame, SeriesSettings

_KEY_FOR_READING = re.compile(rf"\bdata\.({'|'.join(ReadingSettings.model_fields)})\b")


class Column(NamedTuple):
    """One series, untransformed, on a calendar of its own."""

    name: str
    values: Array  # (dates,)
    calendar: Calendar
    transform: str
    scale: float
    conversion: Aggregation | None = None  # how it was made from values of a higher frequency


def read_columns(
    settings: DataSettings, table: "Source | None"
) -> tuple[list[Column], list[Column]]:
    """Return the series and the regressors. Those without a `path` of their own are in `table`."""
    if settings.series is None:
        columns, regressors = _read_job_table(settings, _required(table))
        return _without(columns, [entry.name for entry in settings.exogenous]), regressors

    columns = []
    regressors = []
    plain = [entry for entry in settings.series if entry.is_plain]
    if plain or regressor_entries(settings):
        columns, regressors = _read_job_table(_with_series(settings, plain), _required(table))

    groups: dict[tuple[object, ...], list[SeriesSettings]] = {}
    for entry in settings.series:
        if not entry.is_plain:
            groups.setdefault(entry.way_of_reading, []).append(entry)
    for group in groups.values():
        path = group[0].path
        source = path.frame if isinstance(path, OwnFrame) else path or _required(table)
        with advice_for(group[0]):
            columns += read_group(group, source, settings)

    by_name = {column.name: column for column in columns}
    return [by_name[entry.name] for entry in settings.series], regressors


def regressor_entries(settings: DataSettings) -> list[SeriesSettings]:
    """Return the regressors that are columns of the job's table, as series to be read."""
    return [
        SeriesSettings(name=entry.name, transform=entry.transform, scale=entry.scale)
        for entry in settings.exogenous
        if not entry.is_dummy
    ]


def settings_for(entries: list[SeriesSettings], settings: DataSettings) -> DataSettings:
    """Return the settings that entries with the same `way_of_reading` ask for."""
    entry = entries[0]
    inherited = settings if entry.path is None else DataSettings(transform=settings.transform)
    return _with_series(inherited.model_copy(update=entry.keys_for_reading), entries)


def read_group(
    entries: list[SeriesSettings],
    source: Source,
    settings: DataSettings,
    layout: Layout | None = None,
) -> list[Column]:
    """Read entries with the same `way_of_reading`. `layout` is the source, if it is open already.

    A `frequency` may be that of the source's dates. It may also be a lower one, which the series
    have or are to be brought down to. The dates are then taken as they are.
    """
    names = [entry.name for entry in entries]
    stated = settings_for(entries, settings)
    if stated.frequency and (entries[0].frequency or entries[0].aggregation):
        as_dated = stated.model_copy(update={"frequency": None})
        finer_layout = _with_finer_dates(source, as_dated, stated.frequency)
        if finer_layout is not None:
            return _columns_of(finer_layout, as_dated)
    return _columns_of(layout or open_source(source, stated, names), stated)


def _with_finer_dates(source: Source, settings: DataSettings, frequency: str) -> Layout | None:
    """Open a source if its dates plainly have a higher frequency than this one."""
    with suppress(InputError):
        layout = open_source(source, settings, [entry.name for entry in settings.series or ()])
        if is_finer(find_timeline(layout, settings).calendar.frequency, frequency):
            return layout
    return None


@contextmanager
def advice_for(entry: SeriesSettings) -> Iterator[None]:
    """Make the reader's advice name the keys of this entry, and not those of `[data]`."""
    try:
        yield
    except InputError as error:
        if entry.path is None and not entry.keys_for_reading:
            raise
        message = _KEY_FOR_READING.sub(r"the series' `\1`", str(error))
        message = message.removeprefix("data.series: ")
        raise InputError(f"data.series: '{entry.name}': {message}") from None


def _read_job_table(settings: DataSettings, table: Source) -> tuple[list[Column], list[Column]]:
    """Return the series that `settings` lists, if any, or else all; and the regressors."""
    regressors = regressor_entries(settings)
    wanted = [*(settings.series or ()), *regressors]
    as_opened = settings if settings.series is None else _with_series(settings, wanted)
    layout = open_source(table, as_opened, [entry.name for entry in wanted])

    series = [] if settings.series == [] else _columns_of(layout, settings)
    if not regressors:
        return series, []
    for regressor in regressors:  # so that a missing column is reported under the right key
        find_column(layout, regressor.name, "data.exogenous")
    return series, _columns_of(layout, _with_series(settings, regressors))


def _columns_of(layout: Layout, settings: DataSettings) -> list[Column]:
    levels = read_levels(layout, settings)
    return [
        Column(name, levels.values[:, k], levels.calendar, levels.transforms[k], levels.scales[k])
        for k, name in enumerate(levels.names)
    ]


def _with_series(settings: DataSettings, entries: list[SeriesSettings]) -> DataSettings:
    return settings.model_copy(update={"series": entries})


def _required(table: "Source | None") -> Source:
    if table is None:
        raise InputError("data.path: this key is required. It names the data file.")
    return table


def _without(columns: list[Column], names: list[str]) -> list[Column]:
    dropped = set(map(folded, names))
    kept = [column for column in columns if folded(column.name) not in dropped]
    if not kept:
        raise InputError("data.exogenous takes every column, which leaves no series to model.")
    return kept
