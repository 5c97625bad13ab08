"""What an output folder already holds of a job, and whether the job may go on there.

Nothing is ever overwritten: a folder that holds another job, other data, or outputs without a
checkpoint is refused.
"""

from collections.abc import Callable
from typing import Literal, NamedTuple

from smc2mpi.data.rounding import same_but_for_rounding
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError
from smc2mpi.record.digests import whole_digest
from smc2mpi.record.problem import Problem, stored_problem
from smc2mpi.runner.resources import check_disk
from smc2mpi.storage.draws import read_record
from smc2mpi.storage.folder import Folder
from smc2mpi.storage.tree import Tree


class EarlierWork(NamedTuple):
    """How far a job has come in its folder."""

    state: Literal["new", "started", "finished"]
    tree: Tree  # the checkpoint if started, the results if finished; empty on all but the root


def read_earlier_work(
    folder: Folder, problem: Problem, load_checkpoint: Callable[[], Tree | None]
) -> EarlierWork:
    """Return what the folder holds of this problem, or refuse the folder. For the root alone."""
    has_results = folder.results.exists()
    if has_results:
        results = read_record(folder.results)
        _refuse_another_problem(folder, results, problem)
        # A difference that has passed that check is a request for longer chains.
        if not problem.job_differences(stored_problem(results)):
            return EarlierWork("finished", results)

    checkpoint = load_checkpoint()
    if checkpoint is not None:
        _refuse_another_problem(folder, checkpoint, problem)
        return EarlierWork("started", checkpoint)

    if has_results:
        raise InputError(
            f"{folder.path} has lost its checkpoint.h5, so its chains cannot go on. Restore "
            "that file, or use another folder."
        )
    refuse_orphans(folder, problem)
    return EarlierWork("new", {})


def refuse_orphans(folder: Folder, problem: Problem) -> None:
    """Refuse to start anew in a folder that has outputs, or no room for them."""
    for path in (folder.evidence, folder.draft, folder.forecasts, folder.scores, folder.realtime):
        if path.exists():
            raise InputError(
                f"{folder.path} holds {path.name} but no checkpoint to resume from. Use "
                "another folder, or empty this one to start again."
            )
    check_disk(problem, folder.path)


def refuse_another_job(folder: Folder, stored: Problem, problem: Problem) -> None:
    """Raise unless the `stored` problem is of the same command and job as `problem`."""
    if type(stored) is not type(problem):
        raise InputError(
            f"{folder.path} holds a {stored.kind}. Give this {problem.kind} another folder."
        )

    job_differences = problem.job_differences(problem.continuing(stored))
    if job_differences:
        raise InputError(
            f"{folder.path} holds another job. Now against then: {'; '.join(job_differences)}. "
            "Use another folder."
        )


def _refuse_another_problem(folder: Folder, tree: Tree, problem: Problem) -> None:
    """Raise unless the stored `tree` is of the same command, job and data as `problem`."""
    stored = stored_problem(tree)
    refuse_another_job(folder, stored, problem)
    data_difference = _data_difference(problem.table, stored.table)
    # A run that `update` carried on is still the run of its first table.
    if data_difference and whole_digest(problem.table) != tree.get("first_digest"):
        raise InputError(
            f"{folder.path} was started on other data. Now against then: {data_difference}. "
            + problem.other_data_advice
        )


def _data_difference(table: Table, stored: Table) -> str | None:
    """Describe how a job's data differ from a folder's by more than rounding, or return None."""
    difference = table.difference(stored)
    if difference:
        return difference
    if not table.exogenous.same_as(stored.exogenous):
        return "the exogenous regressors have other values"
    if whole_digest(table) == whole_digest(stored):
        return None

    # A rebasing keeps the growth rates, but the folder would forecast levels on its old base.
    rows = len(table.values)
    if not same_but_for_rounding(table.levels[-rows:], stored.levels[-rows:]).all():
        return "the levels have another base"
    return None
