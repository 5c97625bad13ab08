"""The ranks that work together: the only module that imports mpi4py.

MPI is started only under a launcher, so one process needs no MPI library at all.
"""

import os
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from math import prod
from typing import Any, TypeVar

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.errors import InputError, Smc2mpiError

Value = TypeVar("Value")

_BITS = 40  # of a term in an exact sum, which leaves room for eight million terms

# What launchers say of the ranks they started, the most specific first. SLURM_NTASKS is not
# among them: it describes the allocation, and is set for a batch script that runs alone.
_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
_RANKS = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "PALS_RANKID", "ALPS_APP_PE")

_SRUN = {
    "Open MPI": "`srun --mpi=pmix`",
    "Intel MPI": "`srun --mpi=pmi2` with I_MPI_PMI_LIBRARY set to SLURM's libpmi2.so",
}


class Team:
    """A communicator, or one process alone. All methods but the first two are collective."""

    def __init__(self, communicator: Any = None, ranks_on_this_machine: int = 1) -> None:
        self._communicator = communicator
        self.ranks_on_this_machine = ranks_on_this_machine  # those of other teams too
        self.rank: int = communicator.Get_rank() if communicator else 0
        self.size: int = communicator.Get_size() if communicator else 1
        self.is_root = self.rank == 0

    def share(self, count: int, rank: int | None = None) -> Array:
        """The consecutive items out of `count` that fall to a rank, by default this one."""
        rank = self.rank if rank is None else rank
        base, extra = divmod(count, self.size)
        return np.arange(base + (rank < extra)) + rank * base + min(rank, extra)

    def owners(self, count: int, items: Array) -> Array:
        """The rank whose share each of these items is in."""
        base, extra = divmod(count, self.size)
        ends = np.cumsum(base + (np.arange(self.size) < extra))
        return np.searchsorted(ends, items, "right")

    def allgather(self, value: Value) -> list[Value]:
        return self._call("allgather", value) if self.size > 1 else [value]

    def gather(self, value: Value) -> list[Value]:
        """Everyone's value on the root; an empty list elsewhere."""
        return (self._call("gather", value) or []) if self.size > 1 else [value]

    def exchange(self, parcels: list[Value]) -> list[Value]:
        """Send parcel r to rank r, and receive one from each rank."""
        return self._call("alltoall", parcels) if self.size > 1 else parcels

    def scatter(self, parcels: list[Value]) -> Value:
        """The root's parcel r on rank r."""
        return (
            self._call("scatter", parcels if self.is_root else None)
            if self.size > 1
            else parcels[0]
        )

    # These five send plain buffers, so their cost hardly grows with the ranks.

    def counts(self, count: int) -> Array:
        counts = np.full(self.size, count, np.int64)
        if self.size > 1:
            self._call("Allgather", counts[:1].copy(), counts)
        return counts

    def join(self, rows: Array, counts: Array | None = None) -> Array:
        """Everyone's rows, in rank order, on every rank. Knowing their `counts` saves a message."""
        rows = np.ascontiguousarray(rows)
        if self.size == 1:
            return rows.copy()
        counts = self.counts(len(rows)) if counts is None else counts
        joined = np.empty((counts.sum(), *rows.shape[1:]), rows.dtype)
        self._call("Allgatherv", rows, [joined, counts * prod(rows.shape[1:])])
        return joined

    def largest(self, values: Array) -> Array:
        """Element by element, over the ranks."""
        return self._reduce(values, "MAX")

    def any(self, condition: bool) -> bool:
        return bool(self.largest(np.array([int(condition)]))[0])

    def sum(self, rows: Array) -> Array:
        """Of everyone's rows, to 12 digits of the largest. As integers they add up in any order."""
        sizes = np.abs(rows).max(axis=0, initial=0).astype(np.float64)
        sizes = self.largest(np.where(np.isnan(sizes), np.inf, sizes))
        finite, powers = np.isfinite(sizes), np.frexp(sizes)[1] - _BITS
        whole = np.rint(np.ldexp(np.where(finite, rows, 0.0), -powers)).astype(np.int64)
        return np.where(finite, np.ldexp(self._reduce(whole.sum(axis=0), "SUM"), powers), np.nan)

    def on_root(self, action: Callable[[], Value]) -> Value:
        """Act on the root alone, and give its result, or its failure, to every rank."""
        outcome: Any = None
        if self.is_root:
            try:
                outcome = action()
            except Smc2mpiError as error:
                outcome = error
        if self.size > 1:
            outcome = self._call("bcast", outcome)
        if isinstance(outcome, Smc2mpiError):
            raise outcome
        return outcome

    def on_each(self, action: Callable[[], Value]) -> Value:
        """Act on every rank, and raise on all the first failure of any."""
        try:
            outcome = action()
        except Smc2mpiError as error:
            self.raise_any(error)
        self.raise_any(None)
        return outcome

    def funnel(self, value: Value, consume: Callable[[Value], None]) -> None:
        """Hand each rank's value to `consume` on the root, which holds one of them at a time."""
        failure = None
        if not self.is_root:
            self._communicator.ssend(value, 0)
        for rank in range(self.size if self.is_root else 0):
            received = self._communicator.recv(source=rank) if rank else value
            try:
                if failure is None:
                    consume(received)
            except Smc2mpiError as error:
                failure = error
        self.raise_any(failure)

    def raise_any(self, failure: Smc2mpiError | None) -> None:
        """Raise on every rank the first failure that any of them had."""
        for error in self.allgather(failure) if self.any(failure is not None) else ():
            if error is not None:
                raise error

    def split(self, group: int) -> "Team":
        if self.size == 1:
            return self
        return Team(self._communicator.Split(group, self.rank), self.ranks_on_this_machine)

    @contextmanager
    def ending_together(self) -> Iterator[None]:
        """Abort all ranks on an unexpected failure of one, since they would wait for it forever.

        An `Smc2mpiError` passes through: those are raised on every rank at once.
        """
        try:
            yield
        except Smc2mpiError:
            raise
        except BaseException:
            if self.size > 1:
                print(
                    f"smc2mpi: rank {self.rank} failed.\n{traceback.format_exc()}", file=sys.stderr
                )
                sys.stderr.flush()
                time.sleep(0.2)  # for the launcher to pass the message on
                self._communicator.Abort(1)
            raise

    def _reduce(self, values: Array, operation: str) -> Array:
        if self.size == 1:
            return values
        from mpi4py import MPI

        values, out = np.ascontiguousarray(values), np.empty(values.shape, values.dtype)
        self._call("Allreduce", values, out, getattr(MPI, operation))
        return out

    def _call(self, collective: str, *arguments: Any) -> Any:
        return getattr(self._communicator, collective)(*arguments)


