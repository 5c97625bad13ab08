"""A survey of several data files, of which one gives the model its dates.

That main file is the first of those with the highest of the frequencies monthly, quarterly and
annual. The series of the other files get a `path` of their own.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from smc2mpi.data.dates.calendar import MONTHS_IN, Calendar
from smc2mpi.errors import InputError, suggestion
from smc2mpi.job.data import DataSettings
from smc2mpi.starter.survey import (
    Survey,
    candidate_series,
    file_frequency,
    has_series,
    listed_series,
    split_at_commas,
    survey,
)

# A faster series may begin within a period, and its first change needs a whole one before.
_PERIODS_LOST_BY_AGGREGATION = 2


class DataFile(NamedTuple):
    """A file, and the keys for reading it: as the user gave them, and validated."""

    path: Path
    keys: dict[str, Any]
    settings: DataSettings


class JointSurvey(NamedTuple):
    """The series chosen from all files, on the dates of the main one."""

    main: DataFile
    found: Survey
    own_files: dict[str, DataFile]  # by name, for each series from another file


def survey_files(files: Sequence[DataFile], series: Sequence[str]) -> JointSurvey:
    """Survey the named `series`. By default take the main file's, and one from each other file."""
    if len(files) == 1:
        return JointSurvey(files[0], survey(files[0].path, files[0].settings, series), {})

    main = min(files, key=_months_in_a_period)
    others = [file for file in files if file is not main]
    sources = _named_sources([main, *others], series) if series else _default_sources(main, others)

    found = survey(main.path, main.settings, _names_from(main, sources))
    chosen = {entry.name: entry for entry in found.chosen}
    complete = found.complete.copy()
    for file in others:
        own = survey(file.path, file.settings, _names_from(file, sources), found.calendar.frequency)
        chosen |= {entry.name: entry for entry in own.chosen}
        complete[: _first_covered_row(own, found.calendar)] = False

    found = found._replace(chosen=[chosen[name] for name in sources], complete=complete)
    own_files = {name: file for name, file in sources.items() if file is not main}
    return JointSurvey(main, found, own_files)


def _months_in_a_period(file: DataFile) -> float:
    return MONTHS_IN.get(file_frequency(file.path, file.settings), np.inf)


def _default_sources(main: DataFile, others: list[DataFile]) -> dict[str, DataFile]:
    """Return the file of each series to take, by name, in Cholesky order."""
    sources = {entry.name: main for entry in survey(main.path, main.settings, ()).chosen}
    for file in others:
        new = [name for name in candidate_series(file.path, file.settings) if name not in sources]
        if not new:
            raise InputError(f"{file.path} has no series whose name the other files lack.")
        sources[new[0]] = file
    return sources


def _named_sources(files: list[DataFile], series: Sequence[str]) -> dict[str, DataFile]:
    """Return the first of the files that has each name. A comma may part names."""
    names = []
    for text in series:
        is_whole = "," not in text or _first_with(text, files) is not None
        names += [text.strip()] if is_whole else split_at_commas(text)

    sources = {}
    for name in names:
        if name in sources:
            raise InputError(f"--series: '{name}' is listed twice.")
        source = _first_with(name, files)
        if source is None:
            known = [known for file in files for known in listed_series(file.path, file.settings)]
            raise InputError(f"--series: none of the files has '{name}'.{suggestion(name, known)}")
        sources[name] = source
    return sources


def _first_with(name: str, files: list[DataFile]) -> DataFile | None:
    return next((file for file in files if has_series(file.path, file.settings, name)), None)


def _names_from(file: DataFile, sources: dict[str, DataFile]) -> list[str]:
    names = [name for name, source in sources.items() if source is file]
    if not names:
        raise InputError(f"--series takes nothing from {file.path}. Leave that file out.")
    return names


def _first_covered_row(own: Survey, model: Calendar) -> int:
    """Return the first row of the model's calendar by which another file's series have begun."""
    if "none" in (own.calendar.frequency, model.frequency):
        return 0

    first_complete = int(own.complete.argmax())
    is_slower = MONTHS_IN.get(own.calendar.frequency, 0) > MONTHS_IN.get(model.frequency, np.inf)
    if is_slower:  # Its first value is known once that period is over.
        first_complete += 1
    day = own.calendar.slice(first_complete, first_complete + 1).axis()[0]
    row = model.position(str(day), "data.start")

    if model.frequency in MONTHS_IN and own.calendar.frequency not in MONTHS_IN:
        row += _PERIODS_LOST_BY_AGGREGATION
    return max(row, 0)
