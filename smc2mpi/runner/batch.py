"""All the alternatives and seeds of a job, one after another or side by side."""

from collections.abc import Callable
from pathlib import Path

from smc2mpi.errors import InputError, Smc2mpiError, Stopped, suggestion
from smc2mpi.job import load
from smc2mpi.job.settings import Job
from smc2mpi.record.problem import Problem
from smc2mpi.runner.driver import Controls, Driver
from smc2mpi.runner.prepare import Preparation
from smc2mpi.runner.requests import Request, refuse_disagreement
from smc2mpi.storage.folder import Folder


def choose(jobs: dict[str, Job], only: str | None) -> dict[str, Job]:
    if only is None:
        return jobs
    if only not in jobs:
        known = f" It lists {', '.join(jobs)}." if "" not in jobs else " It lists none."
        raise InputError(
            f"--only: the job has no alternative '{only}'.{suggestion(only, jobs) or known}"
        )
    return {only: jobs[only]}


def prepare_all(prepare: Preparation, request: Request) -> dict[str, Problem]:
    """Check every job before any is started."""
    problems = {}
    for name, job in choose(load.load_jobs(request.job, request.overrides), request.only).items():
        try:
            problems[name] = prepare(job, request.data)
        except InputError as error:
            raise InputError(f"{name}: {error}" if name else str(error)) from None
    return problems


def solve_all(
    prepare: Preparation,
    solve: Callable[[Problem, Driver], None],
    request: Request,
    out: Path,
    controls: Controls,
) -> dict[str, Path]:
    """Each in its own folder under `out`. Ranks beyond the chains' number form further teams."""
    world = controls.team
    job = Path(request.job) if isinstance(request.job, str) else request.job
    arguments = request._replace(job=job, overrides=request.overrides or {})._asdict()
    refuse_disagreement(world, command=solve.__name__, out=out, **arguments)
    problems = world.on_root(lambda: prepare_all(prepare, request))
    chains = max(problem.chains for problem in problems.values())
    groups = min(len(problems), -(-world.size // chains))
    group = world.rank * groups // world.size
    controls = controls._replace(team=world.split(group) if groups > 1 else world)
    failures: list[Smc2mpiError] = []
    for name, problem in list(problems.items())[group::groups]:
        try:
            solve(problem, Driver(Folder(out / name), name, controls))
        except Smc2mpiError as error:  # One model's failure is no reason to leave the rest undone.
            failures.append(type(error)(f"{name}: {error}") if name else error)
            if isinstance(error, Stopped):
                break
    gathered = world.allgather(failures if controls.team.is_root else [])
    if failures := [error for errors in gathered for error in errors]:
        worst = max(failures, key=lambda error: error.exit_code)  # A stop asks to be resumed.
        raise type(worst)("\n".join(map(str, failures)))
    return {name: out / name for name in problems}
