"""All the alternatives and seeds of a job, one after another or side by side."""

from pathlib import Path
from typing import TYPE_CHECKING

from smc2mpi.errors import InputError, Smc2mpiError, Stopped, suggestion
from smc2mpi.job.settings import Job
from smc2mpi.runner.driver import Controls, Driver
from smc2mpi.runner.fit import fit
from smc2mpi.runner.problem import Kind, Problem, prepare
from smc2mpi.runner.resources import chain_count
from smc2mpi.runner.run import run
from smc2mpi.storage.folder import Folder

if TYPE_CHECKING:
    import pandas as pd


def choose(jobs: dict[str, Job], only: str | None) -> dict[str, Job]:
    if only is None:
        return jobs
    if only not in jobs:
        known = f" It lists {', '.join(jobs)}." if "" not in jobs else " It lists none."
        raise InputError(
            f"--only: the job has no alternative '{only}'.{suggestion(only, jobs) or known}"
        )
    return {only: jobs[only]}


def prepare_all(
    kind: Kind | None, jobs: dict[str, Job], frame: "pd.DataFrame | None"
) -> dict[str, Problem]:
    """Check every job before any is started. With no `kind`, one with a `train_end` is a run."""
    problems = {}
    for name, job in jobs.items():
        try:
            problems[name] = prepare(kind or ("run" if job.smc.train_end else "fit"), job, frame)
        except InputError as error:
            raise InputError(f"{name}: {error}" if name else str(error)) from None
    return problems


def solve_all(problems: dict[str, Problem], out: Path, controls: Controls) -> None:
    """Each in its own folder under `out`. Ranks beyond the chains' number form further teams."""
    world = controls.team
    chains = max(chain_count(problem) for problem in problems.values())
    groups = min(len(problems), -(-world.size // chains))
    group = world.rank * groups // world.size
    controls = controls._replace(team=world.split(group) if groups > 1 else world)
    failures: list[Smc2mpiError] = []
    for name, problem in list(problems.items())[group::groups]:
        try:
            solve = run if problem.kind == "run" else fit
            solve(problem, Driver(Folder(out / name), name, controls))
        except Smc2mpiError as error:  # One model's failure is no reason to leave the rest undone.
            failures.append(type(error)(f"{name}: {error}") if name else error)
            if isinstance(error, Stopped):
                break
    gathered = world.allgather(failures if controls.team.is_root else [])
    if failures := [error for errors in gathered for error in errors]:
        worst = max(failures, key=lambda error: error.exit_code)  # A stop asks to be resumed.
        raise type(worst)("\n".join(map(str, failures)))
