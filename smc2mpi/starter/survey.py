"""What a data file holds, and which of its series a first job should take."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.data.dates.calendar import MONTHS_IN, Calendar
from smc2mpi.data.layout.dating.timeline import find_timeline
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
MOST_SERIES = 6
_MOST_TRIED = 60  # of the first columns of a wide file
_NEARLY_AS_LONG = 0.8  # as a share of the values of the longest series


class Survey(NamedTuple):
    """The series chosen from a file, and the rows in which they have values."""

    chosen: list[Suggestion]
    others: list[str]  # the names of the rest
    calendar: Calendar
    complete: Array  # (dates,) whether every chosen series has a transformed value
    stop: int  # after the last row with any value


def survey(
    file: Path, settings: DataSettings, series: Sequence[str], model_frequency: str = ""
) -> Survey:
    """Survey the named `series`, or a few that suit if none is named. A comma may part names.

    `model_frequency` is given if the model takes its dates from another file.
    """
    if series:
        layout, names = _open_with(file, settings, list(series))
    else:
        layout = open_source(file, settings, ())
        names = _candidates(layout, settings)[:MOST_SERIES]
    levels = _read(layout, settings, names, AS_THE_FILE_SAYS if layout.codes else "none")
    stop = usable_rows(levels).stop

    # A daily or weekly series is judged by its changes from one of the model's dates to the next.
    frequency = levels.calendar.frequency
    step = 1
    if model_frequency in MONTHS_IN and frequency not in MONTHS_IN:
        frequency = model_frequency
        step = max((levels.calendar.periods_per_year or 0) * MONTHS_IN[frequency] // 12, 1)

    chosen = []
    transformed = []
    for k, name in enumerate(names):
        column = levels.values[:, k]
        coded = levels.transforms[k] if layout.codes else None
        suggestion = suggest(name, column[::step], coded, frequency)
        chosen.append(suggestion)
        transformed.append(apply(column, suggestion.transform, 1))
    complete = np.asarray(np.isfinite(transformed).all(axis=0))

    taken = {layout.names[find_column(layout, name, "--series")] for name in names}
    others = [name for name in _series_in_file(layout) if name not in taken]
    return Survey(chosen, others, levels.calendar, complete, stop)


def candidate_series(file: Path, settings: DataSettings) -> list[str]:
    """Return the series from which to choose when none is named, in order of preference."""
    return _candidates(open_source(file, settings, ()), settings)


def file_frequency(file: Path, settings: DataSettings) -> str:
    """Return the frequency of a file's dates."""
    return find_timeline(open_source(file, settings, ()), settings).calendar.frequency


def listed_series(file: Path, settings: DataSettings) -> list[str]:
    """Return the names of all the series in a file."""
    return _series_in_file(open_source(file, settings, ()))


def has_series(file: Path, settings: DataSettings, name: str) -> bool:
    """Return whether a file that can be read has a series of this name."""
    try:
        layout = open_source(file, _with_series(settings, [name], "none"), [name])
        find_column(layout, name, "--series")
    except InputError:
        return False
    return True


def _with_series(settings: DataSettings, names: Sequence[str], transform: str) -> DataSettings:
    series = [SeriesSettings(name=name, transform=transform) for name in names]
    return settings.model_copy(update={"series": series})


def _read(layout: Layout, settings: DataSettings, names: Sequence[str], transform: str) -> Levels:
    return read_levels(layout, _with_series(settings, names, transform))


def _open_with(file: Path, settings: DataSettings, names: list[str]) -> tuple[Layout, list[str]]:
    """Return the file's layout, and the names split at those commas that part two series.

    A name with commas is taken whole if the file has it, as Eurostat's may. The names also help to
    find the sheet and the header, so the file is opened again whenever they change.
    """
    if not all(name.strip(", ") for name in names):
        raise InputError("--series: a name is empty.")

    try:
        layout = open_source(file, _with_series(settings, names, "none"), names)
    except InputError:
        all_split = split_at_commas(",".join(names))
        if all_split != names:
            with suppress(InputError):  # The first message has the names as the user gave them.
                return _open_with(file, settings, all_split)
        raise

    separate = _separate_names(layout, names)
    if separate == names:
        return layout, names
    return _open_with(file, settings, separate)


def _separate_names(layout: Layout, names: list[str]) -> list[str]:
    """Return the names, with each that the file lacks split at its commas."""
    separate = []
    for name in names:
        try:
            find_column(layout, name, "--series")
            separate.append(name.strip())
        except InputError:
            if "," not in name:
                raise
            separate += split_at_commas(name)

    for name in separate:
        if separate.count(name) > 1:
            raise InputError(f"--series: '{name}' is listed twice.")
    return separate


def split_at_commas(text: str) -> list[str]:
    return [part.strip() for part in text.split(",") if part.strip()]


def _series_in_file(layout: Layout) -> list[str]:
    """Return the names of all the file's series. A fault in one that was not chosen is no error."""
    with suppress(InputError):
        return list(layout.all_series) or every_series(layout)
    return [name for k, name in enumerate(layout.names) if name and k not in layout.date_columns]


def _candidates(layout: Layout, settings: DataSettings) -> list[str]:
    """Return a usual set; or else those that are clean, vary, and are nearly as long as any."""
    names = every_series(layout)
    for usual in _USUAL_SETS:
        if layout.codes and set(usual) <= set(names):
            return list(usual)

    lengths = {}  # of the series that vary
    failures = []
    for name in names[:_MOST_TRIED]:
        try:
            values = _read(layout, settings, [name], "none").values
        except InputError as failure:
            failures.append(failure)
            continue
        observed = values[~np.isnan(values)]
        if len(set(observed)) > 1:
            lengths[name] = len(observed)

    # In a small file all the series are meant, and one that cannot be read is to be mended.
    if failures and (len(names) <= MOST_SERIES or not lengths):
        raise failures[0]
    if not lengths:
        raise InputError(f"{layout.grid.name} has no series that varies.")
    if len(lengths) <= MOST_SERIES:
        return list(lengths)

    least_length = _NEARLY_AS_LONG * max(lengths.values())
    return [name for name, length in lengths.items() if length >= least_length]
