"""Vintages as a folder of ordinary data files, each with its date in its name."""

from functools import partial
from pathlib import Path

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.data.cells.grid import folded
from smc2mpi.data.dates.calendar import Calendar
from smc2mpi.data.series.levels import Levels, every_series, open_source, read_levels
from smc2mpi.data.vintages.dates import VintageDate, date_in_name
from smc2mpi.data.vintages.revisions import Found, Revisions, as_dated, of_series
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings
from smc2mpi.job.series import SeriesSettings
from smc2mpi.waiting import now_doing


def read_folder(folder: Path, settings: DataSettings) -> Found:
    """Return the series that `settings` lists, or else all those of the earliest file.

    A file that lacks a series is no release of it, so the series stays as it was.
    """
    files = _dated_files(folder)
    entries = settings.series
    releases: dict[str, dict[int, Levels]] = {}  # by series and day
    seen_names: dict[str, None] = {}
    for date, path in files:
        now_doing(f"reading {path.name}")
        layout = open_source(path, settings, [entry.name for entry in entries or ()])
        entries = entries or [SeriesSettings(name=name) for name in every_series(layout)]
        seen_names |= dict.fromkeys(layout.all_series or layout.names)

        present = [entry for entry in entries if folded(entry.name) in layout.positions]
        if not present:
            continue
        of_present = settings.model_copy(update={"series": present})
        levels = as_dated(partial(read_levels, layout), of_present)
        for name in levels.names:
            if date.day in releases.setdefault(name, {}):
                raise InputError(f"{folder} has '{name}' in two files of {date.label}. Remove one.")
            releases[name][date.day] = levels

    series = {}
    for entry in entries or ():
        if entry.name not in releases:
            of_series(seen_names, entry.name, str(folder))  # This refuses it, with a hint.
        series[entry.name] = _revisions(entry.name, releases[entry.name], folder)
    return Found([date for date, _ in files], series)


def _dated_files(folder: Path) -> list[tuple[VintageDate, Path]]:
    """Return the files with a date in their names, oldest first. Hidden ones do not count."""
    try:
        paths = [path for path in folder.iterdir() if path.is_file()]
    except OSError as error:
        raise InputError(f"Cannot read the folder {folder}: {error.strerror}.") from None

    dates = {path: date_in_name(path.name) for path in paths if path.name[0] not in ".~"}
    files = sorted((date, path) for path, date in dates.items() if date is not None)
    if not files:
        raise InputError(f"{folder} has no file with a date in its name, like 2021-04.csv.")
    return files


def _revisions(name: str, releases: dict[int, Levels], folder: Path) -> Revisions:
    """Put the releases of one series, by day, on one calendar."""
    earliest = next(iter(releases.values()))
    calendars = [levels.calendar for levels in releases.values()]
    for other in calendars:
        if other.frequency != calendars[0].frequency or not other.is_in_step_with(calendars[0]):
            raise InputError(f"{folder}: its files date '{name}' in different ways.")

    starts = [calendars[0].offset(other) for other in calendars]
    stops = [start + len(other) for start, other in zip(starts, calendars, strict=True)]
    calendar = calendars[0].slice(min(starts), max(stops))

    vintages = [(day, _on(calendar, levels, name)) for day, levels in releases.items()]
    vintages = [(day, values) for day, values in vintages if not np.isnan(values).all()]
    transform = earliest.transforms[earliest.names.index(name)]
    return Revisions.of_vintages(calendar, vintages)._replace(transform=transform)


def _on(calendar: Calendar, levels: Levels, name: str) -> Array:
    """Return the (dates,) levels of one series on a calendar that spans their own."""
    values = np.full(len(calendar), np.nan)
    first = calendar.offset(levels.calendar)
    values[first : first + len(levels.calendar)] = levels.values[:, levels.names.index(name)]
    return values
