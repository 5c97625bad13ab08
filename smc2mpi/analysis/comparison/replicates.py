"""Grouping runs into models.

Runs that differ only by seed are replicates of one model. Runs that differ in any other key of the
job count as separate models.
"""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from smc2mpi.analysis.comparison.find_runs import Runs
from smc2mpi.arrays import Array
from smc2mpi.data.rounding import ROUNDING
from smc2mpi.record.stored import StoredRun

AVERAGE = "(average)"  # stands among the models' names for their mixture

_MOST_NAMES_JOINED = 3


def first_run(runs: Runs) -> StoredRun:
    """Return the first of the runs, which can stand for all in whatever they share."""
    return next(iter(runs.values()))


def forecast_horizon(replicates: Runs) -> int:
    """Return how far ahead a model forecast, which is 0 if it made no forecasts."""
    return first_run(replicates).problem.online_horizon


def group_by_model(runs: Runs) -> dict[str, Runs]:
    """Return the replicates of each model, under a name that is the model's alone."""
    groups: list[dict[str, StoredRun]] = []
    for name, run in runs.items():
        for group in groups:
            if _are_replicates(run, first_run(group)):
                group[name] = run
                break
        else:
            groups.append({name: run})

    short_names = [_shared_name(group) for group in groups]
    models: dict[str, Runs] = {}
    for short_name, group in zip(short_names, groups, strict=True):
        is_unique = short_names.count(short_name) == 1
        name = short_name if is_unique else "+".join(group)
        models[_unused_name(name, taken=[*models, AVERAGE])] = group
    return models


def find_copies(replicates: Runs) -> dict[str, str]:
    """Map the name of each run that repeats an earlier one's seed to the name of that one.

    The same job and seed give the same numbers, and pooling those would fake precision.
    """
    first_with_seed: dict[int, str] = {}
    copies = {}
    for name, run in replicates.items():
        if run.job.seed in first_with_seed:
            copies[name] = first_with_seed[run.job.seed]
        else:
            first_with_seed[run.job.seed] = name
    return copies


def is_same_model(one: StoredRun, other: StoredRun) -> bool:
    """Say whether two comparable runs have one statistical model, however they computed it."""
    order_matters = one.problem.model.impact.ordered
    if order_matters and one.table.names != other.table.names:
        return False

    one_model = one.job.model.model_dump(exclude={"order"})
    other_model = other.job.model.model_dump(exclude={"order"})
    return (
        one_model == other_model
        and one.job.prior == other.job.prior
        and one.table.lower_bounds == other.table.lower_bounds
        and one.table.exogenous.same_as(other.table.exogenous)
    )


def _are_replicates(one: StoredRun, other: StoredRun) -> bool:
    """Say whether two runs share their job but for its seed, their data and their prior."""
    if one.table.difference(other.table) or _vintage_digests(one) != _vintage_digests(other):
        return False
    reseeded_job = one.job.model_copy(update={"seed": other.job.seed})
    reseeded_problem = replace(one.problem, job=reseeded_job)
    if reseeded_problem.job_differences(other.problem):
        return False
    if not one.table.exogenous.same_as(other.table.exogenous):
        return False
    return all(map(_are_same_constants, one.problem.calibration, other.problem.calibration))


def _vintage_digests(run: StoredRun) -> list[str]:
    return [] if run.history.realtime is None else run.history.realtime.digests


def _are_same_constants(ours: Array, theirs: Array) -> bool:
    """Say whether constants of two priors agree, but for the rounding in their data."""
    return ours.shape == theirs.shape and np.allclose(ours, theirs, rtol=ROUNDING, atol=0)


def _shared_name(replicates: Runs) -> str:
    """Name a model: 'p4' for p4-seed1 and p4-seed2; for seed1 and seed2, the folder they are in."""
    if len(replicates) == 1:
        return next(iter(replicates))

    stems = []
    for name, run in replicates.items():
        without_seed = re.sub(r"(^|[-/])seed\d+$", "", name)
        stem = without_seed or run.folder.parent.name
        if stem not in stems:
            stems.append(stem)

    if len(stems) <= _MOST_NAMES_JOINED:
        return "+".join(stems)
    return f"{stems[0]}+{len(stems) - 1} more"


def _unused_name(name: str, taken: Collection[str]) -> str:
    while name in taken:
        name += "'"
    return name
