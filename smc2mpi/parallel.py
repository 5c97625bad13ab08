"""The MPI processes, or *ranks*, that work together. No other module imports mpi4py.

The rest of the package talks to a `Team`, which behaves alike for one process and for many. MPI is
started only under a launcher such as mpiexec or srun, so one process needs no MPI library at all.

An operation is *collective* if every rank must call it, in the same order. A rank that raised an
exception by itself would leave the others waiting forever. So an `Smc2mpiError` is passed to all
ranks and raised on all, and any other exception aborts them all.
"""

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
from smc2mpi.launcher import started_ranks

Value = TypeVar("Value")

_BITS_PER_TERM = 40  # in `Team.sum`, so that 64-bit integers can add up eight million terms
_SECONDS_BEFORE_ABORT = 0.2  # for the launcher to pass the last message on

_SRUN_BY_LIBRARY = {
    "Open MPI": "`srun --mpi=pmix`",
    "Intel MPI": "`srun --mpi=pmi2` with I_MPI_PMI_LIBRARY set to SLURM's libpmi2.so",
}
_USUAL_SRUN = "`srun --mpi=pmi2` (on a Cray, plain `srun`)"


class Team:
    """The ranks of an MPI communicator, or one process alone. Rank 0 is the *root*.

    All methods are collective, except `share` and `owners`.
    """

    def __init__(self, communicator: Any = None, ranks_on_this_machine: int = 1) -> None:
        self._communicator = communicator
        self.ranks_on_this_machine = ranks_on_this_machine  # those of other teams too
        self.rank: int = communicator.Get_rank() if communicator else 0
        self.size: int = communicator.Get_size() if communicator else 1
        self.is_root = self.rank == 0

    # Dividing the work.

    def share(self, count: int, rank: int | None = None) -> Array:
        """Return the consecutive indices, out of `count`, that fall to a rank; by default this one.

        If the items do not divide evenly, the first ranks get one more each.
        """
        if rank is None:
            rank = self.rank
        per_rank, left_over = divmod(count, self.size)
        first = rank * per_rank + min(rank, left_over)
        length = per_rank + 1 if rank < left_over else per_rank
        return np.arange(first, first + length)

    def owners(self, count: int, items: Array) -> Array:
        """Return, for each index in `items`, the rank whose `share` of `count` it is in."""
        per_rank, left_over = divmod(count, self.size)
        lengths = np.full(self.size, per_rank)
        lengths[:left_over] += 1
        return np.searchsorted(np.cumsum(lengths), items, side="right")

    def split(self, group: int) -> "Team":
        """Return the team of those ranks that pass the same `group`."""
        if self.size == 1:
            return self
        return Team(self._communicator.Split(group, self.rank), self.ranks_on_this_machine)

    # Sending Python objects, which are pickled.

    def allgather(self, value: Value) -> list[Value]:
        """Return every rank's value, in rank order, on every rank."""
        if self.size == 1:
            return [value]
        return self._call("allgather", value)

    def gather(self, value: Value) -> list[Value]:
        """Return every rank's value on the root, and an empty list elsewhere."""
        if self.size == 1:
            return [value]
        values = self._call("gather", value)
        return values if self.is_root else []

    def exchange(self, parcels: list[Value]) -> list[Value]:
        """Send `parcels[r]` to rank r, and return the parcel that each rank sent to this one."""
        if self.size == 1:
            return parcels
        return self._call("alltoall", parcels)

    def scatter(self, parcels: list[Value]) -> Value:
        """Return the root's `parcels[r]` on rank r. The other ranks' argument is ignored."""
        if self.size == 1:
            return parcels[0]
        return self._call("scatter", parcels if self.is_root else None)

    def send_to_root_in_turn(self, value: Value, consume: Callable[[Value], None]) -> None:
        """Call `consume` on the root with each rank's value in turn, so that it never holds all."""
        if not self.is_root:
            self._communicator.ssend(value, 0)  # Synchronous: it waits until the root is ready.
            self.raise_any(None)
            return

        failure = None
        for rank in range(self.size):
            # After a failure the rest are still received, or their senders would wait forever.
            received = value if rank == 0 else self._communicator.recv(source=rank)
            if failure is None:
                try:
                    consume(received)
                except Smc2mpiError as error:
                    failure = error
        self.raise_any(failure)

    # Sending arrays, as plain buffers. The cost of these hardly grows with the number of ranks.

    def counts(self, count: int) -> Array:
        """Return (ranks,): every rank's `count`."""
        counts = np.full(self.size, count, np.int64)
        if self.size > 1:
            self._call("Allgather", np.array([count], np.int64), counts)
        return counts

    def join(self, rows: Array, counts: Array | None = None) -> Array:
        """Return all ranks' `rows`, concatenated in rank order, on every rank.

        Passing `counts`, the number of rows of each rank, saves a message.
        """
        rows = np.ascontiguousarray(rows)
        if self.size == 1:
            return rows.copy()
        if counts is None:
            counts = self.counts(len(rows))

        row_shape = rows.shape[1:]
        joined = np.empty((counts.sum(), *row_shape), rows.dtype)
        self._call("Allgatherv", rows, [joined, counts * prod(row_shape)])
        return joined

    def largest(self, values: Array) -> Array:
        """Return the maximum of `values` over the ranks, element by element."""
        return self._reduce(values, "MAX")

    def any(self, condition: bool) -> bool:
        """Return whether `condition` holds on any rank."""
        flag = np.array([int(condition)])
        return bool(self.largest(flag)[0])

    def sum(self, rows: Array) -> Array:
        """Return the sum of all ranks' `rows` along the first axis; NaN where a term is not finite.

        A floating-point sum would depend on how the rows are divided among the ranks. So each term
        is rounded to a whole multiple of a power of 2, which keeps 12 digits of the largest term,
        and the multiples are added as integers.
        """
        own_largest = np.abs(rows).max(axis=0, initial=0).astype(np.float64)
        # MPI's maximum could lose a NaN, but not an infinity.
        largest = self.largest(np.where(np.isnan(own_largest), np.inf, own_largest))
        is_finite = np.isfinite(largest)

        _, largest_exponent = np.frexp(largest)
        unit_exponent = largest_exponent - _BITS_PER_TERM
        terms = np.where(is_finite, rows, 0.0)
        multiples = np.rint(np.ldexp(terms, -unit_exponent)).astype(np.int64)

        summed = self._reduce(multiples.sum(axis=0), "SUM")
        return np.where(is_finite, np.ldexp(summed, unit_exponent), np.nan)

    # Failing together.

    def on_root(self, action: Callable[[], Value]) -> Value:
        """Call `action` on the root alone. Return its result, or raise its error, on every rank."""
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
        """Call `action` on every rank and return its result. If it fails on any, raise on all."""
        try:
            outcome = action()
        except Smc2mpiError as error:
            self.raise_any(error)
        self.raise_any(None)
        return outcome

    def raise_any(self, failure: Smc2mpiError | None) -> None:
        """Raise on every rank the `failure` of the lowest rank that has one, if any does."""
        if not self.any(failure is not None):  # the usual case, in one cheap message
            return
        for error in self.allgather(failure):
            if error is not None:
                raise error

    @contextmanager
    def aborting_on_failure(self) -> Iterator[None]:
        """Abort all ranks on an unexpected failure of one, since they would wait for it forever.

        An `Smc2mpiError` passes through: those are raised on every rank at once.
        """
        try:
            yield
        except Smc2mpiError:
            raise
        except BaseException:
            if self.size > 1:
                message = f"smc2mpi: rank {self.rank} failed.\n{traceback.format_exc()}"
                print(message, file=sys.stderr, flush=True)
                time.sleep(_SECONDS_BEFORE_ABORT)
                self._communicator.Abort(1)
            raise

    def _reduce(self, values: Array, operation: str) -> Array:
        """Combine `values` over the ranks by the MPI operation of this name."""
        if self.size == 1:
            return values
        from mpi4py import MPI

        reduced = np.empty(values.shape, values.dtype)
        self._call("Allreduce", np.ascontiguousarray(values), reduced, getattr(MPI, operation))
        return reduced

    def _call(self, collective: str, *arguments: Any) -> Any:
        """Call the communicator's method of this name: one place for the benchmarks to time."""
        return getattr(self._communicator, collective)(*arguments)


@cache
def world() -> Team:
    """Return the team of all the ranks of this launch, starting MPI if there may be several."""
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

    expects_several = expected is not None and expected > 1
    if expects_several and MPI.COMM_WORLD.Get_size() == 1:
        library, _ = MPI.get_vendor()
        srun = _SRUN_BY_LIBRARY.get(library, _USUAL_SRUN)
        raise InputError(
            f"The launcher started {expected} processes, but each is a rank 0 on its own: it does "
            f"not match the MPI library ({library}). Use {srun}, or the mpiexec that came "
            f"with {library}."
        )

    this_machine = MPI.Get_processor_name()
    machines = MPI.COMM_WORLD.allgather(this_machine)
    return Team(MPI.COMM_WORLD, ranks_on_this_machine=machines.count(this_machine))
