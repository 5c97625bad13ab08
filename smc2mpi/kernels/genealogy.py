"""Who descends from whom in a bank of filters, pruned of dead branches (paper, section 5.3).

A node costs two bytes, the slot of its parent. States are not stored: along a traced line they
are rebuilt from the keyed shocks that made them.
"""

from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.jit import kernel
from smc2mpi.kernels.simd import LANES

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
        everyone = alive = np.ones(self.shape, np.uint8)
        for age in reversed(range(len(self.generations))):
            parents, bits = self.generations[age]
            kept = everyone if bits is None else np.unpackbits(bits, count=alive.size)
            parents, earlier = _keep_living(parents, kept.reshape(self.shape), alive)
            self.generations[age] = Generation(parents, np.packbits(alive))
            alive = earlier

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


@kernel
def _keep_living(parents: Array, kept: Array, alive: Array) -> tuple[Array, Array]:
    """The parents of the living nodes, and which nodes of the generation before are alive."""
    living = np.empty(len(parents) + 1, np.uint16)
    earlier = np.zeros(alive.shape, np.uint8)
    read = written = 0
    for group in range(len(alive)):
        for n in range(alive.shape[1]):
            for lane in range(LANES):  # No branch: life and death follow no pattern.
                parent = living[written] = parents[min(read, len(parents) - 1)]
                earlier[group, parent, lane] |= alive[group, n, lane]
                read += kept[group, n, lane]
                written += alive[group, n, lane]
    return living[:written].copy(), earlier