def launcher_rank() -> int:
    """This process's rank in the launcher's eyes, also where MPI could not be started."""
    names = (*_RANKS, "SLURM_PROCID") if "SLURM_STEP_NUM_TASKS" in os.environ else _RANKS
    return next((int(os.environ[name]) for name in names if name in os.environ), 0)


def _is_in_interactive_shell() -> bool:
    """Of `srun --pty` or `salloc`. Tasks started from it inherit its variables, but no terminal."""
    if "SLURM_PTY_PORT" not in os.environ or os.environ.get("SLURM_PROCID", "0") != "0":
        return False
    import psutil

    try:
        return psutil.Process(int(os.environ["SLURM_TASK_PID"])).terminal() is not None
    except (KeyError, psutil.Error):
        return True


def started_ranks() -> int | None:
    """How many the launcher says it started. None if there is one that does not say."""
    # An interactive shell is one process, whatever its step's size.
    its_own = ("SLURM_STEP_NUM_TASKS", "PMIX_RANK") if _is_in_interactive_shell() else ()
    told = [name for name in (*_SIZES, *_RANKS) if name in os.environ and name not in its_own]
    if not told:
        return 1
    return int(os.environ[told[0]]) if told[0] in _SIZES else None


@cache
def world() -> Team:
    """All the ranks of this launch."""
    expected = started_ranks()
    if expected == 1 and "mpi4py.MPI" not in sys.modules:
        return Team()
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        raise InputError(
            "Started on several ranks, but mpi4py finds no MPI library. Load your site's MPI "
            "module, or install one with: pip install mpich"
        ) from None
    if MPI.COMM_WORLD.Get_size() == 1 and (expected or 1) > 1:
        library = MPI.get_vendor()[0]
        launch = _SRUN.get(library, "`srun --mpi=pmi2` (on a Cray, plain `srun`)")
        raise InputError(
            f"The launcher started {expected} processes, but each is a rank 0 on its own: it does "
            f"not match the MPI library ({library}). Use {launch}, or the mpiexec that came "
            f"with {library}."
        )
    machine = MPI.Get_processor_name()
    return Team(MPI.COMM_WORLD, MPI.COMM_WORLD.allgather(machine).count(machine))
