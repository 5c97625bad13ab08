"""Resampling a bank of filters, systematically or multinomially.

Either scheme lays N sorted points on the running sums of the weights, and a particle has one child
for each point that falls in its stretch. The children of particle n thus fill consecutive slots.
A scheme only has to say where they end: `bank.boundaries[n]` is the flat index (see `Bank`) of the
first slot whose parent comes after particle n.
"""

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import inline, kernel
from smc2mpi.kernels.base.random import seed_lanes, uniforms
from smc2mpi.kernels.base.simd import (
    LANES,
    Vector,
    ceil,
    doubles,
    floats,
    fma,
    load,
    store,
    where,
    words,
)
from smc2mpi.kernels.base.vector_math import log64, maximum, minimum
from smc2mpi.kernels.filters.bootstrap import Bank, accumulate


@inline
def _systematic_boundaries(bank: Bank, particles: int, total: Vector) -> None:
    """Set the boundaries for the points (u + j) / N, j = 0, ..., N − 1, with one uniform u.

    Below a running sum W of the normalised weights lie ⌈N W − u⌉ of them.
    """
    scale = particles / total
    minus_u = 0.0 - uniforms(bank.streams)
    for n in range(particles - 1):
        slot = ceil(fma(load(bank.cumulative, n), scale, minus_u))
        slot = where(slot > 0.0, minimum(slot, floats(particles)), 0.0)  # In bounds even if NaN.
        store(bank.boundaries, n, (words(slot) * LANES) + load(bank.lanes, 0))


@inline
def _multinomial_boundaries(bank: Bank, particles: int, total: Vector) -> None:
    """Set the boundaries for N independent uniform points."""
    # The running sums of N + 1 exponentials, over the last, are N uniforms that come sorted.
    points = bank.scratch
    running = doubles(0.0)
    for n in range(particles + 1):
        running -= log64(doubles(uniforms(bank.streams)))
        store(points, n, running)
    for n in range(particles):
        store(points, n, load(points, n) * (total / floats(running)))

    # Walk through the points and the running sums of the weights together, lane by lane.
    for lane in range(LANES):
        point = lane
        for n in range(particles - 1):
            particle = n * LANES + lane
            while point < particles * LANES and points[point] < bank.cumulative[particle]:
                point += LANES
            bank.boundaries[particle] = point


@kernel
def resample(cloud: Array, parents: Array, bank: Bank, key: int) -> None:
    """Resample `cloud` by `bank.log_weights`, and write the slot of each parent to `parents`.

    Both arrays are (groups, N, LANES).
    """
    groups, particles, _ = cloud.shape
    boundaries = bank.boundaries
    sources = bank.sources
    old_cloud = bank.scratch
    first_slots = load(bank.lanes, 0)

    for group in range(groups):
        _, total = accumulate(bank.log_weights[group], bank.cumulative)
        seed_lanes(bank.streams, key, bank.numbers[group])
        if bank.multinomial:
            _multinomial_boundaries(bank, particles, total)
        else:
            _systematic_boundaries(bank, particles, total)

        x = cloud[group].reshape(particles * LANES)
        for n in range(particles):
            store(sources, n, first_slots)
            store(old_cloud, n, load(x, n))

        # Where one particle's children end, write the index of the next particle. One that has no
        # children is overwritten by its successor. Neither this loop nor the next has to branch.
        for i in range((particles - 1) * LANES):
            sources[boundaries[i]] = i + LANES

        # A running maximum carries each parent on to the slots of its other children.
        group_parents = parents[group]
        source = first_slots
        for n in range(particles):
            source = maximum(source, load(sources, n))
            store(sources, n, source)
            store(group_parents, n, source / LANES)

        for i in range(particles * LANES):
            x[i] = old_cloud[sources[i]]
