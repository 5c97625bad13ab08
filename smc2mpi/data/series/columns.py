"""Each of a job's series from the file or DataFrame that holds it, on that source's calendar."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import NamedTuple

from smc2mpi.arrays import Array
from smc2mpi.data.aggregation import Aggregation
from smc2mpi.data.dates.calendar import Calendar, is_finer
from smc2mpi.data.layout.parts import Layout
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


def columns_of(layout: Layout, settings: DataSettings) -> list[Column]:
    """Return the series that `settings` lists, or else all that the layout has."""
    levels = read_levels(layout, settings)
    return [
        Column(name, levels.values[:, k], levels.calendar, levels.transforms[k], levels.scales[k])
        for k, name in enumerate(levels.names)
    ]


def read_alike(entries: Sequence[SeriesSettings]) -> list[list[SeriesSettings]]:
    """Group the entries that have the same source and the same keys for reading it."""
    groups: dict[tuple[object, ...], list[SeriesSettings]] = {}
    for entry in entries:
        key = (entry.path, str(entry.keys_for_reading), entry.aggregation is None)
        groups.setdefault(key, []).append(entry)
    return list(groups.values())


def own_source(entry: SeriesSettings) -> "Source | None":
    """Return the file or DataFrame that an entry names, if any."""
    return entry.path.frame if isinstance(entry.path, OwnFrame) else entry.path


def open_for(
    entries: list[SeriesSettings], source: Source, settings: DataSettings
) -> tuple[Layout, DataSettings]:
    """Open a source for entries that are read alike, and return the settings that read them.

    A `frequency` may be that of the source's dates. It may also be a lower one, which the series
    have or are to be brought down to. The dates are then taken as they are.
    """
    entry = entries[0]
    names = [entry.name for entry in entries]
    inherited = settings if entry.path is None else DataSettings(transform=settings.transform)
    stated = inherited.model_copy(update=entry.keys_for_reading | {"series": entries})
    if stated.frequency is None or not (entry.frequency or entry.aggregation):
        return open_source(source, stated, names), stated

    try:
        layout = open_source(source, stated, names)
        read_levels(layout, stated)
    except InputError:
        for frequency in dict.fromkeys([inherited.frequency, None]):
            as_dated = stated.model_copy(update={"frequency": frequency})
            with suppress(InputError):
                layout = open_source(source, as_dated, names)
                if is_finer(read_levels(layout, as_dated).calendar.frequency, stated.frequency):
                    return layout, as_dated
        raise
    return layout, stated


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
