"""A run's series from the files of a new release: which file holds each, and what stays as stored.

A file holds a series if it has its name at the frequency that the run read it at. So a quarterly
file that also has averages of the run's monthly series is no release of those.
"""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np

from smc2mpi.data.dates.calendar import Calendar, is_finer
from smc2mpi.data.layout.parts import find_column
from smc2mpi.data.series.columns import (
    Column,
    advice_for,
    read_group,
    regressor_entries,
    settings_for,
)
from smc2mpi.data.series.frequencies import DAYS, at_lower_frequency
from smc2mpi.data.series.levels import Source, open_source
from smc2mpi.data.series.merge import DEFAULT_METHOD, on_dates_of
from smc2mpi.data.series.transforms import ROWS_LOST
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings
from smc2mpi.job.series import FRAME_AS_PATH, SeriesSettings

# Series that came from one source at one frequency: their entries, by their names in the run. An
# entry has the name that the series has in the release.
_Group = dict[str, SeriesSettings]


class _Offer(NamedTuple):
    """What one source has of one group."""

    columns: dict[str, Column]
    lack: InputError | None  # why it does not have them all


def released_columns(
    settings: DataSettings, old: Table, sources: Sequence[Source], renamed: Mapping[str, str]
) -> dict[str, Column]:
    """Return the series and regressors of `old` that the sources hold, each at its own frequency.

    Series that were read together must come together: one that is absent has likely been renamed.
    """
    groups = _groups(settings, old, renamed)
    offers = [[_offer(source, group, settings, old) for group in groups] for source in sources]
    for source, of_source in zip(sources, offers, strict=True):
        if not any(offer.columns for offer in of_source):
            raise _refusal_of_source(source, groups, of_source, settings)

    columns = {}
    for g, group in enumerate(groups):
        giving = [s for s in range(len(sources)) if offers[s][g].columns]
        if not giving:
            continue
        for name, entry in group.items():
            holders = [s for s in giving if name in offers[s][g].columns]
            if not holders:
                raise InputError(str(offers[giving[0]][g].lack))
            ranks = {s: _rank(sources[s], offers[s], g, entry, settings) for s in holders}
            best = _best_holder(name, ranks, sources)
            columns[name] = offers[best][g].columns[name]
            if len(groups) > 1 or len(sources) > 1:  # Otherwise the table's own dates tell.
                _refuse_shorter_history(columns[name], old, _name_of(sources[best]))
    return columns


def stored_column(old: Table, name: str) -> Column:
    """Return a series or a regressor as the run has it, at its own frequency."""
    if name not in old.names:
        regressor = old.exogenous.regressors[old.exogenous.regressor_names.index(name)]
        first = regressor.first_level_row
        dates = old.calendar.slice(first, first + len(regressor.levels))
        return Column(name, regressor.levels, dates, regressor.transform, regressor.scale)

    k = old.names.index(name)
    dates = old.calendar.slice(len(old.values) - len(old.levels), len(old.values))
    conversion = old.conversions.get(name)
    column = Column(name, old.levels[:, k], dates, old.transforms[k], old.scales[k], conversion)
    if name in old.aggregations:
        return at_lower_frequency(column, _own_calendar(old, name), DEFAULT_METHOD)
    return column


def _groups(settings: DataSettings, old: Table, renamed: Mapping[str, str]) -> list[_Group]:
    stated = {entry.name: entry for entry in settings.series or ()}
    entries = []
    for k, name in enumerate(old.names):
        keys = {"transform": old.transforms[k], "scale": old.scales[k]}
        if name in old.aggregations:
            keys["frequency"] = old.aggregations[name].frequency
        entries.append((stated.get(name) or SeriesSettings(name=name)).model_copy(update=keys))

    groups: dict[tuple[object, ...], _Group] = {}
    for entry in entries + regressor_entries(settings):
        # A stored job does not tell which series shared a DataFrame.
        own_frame = entry.name if str(entry.path) == FRAME_AS_PATH else None
        heading = renamed.get(entry.name, entry.name)
        group = groups.setdefault((*entry.way_of_reading, own_frame), {})
        group[entry.name] = entry.model_copy(update={"name": heading})
    return list(groups.values())


