"""Trying a first job before it is written, and leaving out the default series that spoil it."""

import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from smc2mpi.errors import InputError
from smc2mpi.record.problem import Problem
from smc2mpi.reliability import warn
from smc2mpi.runner.batch import prepare_all
from smc2mpi.runner.prepare import prepare_either
from smc2mpi.runner.requests import Request
from smc2mpi.starter.files import JointSurvey, survey_files
from smc2mpi.starter.job import RECOMMENDED_MODEL, data_files, starter_job
from smc2mpi.starter.survey import MOST_SERIES, candidate_series


class SoundJob(NamedTuple):
    """The text of a job whose models have all passed the check, and those models by name."""

    text: str
    problems: dict[str, Problem]


def sound_job(
    paths: Sequence[Path], out: Path, series: Sequence[str], keys: Mapping[str, Any]
) -> SoundJob:
    """Return a job that runs as it stands, or raise the `InputError` that prevents it.

    Series that the user named are taken or refused as they are. Of its own choice, `init` leaves
    out each that cannot join those before it, such as the last part of a total or a dummy. It
    does so only for a single file.
    """
    files = data_files(paths, keys)

    def attempt(names: Sequence[str]) -> SoundJob:
        surveyed = survey_files(files, names)
        text = starter_job(surveyed, out)
        request = Request(_with_given_paths(text, surveyed), data=None, overrides={}, only=None)
        return SoundJob(text, prepare_all(prepare_either, request))

    try:
        return attempt(series)
    except InputError as error:
        if series or len(files) > 1:
            raise
        refusal_of_all = error

    job = None
    taken: list[str] = []
    for name in candidate_series(files[0].path, files[0].settings):
        try:
            job = attempt([*taken, name])
        except InputError as refusal:
            cause = str(refusal).removeprefix(f"{RECOMMENDED_MODEL.name}: ")
            warn(f"'{name}' is left out, since a job with it would be refused: {cause}")
            continue

        taken.append(name)
        if len(taken) == MOST_SERIES:
            break

    if job is None:
        raise refusal_of_all
    return job


def _with_given_paths(text: str, surveyed: JointSurvey) -> dict[str, Any]:
    """Return a job's keys with the paths as the user gave them, since it has no folder yet."""
    job = tomllib.loads(text)
    job["data"]["path"] = surveyed.main.path
    for entry in job["data"]["series"]:
        if "path" in entry:
            entry["path"] = surveyed.own_files[entry["name"]].path
    return job
