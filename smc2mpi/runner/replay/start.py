"""What a folder already holds of a replay, and whether the plan may go on there."""

from typing import Any, Literal, NamedTuple

from smc2mpi.errors import InputError
from smc2mpi.job.settings import Job
from smc2mpi.record.problem import stored_problem
from smc2mpi.runner.driver import Driver
from smc2mpi.runner.replay.plan import Plan
from smc2mpi.runner.resuming import refuse_another_job, refuse_orphans
from smc2mpi.storage.draws import read_record
from smc2mpi.storage.folder import Folder
from smc2mpi.storage.tree import Tree

# The keys of a series that make it another series. The rest say where it is, or its title.
_KEYS_OF_A_SERIES = {"name", "transform", "scale", "aggregation", "frequency"}


class Start(NamedTuple):
    """Where a replay begins."""

    # "started" is within a vintage, from a checkpoint. "arrived" is after one, from results.h5.
    state: Literal["new", "started", "arrived"]
    done: int  # the number of vintages that have their forecasts


def find_start(plan: Plan, driver: Driver) -> tuple[Start, Tree]:
    """Return the furthest state in the folder and its tree, or refuse it. For the root alone."""
    folder = driver.folder
    found: list[tuple[Start, Tree]] = []
    if folder.results.exists():
        results = read_record(folder.results, skip=("posterior",))
        _refuse_another_replay(folder, results, plan)
        found.append((Start("arrived", len(results["realtime"]["vintages"])), results))

    checkpoint = driver.load_checkpoint()
    if checkpoint is not None:
        _refuse_another_replay(folder, checkpoint, plan)
        found.append((Start("started", len(checkpoint["realtime"]["vintages"])), checkpoint))

    if not found:
        refuse_orphans(folder, plan.first_problem)
        return Start("new", done=0), {}

    # A checkpoint with as many vintages done as the results is part of the way through the next.
    start, tree = max(found, key=lambda pair: (pair[0].done, pair[0].state == "started"))
    if start.state == "started" and start.done >= len(plan.dates):
        raise InputError(
            f"{folder.path} has gone past the vintage {plan.dates[-1].label} and is not finished. "
            "Give a later --to, or use another folder."
        )
    return start, tree


def _refuse_another_replay(folder: Folder, tree: Tree, plan: Plan) -> None:
    """Raise unless the stored `tree` is of the plan's job, and of its first vintages."""
    stored = stored_problem(tree)
    refuse_another_job(folder, stored, plan.first_problem)
    if _choice_of_data(stored.job) != _choice_of_data(plan.job):
        raise InputError(
            f"{folder.path} holds a replay of other series, transformations or dates. Use another "
            "folder."
        )

    record = tree["realtime"]
    later_dates = [date for date in plan.archive.dates if date.day >= plan.dates[0].day]
    for number, label in enumerate(record["vintages"]):
        date = later_dates[number] if number < len(later_dates) else None
        if date is None or date.day != record["days"][number]:
            raise InputError(
                f"{folder.path} has the vintage {label} where this replay has "
                f"{date.label if date else 'none'}. Give the same --from and the same earlier "
                "vintages, or use another folder."
            )
        if plan.archive.digest(date.day) != record["digests"][number]:
            raise InputError(
                f"The vintage {label} has changed since {folder.path} went through it. Restore "
                "it, or use another folder."
            )


def _choice_of_data(job: Job) -> dict[str, Any]:
    keys = {"start": True, "transform": True, "frequency": True, "exogenous": True}
    return job.data.model_dump(include=keys | {"series": {"__all__": _KEYS_OF_A_SERIES}})
