"""What `run`, `fit` and `update` share: holding a folder, and saving or stopping at a pause."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Literal, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from smc2mpi.errors import InputError, Stopped
from smc2mpi.parallel import Team
from smc2mpi.record.notes import find_notes
from smc2mpi.record.problem import Problem, stored_problem, whole_digest
from smc2mpi.runner.progress import Progress
from smc2mpi.runner.resources import check_disk, memory_refusal
from smc2mpi.runner.stopping import Stopper
from smc2mpi.storage.checkpoint import Checkpoint
from smc2mpi.storage.draws import read_record
from smc2mpi.storage.folder import Folder
from smc2mpi.storage.tree import Tree

_SAVING_SHARE = 0.01  # of the time, as long as checkpoints stay at most a minute apart
_SHORTEST_GAP, _LONGEST_GAP = 2.0, 60.0


class Controls(NamedTuple):
    """What the caller decides, beside the job."""

    team: Team
    stopper: Stopper
    quiet: bool = False


class Driver:
    """One team's work in one folder. All methods are collective unless they say otherwise."""

    def __init__(self, folder: Folder, name: str, controls: Controls) -> None:
        self.folder, self.team, self._stopper = folder, controls.team, controls.stopper
        self.progress = Progress(folder, name, controls.quiet or not self.team.is_root)
        self.checkpoint = Checkpoint(folder.checkpoint)
        self._saved: object = None
        self._next_save = 0.0

    @contextmanager
    def holding_folder(self) -> Iterator[None]:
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
        team, chains = self.team, problem.chains
        team.raise_any(memory_refusal(problem, team.size, team.ranks_on_this_machine))
        if team.size > chains:
            self.progress.say(
                f"Warning: {team.size - chains} of {team.size} ranks have no chain to run. Use "
                f"{chains} ranks, or start a new run with {problem.keys_for(team.size)}."
            )

    def earlier_work(self, problem: Problem) -> tuple[Literal["new", "started", "finished"], Tree]:
        """What the folder holds of this job; on the root also its results or checkpoint."""
        earlier = Tree()

        def read() -> bool:
            tree, finished = self._read_earlier_work(problem)
            earlier.update(tree)
            return finished

        finished = self.team.on_root(read)
        if finished:
            self.progress.say(f"{self.folder.path} is already finished.")
            return "finished", earlier
        self.check_machine(problem)
        if self.team.is_root:
            told = stored_problem(earlier) if earlier else problem
            for word, texts in (("Warning", told.warnings()), ("Note", find_notes(told))):
                for text in texts:
                    self.progress.say(f"{word}: {text}")
        if earlier:
            self.progress.recall()
        self.report()
        return "started" if self.team.on_root(lambda: bool(earlier)) else "new", earlier

    def _read_earlier_work(self, problem: Problem) -> tuple[Tree, bool]:
        """And whether it is finished."""
        folder, results = self.folder, None
        if folder.results.exists():
            _refuse_another_problem(folder, results := read_record(folder.results), problem)
            if not problem.job_differences(stored_problem(results)):
                return results, True
        if (tree := self.load_checkpoint()) is not None:
            _refuse_another_problem(folder, tree, problem)
            return tree, False
        if results is not None:
            raise InputError(
                f"{folder.path} has lost its checkpoint.h5, so its chains cannot go on. Restore "
                "that file, or use another folder."
            )
        for path in (folder.evidence, folder.draft, folder.forecasts, folder.scores):
            if path.exists():
                raise InputError(
                    f"{folder.path} holds {path.name} but no checkpoint to resume from. Use "
                    "another folder, or empty this one to start again."
                )
        check_disk(problem, folder.path)
        return {}, False

    def load_checkpoint(self) -> Tree | None:
        """On the root alone."""
        tree = self.checkpoint.load()
        if self.checkpoint.fallback:
            self.progress.say(f"Warning: {self.checkpoint.fallback}")
        return tree

    def tell_of_outdated(self) -> None:
        """Not collective."""
        if self.team.is_root and (notice := self.folder.notice_of_outdated()):
            self.progress.say(f"Warning: {notice}")

    def report(self, done: float | None = None, **facts: Any) -> None:
        """Not collective."""
        if self.team.is_root:
            self.progress.update(done, **facts)

    def pause(self, state: object, save: Callable[[], None]) -> None:
        """Call `save` if `state` is a new object and a checkpoint is due; stop if any rank must."""
        self.report()
        unsaved = state is not self._saved
        own, is_due = self._stopper.reason(), time.monotonic() >= self._next_save
        stop, due = self.team.largest(np.array([bool(own), is_due and self.team.is_root], int))
        reason = next(filter(None, self.team.allgather(own))) if stop else None
        if unsaved and (stop or due):
            started = time.monotonic()
            save()
            self._saved, self._next_save = state, next_saving(started)
        if reason:
            raise Stopped(f"Stopped by {reason}. The same command resumes {self.folder.path}.")


def next_saving(started: float) -> float:
    """When to write again what has taken from `started` until now, by the monotonic clock."""
    now = time.monotonic()
    gap = min(max((now - started) / _SAVING_SHARE, _SHORTEST_GAP), _LONGEST_GAP)
    return now + float(os.environ.get("SMC2MPI_CHECKPOINT_SECONDS", gap))


def _refuse_another_problem(folder: Folder, tree: Tree, problem: Problem) -> None:
    stored = stored_problem(tree)
    if type(stored) is not type(problem):
        raise InputError(
            f"{folder.path} holds a {stored.kind}. Give this {problem.kind} another folder."
        )
    if differences := problem.job_differences(problem.continuing(stored)):
        raise InputError(
            f"{folder.path} holds another job. Now against then: {'; '.join(differences)}. "
            "Use another folder."
        )
    # A run that `update` carried on is still the run of its first table.
    difference = problem.table.difference(stored.table)
    if not problem.table.exogenous.same_as(stored.table.exogenous):
        difference = difference or "the exogenous regressors have other values"
    if difference and whole_digest(problem.table) != tree.get("first_digest"):
        raise InputError(
            f"{folder.path} was started on other data. Now against then: {difference}. "
            + problem.other_data
        )
