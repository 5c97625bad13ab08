"""The way in to the samplers: signals first, then MPI, and only then the slow imports.

Importing numba and pandas takes seconds. A signal that came before its handler was in place would
kill the process, so the functions here import what they need only once the handlers are there.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from smc2mpi.runner.requests import Release, Request, Span, refuse_disagreement
from smc2mpi.runner.stopping import Stopper

if TYPE_CHECKING:
    from smc2mpi.runner.driver import Controls


@contextmanager
def _launched(max_time: float | str | None, quiet: bool, warns_early: bool) -> Iterator["Controls"]:
    """Catch signals and start MPI. An unexpected failure inside aborts all ranks."""
    stopper = Stopper(max_time)
    with stopper.listening():
        from smc2mpi.parallel import world

        team = world()
        # Listen again, since starting MPI may install handlers of its own.
        with stopper.listening(), team.aborting_on_failure():
            from smc2mpi.runner.driver import Controls

            yield Controls(team, stopper, quiet, warns_early)


def run_all(
    request: Request,
    out: Path,
    max_time: float | str | None,
    quiet: bool,
    warns_early: bool = False,
) -> dict[str, Path]:
    """Run SMC² for each alternative and seed of a job, and return their folders by name."""
    with _launched(max_time, quiet, warns_early) as controls:
        from smc2mpi.runner.batch import solve_all
        from smc2mpi.runner.prepare import prepare_run
        from smc2mpi.runner.smc.run import run

        return solve_all(prepare_run, run, request, out, controls)


def fit_all(
    request: Request,
    out: Path,
    max_time: float | str | None,
    quiet: bool,
    warns_early: bool = False,
) -> dict[str, Path]:
    """Fit each alternative and seed of a job, and return their folders by name."""
    with _launched(max_time, quiet, warns_early) as controls:
        from smc2mpi.runner.batch import solve_all
        from smc2mpi.runner.fit import fit
        from smc2mpi.runner.prepare import prepare_fit

        return solve_all(prepare_fit, fit, request, out, controls)


def replay_all(
    request: Request,
    span: Span,
    out: Path,
    max_time: float | str | None,
    quiet: bool,
    warns_early: bool = False,
) -> dict[str, Path]:
    """Replay the vintages for each alternative and seed of a job, and return their folders."""
    with _launched(max_time, quiet, warns_early) as controls:
        from smc2mpi.runner.batch import solve_all
        from smc2mpi.runner.replay.plan import prepare_replay
        from smc2mpi.runner.replay.replay import replay

        refuse_disagreement(controls.team, start=span.first, end=span.last)
        return solve_all(partial(prepare_replay, span), replay, request, out, controls)


def update_all(
    folder: Path,
    release: Release,
    max_time: float | str | None,
    quiet: bool,
    warns_early: bool = False,
) -> dict[str, Path]:
    """Carry each finished run in `folder` on to a new release, and return their folders by name."""
    with _launched(max_time, quiet, warns_early) as controls:
        from smc2mpi.runner.batch import work_through
        from smc2mpi.runner.smc.update import runs_to_update, update

        refuse_disagreement(
            controls.team,
            command="update",
            folder=folder,
            data=release.sources,
            end=release.end,
            rename=release.renamed,
        )
        chains = controls.team.on_root(lambda: runs_to_update(folder))
        return work_through(chains, lambda _, driver: update(release, driver), folder, controls)
