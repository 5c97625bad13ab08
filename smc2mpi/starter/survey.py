"""What a data file holds, and which of its series a first job should take."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.data.dates.calendar import Calendar
from smc2mpi.data.layout.parts import Layout, find_column
from smc2mpi.data.series.cut import usable_rows
from smc2mpi.data.series.levels import Levels, every_series, open_source, read_levels
from smc2mpi.data.series.transforms import apply
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings
from smc2mpi.job.series import AS_THE_FILE_SAYS, SeriesSettings
from smc2mpi.starter.units import Suggestion, suggest

# Output, unemployment, prices, housing, a credit spread and a bond yield, in FRED-MD and FRED-QD.
_USUAL_SETS = (
    ("INDPRO", "UNRATE", "PCEPI", "HOUST", "BAAFFM", "GS5"),
    ("GDPC1", "UNRATE", "PCECTPI", "HOUST", "BAA10YM", "GS5"),
)
_MOST_SERIES, _MOST_TRIED = 6, 60


class Survey(NamedTuple):
    chosen: list[Suggestion]
    others: list[str]
    calendar: Calendar
    complete: Array  # (dates,) whether every chosen series has a transformed value
    stop: int  # after the last row with any value


def survey(file: Path, settings: DataSettings, series: Sequence[str]) -> Survey:
    """Of `series`, in which a comma may part two names; without any, of a few that suit."""
    if series:
        layout, names = _open_with(file, settings, list(series))
    else:
        layout = open_source(file, settings, ())
        names = _default_series(layout, settings)
    levels = _read(layout, settings, names, AS_THE_FILE_SAYS if layout.codes else "none")
    stop = usable_rows(levels).stop
    codes = levels.transforms if layout.codes else [None] * len(names)
    chosen = [
        suggest(name, column, code, levels.calendar.frequency)
        for name, column, code in zip(names, levels.values.T, codes, strict=True)
    ]
    values = [apply(x, one.transform, 1) for x, one in zip(levels.values.T, chosen, strict=True)]
    complete = np.asarray(np.isfinite(values).all(axis=0))
    taken = {layout.names[find_column(layout, name, "--series")] for name in names}
    others = [name for name in _on_offer(layout) if name not in taken]
    return Survey(chosen, others, levels.calendar, complete, stop)


def _with_series(settings: DataSettings, names: Sequence[str], transform: str) -> DataSettings:
    series = [SeriesSettings(name=name, transform=transform) for name in names]
    return settings.model_copy(update={"series": series})


def _read(layout: Layout, settings: DataSettings, names: Sequence[str], transform: str) -> Levels:
    return read_levels(layout, _with_series(settings, names, transform))


def _open_with(file: Path, settings: DataSettings, names: list[str]) -> tuple[Layout, list[str]]:
    """A name with commas is taken whole if the file has it, as Eurostat's may."""
    if not all(name.strip(", ") for name in names):
        raise InputError("--series: a name is empty.")
    try:
        layout = open_source(file, _with_series(settings, names, "none"), names)
    except InputError:  # the names help to find the sheet and the header
        parts = [part for name in names for part in _parts(name)]
        with suppress(InputError):
            if parts != names:
                return _open_with(file, settings, parts)
        raise
    parted = []
    for name in names:
        try:
            find_column(layout, name, "--series")
            parted.append(name.strip())
        except InputError:
            if "," not in name:
                raise
            parted += _parts(name)
    for name in parted:
        if parted.count(name) > 1:
            raise InputError(f"--series: '{name}' is listed twice.")
    return (layout, names) if parted == names else _open_with(file, settings, parted)


def _parts(name: str) -> list[str]:
    return list(filter(None, map(str.strip, name.split(","))))


def _on_offer(layout: Layout) -> list[str]:
    with suppress(InputError):  # about a column that is not among the chosen
        return list(layout.on_offer) or every_series(layout)
    return [name for k, name in enumerate(layout.names) if name and k not in layout.date_columns]


def _default_series(layout: Layout, settings: DataSettings) -> list[str]:
    """A usual set; or else the first that are clean, vary, and are nearly as long as any."""
    names = every_series(layout)
    for usual in _USUAL_SETS:
        if layout.codes and set(usual) <= set(names):
            return list(usual)
    counts, failures = {}, []
    for name in names[:_MOST_TRIED]:
        try:
            values = _read(layout, settings, [name], "none").values
        except InputError as failure:
            failures.append(failure)
            continue
        if len(set(seen := values[~np.isnan(values)])) > 1:
            counts[name] = len(seen)
    # In a small file all the series are meant, and one that cannot be read is to be mended.
    if failures and (len(names) <= _MOST_SERIES or not counts):
        raise failures[0]
    if not counts:
        raise InputError(f"{layout.grid.name} has no series that varies.")
    least = 0.8 * max(counts.values()) if len(counts) > _MOST_SERIES else 0
    return [name for name, count in counts.items() if count >= least][:_MOST_SERIES]
