"""Who descends from whom in a bank of filters, pruned of dead branches (paper, section 5.3).

Each resampling adds a generation, with a node for every slot of every filter. A node costs two
bytes, the slot of its parent. Most nodes soon have no descendant in the current clouds, and are
dropped. States are not stored: along a traced lineage they are rebuilt from the keyed shocks that
made them.
"""

from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import kernel
from smc2mpi.kernels.base.simd import LANES, load, store, where, words

# Pruning visits every generation, so it waits until this many new ones make it worth while.
PRUNE_EVERY = 8


class Generation(NamedTuple):
    """One resampling. Its nodes are numbered in the flat order of (groups, N, LANES)."""

    parents: Array  # the parent's slot, for each node that is kept
    kept: Array | None  # one bit a node, packed in bytes; None until the first pruning


class Genealogy:
    """The resampling steps of filters whose clouds have the shape (groups, N, LANES)."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape = shape
        self.generations: list[Generation] = []
        # Used over and over: fresh pages from the system would cost as much as the resampling.
        self._unpruned = np.empty((PRUNE_EVERY, *shape), np.uint16)

    def next_parents(self) -> Array:
        """Return the array (groups, N, LANES) to fill with parents and then pass to `record`."""
        return self._unpruned[len(self.generations) % PRUNE_EVERY]

    def record(self, parents: Array) -> None:
        """Add a generation, and prune if it is time."""
        self.generations.append(Generation(parents.reshape(-1), kept=None))
        if len(self.generations) % PRUNE_EVERY == 0:
            self.prune()

    def prune(self) -> None:
        """Drop every node that has no descendant in the current clouds."""
        # The newest nodes are all alive. Going back, a node is alive if one of its children is.
        alive, alive_before = np.ones((2, *self.shape), np.uint8)
        scratch = np.empty(alive.size + 1, np.uint16)
        for index in reversed(range(len(self.generations))):
            generation = self.generations[index]
            parents = generation.parents
            if generation.kept is not None:
                kept = np.unpackbits(generation.kept, count=alive.size)
                parents = _unpack_parents(parents, kept, scratch)

            living = _keep_living(parents, alive, alive_before, scratch)
            self.generations[index] = Generation(scratch[:living].copy(), np.packbits(alive))
            alive, alive_before = alive_before, alive

    def lineages(self, filters: Array, slots: Array) -> Array:
        """Return the slots of the ancestors of one particle in each of the given filters.

        The result is (generations + 1, len(filters)). Row g is the ancestor's slot after g
        resamplings, so the last row is `slots` itself.
        """
        groups, lanes = np.divmod(filters, LANES)
        newest_first = [slots]
        for generation in reversed(self.generations):
            nodes = np.ravel_multi_index((groups, slots, lanes), self.shape)
            if generation.kept is not None:
                nodes = _count_kept_before(nodes, generation.kept)
            slots = generation.parents[nodes].astype(np.int64)
            newest_first.append(slots)
        return np.array(newest_first[::-1])


def _count_kept_before(nodes: Array, kept: Array) -> Array:
    """Return the places of `nodes` in a pruned generation: how many kept nodes precede each."""
    byte, bit = np.divmod(nodes, 8)
    through_byte = np.cumsum(np.bitwise_count(kept), dtype=np.int64)[byte]
    # A byte's first node is its highest bit, so this mask leaves the node and those after it.
    from_node_on = np.bitwise_count(kept[byte] & (0xFF >> bit))
    return through_byte - from_node_on


# Which nodes live follows no pattern, so these loops do not branch: they always write, and move on
# by 0 or 1. Unsigned indices spare numba its check for negative ones.


@kernel
def _unpack_parents(parents: Array, kept: Array, out: Array) -> Array:
    """Return a parent for every node, given those of the nodes where `kept` is 1.

    The result is a view of `out`. A node that was dropped gets some valid slot.
    """
    read = np.uint64(0)
    last = np.uint64(len(parents) - 1)
    for node in range(len(kept)):
        out[node] = parents[min(read, last)]
        read += kept[node]
    return out[: len(kept)]


@kernel
def _keep_living(parents: Array, alive: Array, alive_before: Array, out: Array) -> int:
    """List the parents of the living nodes in `out`, and return the length of the list.

    `alive` (groups, N, LANES) is 1 at the living nodes, and `alive_before` is set to 1 at their
    parents. `out` may be `parents` itself.
    """
    groups, particles, _ = alive.shape
    size = particles * LANES
    lanes = np.arange(LANES, dtype=np.uint32)
    targets = np.empty(size, np.uint32)
    has_child = np.empty(size + 1, np.uint8)  # Dead nodes mark the spare element at the end.

    written = np.uint64(0)
    for group in range(groups):
        group_parents = parents[group * size :]
        living = alive[group].reshape(size)
        for n in range(particles):
            parent_node = words(load(group_parents, n)) * LANES + load(lanes, 0)
            store(targets, n, where(words(load(living, n)) > 0, parent_node, size))
            store(has_child, n, 0)

        for node in range(size):
            has_child[targets[node]] = 1
            out[written] = group_parents[node]
            written += living[node]

        for n in range(particles):
            store(alive_before[group], n, load(has_child, n))
    return int(written)
