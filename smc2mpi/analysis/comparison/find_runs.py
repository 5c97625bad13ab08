"""From the folders that a user names to results with short distinct names, grouped by model."""

import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from smc2mpi.analysis.summary.diagnostics import find_warnings
from smc2mpi.errors import InputError
from smc2mpi.record.stored import Stored, StoredRun
from smc2mpi.storage.folder import run_folders

AVERAGE = "(average)"  # stands among the models' names for their mixture

Found = Mapping[str, Stored]
Runs = Mapping[str, StoredRun]


def find_folders(places: Sequence[str | os.PathLike[str]]) -> dict[str, Path]:
    """Every run and fit in `places`, each once, named by the end of its path."""
    if not places:
        raise InputError("Name at least one folder.")
    paths: dict[Path, Path] = {}
    for place in places:
        if not isinstance(place, str | os.PathLike):
            raise InputError(
                f"Give each folder's path as an argument, not a {type(place).__name__}."
            )
        for path in _folders_in(Path(place)):
            paths.setdefault(path.resolve(), path)
    whole = [Path(os.path.abspath(path)).parts for path in paths.values()]
    names = [_shortest_name(parts, whole) for parts in whole]
    return dict(zip(names, paths.values(), strict=True))


def by_model(runs: Runs) -> dict[str, Runs]:
    """Runs that differ only by seed, under one name."""
    groups: list[dict[str, StoredRun]] = []
    for name, run in runs.items():
        for group in groups:
            if _are_replicates(run, next(iter(group.values()))):
                group[name] = run
                break
        else:
            groups.append({name: run})
    wanted = [_shared_name(group) for group in groups]
    models: dict[str, Runs] = {}
    for name, group in zip(wanted, groups, strict=True):
        distinct = name if wanted.count(name) == 1 else "+".join(group)
        models[_unused(distinct, [*models, AVERAGE])] = group
    return models


def named_warnings(runs: Found) -> list[str]:
    """Each warning once, after the names of those it concerns unless it concerns them all."""
    concerned: dict[str, list[str]] = {}
    for name, results in runs.items():
        for text in find_warnings(results):
            concerned.setdefault(text, []).append(name)
    return [
        text if len(names) == len(runs) else f"{', '.join(names)}: {text}"
        for text, names in concerned.items()
    ]


def _folders_in(place: Path) -> list[Path]:
    paths = [folder.path for folder in run_folders(place)]
    return sorted(paths, key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(20), path.name))


def _shortest_name(parts: tuple[str, ...], among: list[tuple[str, ...]]) -> str:
    length = 1
    while sum(other[-length:] == parts[-length:] for other in among) > 1 and length < len(parts):
        length += 1
    return Path(*parts[-length:]).as_posix()


def _are_replicates(one: StoredRun, other: StoredRun) -> bool:
    reseeded = one.job.model_copy(update={"seed": other.job.seed})
    differences = replace(one.problem, job=reseeded).job_differences(other.problem)
    same_regressors = one.table.exogenous.same_as(other.table.exogenous)
    return (
        not differences
        and same_regressors
        and all(map(np.array_equal, one.problem.calibration, other.problem.calibration))
    )


def _shared_name(group: Runs) -> str:
    """'p4' for p4-seed1 and p4-seed2; for seed1 and seed2, the name of the folder they are in."""
    if len(group) == 1:
        return next(iter(group))
    stems = [
        re.sub(r"(^|[-/])seed\d+$", "", name) or run.folder.parent.name
        for name, run in group.items()
    ]
    distinct = list(dict.fromkeys(stems))
    return "+".join(distinct) if len(distinct) <= 3 else f"{distinct[0]}+{len(distinct) - 1} more"


def _unused(name: str, taken: Collection[str]) -> str:
    while name in taken:
        name += "'"
    return name