def _offer(source: Source, group: _Group, settings: DataSettings, old: Table) -> _Offer:
    """Read what a source has of a group. A bad cell in one of its series is refused at once."""
    entries = list(group.values())
    try:
        headings = [entry.name for entry in entries]
        layout = open_source(source, settings_for(entries, settings), headings)
    except InputError as error:  # The group's keys for reading may be meant for another file.
        return _Offer({}, error)

    lacks = []
    present = {}
    for name, entry in group.items():
        try:
            find_column(layout, entry.name, "The run needs all its series")
            present[name] = entry
        except InputError as error:
            lacks.append(InputError(f"{error} If it has a new name, say so: --rename OLD=NEW."))

    columns = {}
    if present:
        with advice_for(entries[0]):
            read = read_group(list(present.values()), source, settings, layout)
        for (name, entry), column in zip(present.items(), read, strict=True):
            try:
                columns[name] = _as_before(column._replace(name=name), entry, old, layout.grid.name)
            except InputError as error:
                lacks.append(error)
    return _Offer(columns, lacks[0] if lacks else None)


def _as_before(column: Column, entry: SeriesSettings, old: Table, source_name: str) -> Column:
    """Return a released column at the frequency that it has in the run, if it came by the same."""
    target = _own_calendar(old, column.name)
    found = column.calendar.frequency
    conversion = old.conversions.get(column.name)
    expected = conversion.frequency if conversion else target.frequency
    sets_the_weeks = found == expected == "weekly" and entry.path is None and not conversion
    if sets_the_weeks and not target.is_in_step_with(column.calendar):
        raise InputError(f"{source_name} dates its weeks by another weekday than the run's data.")

    if found == target.frequency or is_finer(found, target.frequency):
        column = on_dates_of(column, target, entry.aggregation or DEFAULT_METHOD)
        found = column.conversion.frequency if column.conversion else target.frequency
        is_regressor = column.name not in old.names
        if found == expected or is_regressor or (conversion and {found, expected} <= set(DAYS)):
            return column
    raise InputError(
        f"The frequency of '{entry.name}' in {source_name} is '{found}', but the run's is "
        f"'{expected}'."
    )


def _own_calendar(old: Table, name: str) -> Calendar:
    """Return a calendar of the frequency at which a series enters the model."""
    if name in old.aggregations:
        return Calendar(old.aggregations[name].frequency, first=0, length=0)
    return old.calendar


def _refusal_of_source(
    source: Source, groups: list[_Group], offers: list[_Offer], settings: DataSettings
) -> InputError:
    """Return why a source holds nothing, as seen from the group that it was likely meant for."""
    if len(groups) == 1:
        return InputError(str(offers[0].lack))
    is_namesake = [_is_namesake(source, next(iter(group.values())), settings) for group in groups]
    lack = offers[int(np.argmax(is_namesake))].lack
    return InputError(f"None of the run's series can be taken from {_name_of(source)}. {lack}")


def _rank(
    source: Source, offers: list[_Offer], g: int, entry: SeriesSettings, settings: DataSettings
) -> tuple[bool, int, int]:
    """Return how well a source stands for group g: by its name, and by what else it holds."""
    of_group = len(offers[g].columns)
    of_others = sum(len(offer.columns) for offer in offers) - of_group
    return _is_namesake(source, entry, settings), of_group, -of_others


def _best_holder(
    name: str, ranks: Mapping[int, tuple[bool, int, int]], sources: Sequence[Source]
) -> int:
    best = [s for s, rank in ranks.items() if rank == max(ranks.values())]
    if len(best) > 1:
        names = " and ".join(_name_of(sources[s]) for s in best)
        raise InputError(f"'{name}' is in more than one source: {names}. Give only one of them.")
    return best[0]


def _is_namesake(source: Source, entry: SeriesSettings, settings: DataSettings) -> bool:
    """Return whether a source has the name of the file that the job names for a series."""
    return _name_of(source) == Path(str(entry.path or settings.path)).name


def _name_of(source: Source) -> str:
    return Path(source).name if isinstance(source, str | PathLike) else "the DataFrame"


def _refuse_shorter_history(column: Column, old: Table, source_name: str) -> None:
    """Refuse a series whose source does not span the dates at which the run has values of it."""
    if column.name not in old.names:
        return
    k = old.names.index(column.name)
    rows = np.flatnonzero(~np.isnan(old.values[:, k]))[[0, -1]]
    first, last = (column.calendar.position(old.period_label(row, k), "data") for row in rows)
    if first < ROWS_LOST[column.transform] or last >= len(column.calendar):
        span = f"{column.calendar.label(0)} to {column.calendar.label(len(column.calendar) - 1)}"
        raise InputError(
            f"{source_name} has '{column.name}' from {span}, but the run has its transformed "
            f"values from {old.period_label(rows[0], k)} to {old.period_label(rows[1], k)}. Give "
            "the whole history: an update cannot take dates away."
        )
