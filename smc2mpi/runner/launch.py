"""The way in to the samplers: signals first, then MPI, and only then the slow imports."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from smc2mpi.runner.stopping import Stopper

if TYPE_CHECKING:
    import pandas as pd

    from smc2mpi.job.load import JobSource
    from smc2mpi.runner.driver import Controls
    from smc2mpi.runner.problem import Kind, Problem


class Request(NamedTuple):
    job: "JobSource"
    data: "pd.DataFrame | None"
    overrides: Mapping[str, Any] | None
    only: str | None

    def problems(self, kind: "Kind | None") -> dict[str, "Problem"]:
        from smc2mpi.job.load import load_jobs
        from smc2mpi.runner.batch import choose, prepare_all

        return prepare_all(kind, choose(load_jobs(self.job, self.overrides), self.only), self.data)


class Release(NamedTuple):
    source: "Path | pd.DataFrame"
    end: str | None
    renamed: Mapping[str, str]  # the run's names of series to the file's


@contextmanager
def _launched(max_time: float | str | None, quiet: bool) -> Iterator["Controls"]:
    stopper = Stopper(max_time)
    with stopper.listening():
        from smc2mpi.parallel import world

        team = world()
        # Listen again, since starting MPI may install handlers of its own.
        with stopper.listening(), team.ending_together():
            from smc2mpi.runner.driver import Controls

            yield Controls(team, stopper, quiet)


def solve(
    kind: "Kind", request: Request, out: Path, max_time: float | str | None, quiet: bool
) -> dict[str, Path]:
    """Run or fit all that is requested. Returns the folders by name."""
    with _launched(max_time, quiet) as controls:
        from smc2mpi.runner.batch import solve_all

        problems = controls.team.on_root(lambda: request.problems(kind))
        solve_all(problems, out, controls)
    return {name: out / name for name in problems}


def carry_on(folder: Path, release: Release, max_time: float | str | None, quiet: bool) -> None:
    with _launched(max_time, quiet) as controls:
        from smc2mpi.runner.driver import Driver
        from smc2mpi.runner.update import update
        from smc2mpi.storage.folder import Folder

        update(release, Driver(Folder(folder), "", controls))
