"""What the commands that sample share: holding a folder, and saving or stopping at a pause.

A sampler hands control back at points where every rank's state is consistent. At each such pause
the ranks agree on whether a checkpoint is due, and whether any of them has been told to stop.
"""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, NoReturn

import numpy as np
from threadpoolctl import threadpool_limits

from smc2mpi.errors import Stopped
from smc2mpi.parallel import Team
from smc2mpi.record.captions import note_captions
from smc2mpi.record.notes import find_notes
from smc2mpi.record.problem import Problem, stored_problem
from smc2mpi.runner.progress import Progress
from smc2mpi.runner.resources import memory_refusal
from smc2mpi.runner.resuming import EarlierWork, read_earlier_work
from smc2mpi.runner.stopping import Stopper
from smc2mpi.storage.checkpoint import Checkpoint
from smc2mpi.storage.folder import Folder
from smc2mpi.storage.tree import Tree

_SAVING_SHARE = 0.01  # of the time
_SHORTEST_GAP = 2.0  # seconds between checkpoints
_LONGEST_GAP = 60.0


class Controls(NamedTuple):
    """What the caller decides, beside the job."""

    team: Team
    stopper: Stopper
    quiet: bool = False
    # The command line tells of doubts about the data at the start. Python warns at the end alone.
    warns_early: bool = False


class Driver:
    """One team's work in one folder. All methods are collective unless they say otherwise."""

    def __init__(self, folder: Folder, name: str, controls: Controls) -> None:
        self.folder = folder
        self.team = controls.team
        self.progress = Progress(folder, name, quiet=controls.quiet or not self.team.is_root)
        self.checkpoint = Checkpoint(folder.checkpoint)
        self._stopper = controls.stopper
        self._warns_early = controls.warns_early
        self._saved_state: object = None
        self._next_save_time = 0.0

    @contextmanager
    def holding_folder(self) -> Iterator[None]:
        """Lock the folder while the work lasts, and record in status.json how it ended."""
        self.team.on_root(self.folder.lock)
        state = "failed"
        try:
            # More BLAS threads would compete with the other ranks, and change the last bits.
            with threadpool_limits(1):
                yield
            state = "finished"
        except Stopped:
            state = "stopped"
            raise
        finally:
            if self.team.is_root:
                self.progress.close(state)
                self.folder.unlock()

    def check_machine(self, problem: Problem) -> None:
        """Refuse a problem that exceeds any machine's memory, and warn of idle ranks."""
        team = self.team
        team.raise_any(memory_refusal(problem, team.size, team.ranks_on_this_machine))

        idle_ranks = team.size - problem.chains
        if idle_ranks > 0:
            self.progress.say(
                f"Warning: {idle_ranks} of {team.size} ranks have no chain to run. Use "
                f"{problem.chains} ranks, or start a new run with {problem.keys_for(team.size)}."
            )

    def begin(self, problem: Problem) -> EarlierWork:
        """Return what the folder holds of this job, and announce the work if any is left."""
        earlier = EarlierWork("new", {})

        def read_state() -> Any:
            nonlocal earlier  # The tree is large, so it stays on the root.
            earlier = read_earlier_work(self.folder, problem, self.load_checkpoint)
            note_captions(self.folder.path, problem.job)
            return earlier.state

        state = self.team.on_root(read_state)
        earlier = earlier._replace(state=state)
        if state == "finished":
            self.progress.say(f"{self.folder.path} is already finished.")
            return earlier

        self.check_machine(problem)
        if self.team.is_root:
            if state == "started":
                self.say_warnings_and_notes(stored_problem(earlier.tree))
                self.progress.recall()
            else:
                self.say_warnings_and_notes(problem)
        self.report()
        return earlier

    def load_checkpoint(self) -> Tree | None:
        """Return the newest sound checkpoint, if there is one. For the root alone."""
        tree = self.checkpoint.load()
        if self.checkpoint.fallback:
            self.progress.say(f"Warning: {self.checkpoint.fallback}")
        return tree

    def say_warnings_and_notes(self, problem: Problem) -> None:
        """Print what is doubtful about a problem, and what was chosen for it. Not collective."""
        self.warn_early(problem.warnings())
        for note in find_notes(problem):
            self.progress.say(f"Note: {note}")

    def warn_early(self, warnings: list[str]) -> None:
        """Print warnings that the results will carry too, if the caller asked. Not collective."""
        if self._warns_early:
            for warning in warnings:
                self.progress.say(f"Warning: {warning}")

    def warn_of_outdated_files(self) -> None:
        """Name the forecasts and reports that were made from earlier results. Not collective."""
        if not self.team.is_root:
            return
        notice = self.folder.notice_of_outdated()
        if notice:
            self.progress.say(f"Warning: {notice}")

    def report(self, done: float | None = None, **facts: Any) -> None:
        """Pass news to the root's `Progress.update`. Not collective."""
        if self.team.is_root:
            self.progress.update(done, **facts)

    def pause(self, state: object, save: Callable[[], None]) -> None:
        """Call `save` if a checkpoint is due, and raise `Stopped` if any rank must stop.

        `state` stands for what would be saved: the same object is never saved twice running.
        """
        self.report()

        # The ranks' clocks and signals differ, yet all must decide alike. The root's clock counts.
        own_reason = self._stopper.reason()
        is_due_here = self.team.is_root and time.monotonic() >= self._next_save_time
        must_stop, is_due = self.team.largest(np.array([bool(own_reason), is_due_here], int))

        if state is not self._saved_state and (must_stop or is_due):
            started = time.monotonic()
            save()
            self._saved_state = state
            self._next_save_time = next_save_time(started)

        if must_stop:
            self._stop(own_reason)

    def stop_if_asked(self) -> None:
        """Raise `Stopped` if any rank must stop. It is the pause of work with nothing to save."""
        self.report()
        own_reason = self._stopper.reason()
        if self.team.any(bool(own_reason)):
            self._stop(own_reason)

    def _stop(self, own_reason: str | None) -> NoReturn:
        reason = next(reason for reason in self.team.allgather(own_reason) if reason)
        raise Stopped(f"Stopped by {reason}. The same command resumes {self.folder.path}.")


def next_save_time(started: float) -> float:
    """Return when to write again a file whose writing took from `started` until this moment.

    Saves are spaced to take about 1% of the time, but are 2 to 60 seconds apart. The variable
    SMC2MPI_CHECKPOINT_SECONDS fixes the gap instead. Times are by the monotonic clock.
    """
    now = time.monotonic()
    gap = (now - started) / _SAVING_SHARE
    gap = min(max(gap, _SHORTEST_GAP), _LONGEST_GAP)
    return now + float(os.environ.get("SMC2MPI_CHECKPOINT_SECONDS", gap))
