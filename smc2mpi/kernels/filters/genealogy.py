"""Who descends from whom in a bank of filters, pruned of dead branches (paper, section 5.3).

A node costs two bytes, the slot of its parent. States are not stored: along a traced line they
are rebuilt from the keyed shocks that made them.
"""

from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import kernel
from smc2mpi.kernels.base.simd import LANES, load, store, where, words

# Pruning visits every generation, so it waits until this many new ones make it worth while.
PRUNE_EVERY = 8


class Generation(NamedTuple):
    parents: Array  # of the nodes that are kept, in the flat order of (groups, N, LANES)
    kept: Array | None  # one bit per node; None until the first pruning


class Genealogy:
    """The resampling steps of filters whose clouds have the shape (groups, N, LANES)."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape = shape
        self.generations: list[Generation] = []
        # Used over and over: fresh pages from the system would cost as much as the resampling.
        self._unpruned = np.empty((PRUNE_EVERY, *shape), np.uint16)

    def room(self) -> Array:
        """Where to write the next generation's parents."""
        return self._unpruned[len(self.generations) % PRUNE_EVERY]

    def record(self, parents: Array) -> None:
        self.generations.append(Generation(parents.reshape(-1), None))
        if len(self.generations) % PRUNE_EVERY == 0:
            self.prune()

    def prune(self) -> None:
        """Drop every node that has no descendant in the current clouds."""
        alive, earlier = np.ones((2, *self.shape), np.uint8)
        scratch = np.empty(alive.size + 1, np.uint16)
        for age in reversed(range(len(self.generations))):
            parents, bits = self.generations[age]
            if bits is not None:
                parents = _spread(parents, np.unpackbits(bits, count=alive.size), scratch)
            count = _keep_living(parents, alive, earlier, scratch)
            self.generations[age] = Generation(scratch[:count].copy(), np.packbits(alive))
            alive, earlier = earlier, alive

    def lines(self, filters: Array, slots: Array) -> Array:
        """(generations + 1, len(filters)): the ancestors' slots before each resampling, and now."""
        lines = [slots]
        for parents, bits in reversed(self.generations):
            nodes = np.ravel_multi_index((filters // LANES, lines[-1], filters % LANES), self.shape)
            if bits is not None:  # A node's place is the number of nodes kept before it.
                through = np.cumsum(np.bitwise_count(bits), dtype=np.int64)[nodes // 8]
                nodes = through - np.bitwise_count(bits[nodes // 8] & (255 >> nodes % 8))
            lines.append(parents[nodes].astype(np.int64))
        return np.array(lines[::-1])


# Life and death follow no pattern, so these loops do not branch. Unsigned indices spare numba
# its check for negative ones.


@kernel
def _spread(parents: Array, kept: Array, out: Array) -> Array:
    """The kept nodes' parents back in their nodes' places, with any valid slot in between."""
    read, last = np.uint64(0), np.uint64(len(parents) - 1)
    for node in range(len(kept)):
        out[node] = parents[min(read, last)]
        read += kept[node]
    return out[: len(kept)]


@kernel
def _keep_living(parents: Array, alive: Array, earlier: Array, out: Array) -> int:
    """Mark in `earlier` the parents of the living nodes, and list them in `out`, which may be
    `parents` itself. Returns their number."""
    groups, particles, _ = alive.shape
    size, written = particles * LANES, np.uint64(0)
    cells, marks = np.empty(size, np.uint32), np.empty(size + 1, np.uint8)
    lanes = np.arange(LANES, dtype=np.uint32)
    for group in range(groups):
        parent, living = parents[group * size :], alive[group].reshape(size)
        for n in range(particles):
            cell = words(load(parent, n)) * LANES + load(lanes, 0)
            store(cells, n, where(words(load(living, n)) > 0, cell, size))
            store(marks, n, 0)
        for node in range(size):
            marks[cells[node]] = 1
            out[written] = parent[node]
            written += living[node]
        for n in range(particles):
            store(earlier[group], n, load(marks, n))
    return int(written)
