"""Reads a new release of a run's data, and checks that the run can be carried on to it."""

from dataclasses import replace

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError
from smc2mpi.model.calibration import resolutions
from smc2mpi.model.checks import IncompleteStart, check_table
from smc2mpi.model.held import find_held
from smc2mpi.record.notes import find_notes
from smc2mpi.record.problem import Problem, ReplayProblem, RunProblem
from smc2mpi.runner.driver import Driver
from smc2mpi.runner.requests import Release
from smc2mpi.runner.resources import check_disk


def with_release(old: Problem, release: Release, driver: Driver) -> Problem:
    """Return the run's problem on the new data, and say what has changed. For the root alone.

    The series, their transformations, the first date and the priors stay as they were.
    """
    from smc2mpi.data.read import read_release

    if not isinstance(old, RunProblem):
        raise InputError(f"{driver.folder.path} holds a fit. Only a run can be updated: fit again.")
    if isinstance(old, ReplayProblem):
        raise InputError(
            f"{driver.folder.path} holds a replay. Add the release to its vintages, and repeat the "
            "`replay` command."
        )

    table = read_release(
        old.job.data, old.table, release.sources, release.end, release.renamed, driver.progress.say
    )
    try:
        check_table(table, old.job.model.lags)
    except IncompleteStart as refusal:
        cause, _later_start = refusal.args
        raise InputError(f"{cause}. Fill the cell in, or start a new run.") from None

    new = continued_problem(old, table)
    _refuse_shorter_data(old, new)
    check_disk(new, driver.folder.path)

    for line in _changes_in_words(old, new):
        driver.progress.say(line)
    driver.warn_early([text for text in new.warnings() if text not in old.warnings()])
    return new


def continued_problem(old: Problem, table: Table) -> Problem:
    """Return a problem with the priors of `old`, on a later table with the same first date."""
    from smc2mpi.data.changes import without_rounding

    table = without_rounding(old.table, table)
    table = replace(
        table, uses_level_sums=old.table.uses_level_sums, lower_bounds=old.table.lower_bounds
    )
    calibration = old.calibration._replace(resolution=_updated_resolutions(old, table))
    new = replace(old, table=table, calibration=calibration, settled_steps=None)
    if new.sample.settled < old.sample.settled:  # A withdrawn value does not bring the edge back.
        return replace(new, settled_steps=old.sample.settled)
    return new


def _updated_resolutions(old: Problem, table: Table) -> Array:
    """Return each series' resolution, (K,), where 0 stands for none.

    A series keeps its resolution, and gains one with its first held stretch. A run of format
    version 1 may have met such a stretch without one. Its model stays until a longer one comes.
    """
    resolution = old.calibration.resolution.copy()
    for k in np.flatnonzero(resolution == 0).tolist():
        held_before = find_held(old.table, k)
        held = find_held(table, k)
        if not held:
            continue
        if not held_before or held.last - held.first > held_before.last - held_before.first:
            resolution[k] = resolutions(old.job, table)[k]
    return resolution


def _refuse_shorter_data(old: Problem, new: Problem) -> None:
    if _last_observed_step(new) < _last_observed_step(old):
        last_seen = old.cell(_last_observed_step(old))
        raise InputError(
            f"The new data end before '{last_seen.series}' at {last_seen.date}, which the run has "
            "seen."
        )


def _last_observed_step(problem: Problem) -> int:
    after_initial_rows = problem.table.values[problem.job.model.lags :]
    return int(np.flatnonzero(~np.isnan(after_initial_rows))[-1])


def _changes_in_words(old: Problem, new: Problem) -> list[str]:
    """Return how the data differ, and the notes that the old data did not have."""
    from smc2mpi.data.changes import describe_changes

    notes = [f"Note: {text}" for text in find_notes(new) if text not in find_notes(old)]
    return describe_changes(old.table, new.table) + notes
