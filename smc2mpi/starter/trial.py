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
from smc2mpi.starter.job import RECOMMENDED_MODEL, data_settings, starter_job
from smc2mpi.starter.survey import MOST_SERIES, candidate_series


class SoundJob(NamedTuple):
    """The text of a job whose models have all passed the check, and those models by name."""

    text: str
    problems: dict[str, Problem]


def sound_job(file: Path, out: Path, series: Sequence[str], keys: Mapping[str, Any]) -> SoundJob:
    """Return a job for `file` that runs as it stands, or raise the `InputError` that prevents it.

    Series that the user named are taken or refused as they are. Of its own choice, `init` leaves
    out each that cannot join those before it, such as the last part of a total or a dummy.
    """

    def attempt(names: Sequence[str]) -> SoundJob:
        text = starter_job(file, out, names, keys)
        request = Request(tomllib.loads(text), data=None, overrides={"data.path": file}, only=None)
        return SoundJob(text, prepare_all(prepare_either, request))

    try:
        return attempt(series)
    except InputError as error:
        if series:
            raise
        refusal_of_all = error

    job = None
    taken: list[str] = []
    for name in candidate_series(file, data_settings(keys)):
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
