"""All the vintages of a job's series, from whichever sources hold them."""

from hashlib import sha256
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from smc2mpi.data.cells.frames import frame_grid
from smc2mpi.data.cells.grid import Grid, as_text, folded, padded
from smc2mpi.data.cells.limits import without_collection
from smc2mpi.data.cells.source import file_grid
from smc2mpi.data.layout.parts import Layout, wrong_length
from smc2mpi.data.series.columns import Column, regressor_entries
from smc2mpi.data.series.levels import Source
from smc2mpi.data.vintages.dates import VintageDate
from smc2mpi.data.vintages.folder import read_folder
from smc2mpi.data.vintages.long_form import VINTAGE_HEADINGS, read_long
from smc2mpi.data.vintages.revisions import Found, Revisions
from smc2mpi.data.vintages.wide_form import read_heading, read_wide
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings
from smc2mpi.job.series import AS_THE_FILE_SAYS, SeriesSettings

if TYPE_CHECKING:
    import pandas as pd

_ROWS_SEARCHED = 30  # for the headings
_DIGEST_LENGTH = 16  # hexadecimal digits


class Archive(NamedTuple):
    """A job's series and regressors in every vintage."""

    dates: list[VintageDate]  # oldest first: each at which any of the sources has a vintage
    revisions: dict[str, Revisions]  # by name, each with its transformation
    series: list[SeriesSettings]
    regressors: list[SeriesSettings]

    def columns(self, entries: list[SeriesSettings], day: int) -> list[Column]:
        """Return those of the `entries` that had values on a day, with no trace of later ones."""
        columns = []
        for entry in entries:
            revisions = self.revisions[entry.name]
            levels = revisions.as_of(day)
            rows = np.flatnonzero(~np.isnan(levels))
            if len(rows) > 0:
                calendar = revisions.calendar.slice(rows[0], rows[-1] + 1)
                levels = levels[rows[0] : rows[-1] + 1]
                columns.append(
                    Column(entry.name, levels, calendar, revisions.transform, entry.scale)
                )
        return columns

    def digest(self, day: int) -> str:
        """Return a short hash of all that was public on a day."""
        hashed = sha256()
        for column in self.columns(self.series + self.regressors, day):
            hashed.update(f"{column.name} {column.calendar.label(0)}".encode())
            hashed.update(np.nan_to_num(column.values + 0.0, nan=np.inf).astype("<f8").tobytes())
        return hashed.hexdigest()[:_DIGEST_LENGTH]


def read_archive(settings: DataSettings, frame: "pd.DataFrame | None" = None) -> Archive:
    """Read the vintages that a job names. A `frame` takes the place of `data.vintages`."""
    main = settings.vintages if frame is None else frame
    regressors = regressor_entries(settings)
    if settings.series is None:
        found = [_read_source(_required(main), _for_reading(settings, None))]
        taken = {folded(entry.name) for entry in regressors}
        series = [
            SeriesSettings(name=name) for name in found[0].series if folded(name) not in taken
        ]
        groups = _groups(regressors)
    else:
        found = []
        series = settings.series
        groups = _groups(series + regressors)

    for group in groups:
        source = group[0].vintages or _required(main)
        found.append(_read_source(source, _for_reading(settings, group)))

    as_read = {name: own for source in found for name, own in source.series.items()}
    revisions = {
        entry.name: _with_transform(as_read[entry.name], entry, settings)
        for entry in series + regressors
    }
    # Where a month and its last day both name a vintage, the month's shorter label stands.
    labels = dict(sorted((date for source in found for date in source.dates), reverse=True))
    dates = [VintageDate(day, labels[day]) for day in sorted(labels)]
    return Archive(dates, revisions, series, regressors)


def _groups(entries: list[SeriesSettings]) -> list[list[SeriesSettings]]:
    """Group the entries that one reading of one source serves."""
    groups: dict[tuple[object, ...], list[SeriesSettings]] = {}
    for entry in entries:
        if entry.path is not None and entry.vintages is None:
            raise InputError(
                f"data.series: '{entry.name}' has a `path`, which holds only its latest values. "
                "Beside vintages, give it `vintages` instead."
            )
        groups.setdefault((entry.vintages, str(entry.keys_for_reading)), []).append(entry)
    return list(groups.values())


def _for_reading(settings: DataSettings, group: list[SeriesSettings] | None) -> DataSettings:
    """Return the settings by which to read a group, or else every series of `data.vintages`."""
    if group is not None:
        if group[0].vintages is not None:
            settings = DataSettings(transform=settings.transform)
        settings = settings.model_copy(update=group[0].keys_for_reading)
    return settings.model_copy(update={"series": group})


def _required(source: "Source | None") -> Source:
    if source is None:
        raise InputError(
            "data.vintages: this key is required. It names the file or the folder with the data "
            "as they were known at each date."
        )
    return source


def _read_source(source: Source, settings: DataSettings) -> Found:
    """Read a folder, a long table or a wide one."""
    if isinstance(source, str) and Path(source).is_dir():
        return read_folder(Path(source), settings)

    wanted = None if settings.series is None else [entry.name for entry in settings.series]
    with without_collection():
        grid = file_grid(source, settings, ()) if isinstance(source, str) else frame_grid(source)
        for position, row in enumerate(grid.rows[:_ROWS_SEARCHED]):
            if any(folded(cell) in VINTAGE_HEADINGS for cell in row.cells):
                return read_long(under_header(grid, position), settings, wanted)
            if any(read_heading(as_text(cell)) for cell in row.cells[1:]):
                return read_wide(under_header(grid, position), settings, wanted)
    raise InputError(
        f"{grid.name} has no vintages. It needs the columns series, date, vintage and value, or a "
        "column for each vintage, headed like GDPC1_20081030 or ROUTPUT08M10."
    )


def under_header(grid: Grid, position: int) -> Layout:
    """Return the rows below the header at this position."""
    names = [as_text(cell) for cell in grid.rows[position].cells]
    rows = grid.rows[position + 1 :]
    if not rows:
        raise InputError(f"{grid.name} has headings, but no values.")
    for row in rows:
        if any(row.cells[len(names) :]):
            raise wrong_length(grid, row, len(names))
    rows = [padded(row._replace(cells=row.cells[: len(names)]), len(names)) for row in rows]
    return Layout(grid, names, rows, date_columns=(), codes=None)


def _with_transform(
    revisions: Revisions, entry: SeriesSettings, settings: DataSettings
) -> Revisions:
    """Return a series with the transformation that the job gives it, or else its earliest file."""
    if revisions.calendar.frequency == "none":
        raise InputError(f"The vintages of '{entry.name}' have no dates that can be recognised.")
    if len(revisions.days) == 0:
        raise InputError(f"'{entry.name}' is empty in every vintage. Leave it out of data.series.")

    transform = revisions.transform or entry.transform or settings.transform
    if transform == AS_THE_FILE_SAYS:
        raise InputError(
            f"The transformation of '{entry.name}' is \"file\", but its vintages give none. Name "
            "the transformation in the job."
        )
    return revisions._replace(transform=transform)
