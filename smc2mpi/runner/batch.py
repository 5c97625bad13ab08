"""All the alternatives and seeds of a job, one after another or side by side.

A rank runs whole chains, so a problem cannot use more ranks than it has chains. Where there are
more, the ranks split into teams that take different alternatives.
"""

from collections.abc import Callable
from math import ceil
from pathlib import Path
from typing import Protocol, TypeVar

from smc2mpi.errors import InputError, Smc2mpiError, Stopped, suggestion
from smc2mpi.job import load
from smc2mpi.job.settings import Job
from smc2mpi.parallel import Team
from smc2mpi.runner.driver import Controls, Driver
from smc2mpi.runner.prepare import Frame
from smc2mpi.runner.requests import Request, refuse_disagreement
from smc2mpi.storage.folder import Folder


class _HasChains(Protocol):
    @property
    def chains(self) -> int: ...


_Work = TypeVar("_Work", bound=_HasChains)  # a problem, or the plan of a replay


def prepare_all(prepare: Callable[[Job, Frame], _Work], request: Request) -> dict[str, _Work]:
    """Return the requested problems by name, so that all are checked before any is started."""
    jobs = load.load_jobs(request.job, request.overrides)
    if request.only is not None:
        jobs = {request.only: _named_job(jobs, request.only)}

    problems = {}
    for name, job in jobs.items():
        try:
            problems[name] = prepare(job, request.data)
        except InputError as error:
            raise InputError(f"{name}: {error}" if name else str(error)) from None
    return problems


def solve_all(
    prepare: Callable[[Job, Frame], _Work],
    solve: Callable[[_Work, Driver], None],
    request: Request,
    out: Path,
    controls: Controls,
) -> dict[str, Path]:
    """Solve each problem in its own folder under `out`, and return the folders by name.

    All ranks must call it.
    """
    world = controls.team
    refuse_disagreement(
        world,
        command=solve.__name__,
        out=out,
        job=Path(request.job) if isinstance(request.job, str) else request.job,
        data=request.data,
        overrides=request.overrides or {},
        only=request.only,
    )
    problems = world.on_root(lambda: prepare_all(prepare, request))
    chains = {name: problem.chains for name, problem in problems.items()}
    return work_through(chains, lambda name, driver: solve(problems[name], driver), out, controls)


def work_through(
    chains: dict[str, int], work: Callable[[str, Driver], None], out: Path, controls: Controls
) -> dict[str, Path]:
    """Do the `work` of each name in its folder under `out`, given its number of `chains`.

    All ranks must call it. One model's failure is no reason to leave the rest undone, so failures
    are raised together at the end.
    """
    world = controls.team
    team_count = min(len(chains), ceil(world.size / max(chains.values())))
    team_number = world.rank * team_count // world.size
    if team_count > 1:
        controls = controls._replace(team=world.split(team_number))
    own_names = list(chains)[team_number::team_count]

    failures: list[Smc2mpiError] = []
    for name in own_names:
        try:
            work(name, Driver(Folder(out / name), name, controls))
        except Smc2mpiError as error:
            failures.append(type(error)(f"{name}: {error}") if name else error)
            if isinstance(error, Stopped):
                break

    # All ranks of a team have had the same failures, so its root alone reports them.
    _raise_together(failures if controls.team.is_root else [], world)
    return {name: out / name for name in chains}


def _named_job(jobs: dict[str, Job], name: str) -> Job:
    if name in jobs:
        return jobs[name]
    listing = " It lists none." if "" in jobs else f" It lists {', '.join(jobs)}."
    hint = suggestion(name, jobs) or listing
    raise InputError(f"--only: the job has no alternative '{name}'.{hint}")


def _raise_together(own_failures: list[Smc2mpiError], world: Team) -> None:
    """Raise on every rank one error that holds the messages of all ranks' failures, if any."""
    failures = []
    for of_one_rank in world.allgather(own_failures):
        failures += of_one_rank
    if not failures:
        return

    # `Stopped` has the highest exit code, and must prevail: it asks a batch script to resume.
    prevailing = max(failures, key=lambda error: error.exit_code)
    raise type(prevailing)("\n".join(str(error) for error in failures))
