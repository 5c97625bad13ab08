"""Conditional SMC (the paper's Algorithm 2) on LANES log-volatility paths at once.

A forward pass runs a bootstrap filter of N particles, in which slot 0 is held on the current path,
the reference. The others are resampled multinomially at every date, the one scheme for which
pinning a slot needs no correction. A backward pass then draws the new path from the particles,
either by backward sampling or by tracing one particle's ancestors.
"""

from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import inline, kernel
from smc2mpi.kernels.base.random import fill_normals, seed_lanes, uniforms
from smc2mpi.kernels.base.simd import (
    LANES,
    Vector,
    aligned_zeros,
    floats,
    fma,
    load,
    sqrt,
    store,
    where,
)
from smc2mpi.kernels.base.vector_math import exp32, maximum
from smc2mpi.kernels.volatility.paths import Paths, above_floor32, first_variance


class Cloud(NamedTuple):
    """Working arrays for N particles at each of T dates, all in single precision."""

    states: Array  # (T, N, LANES)
    log_weights: Array  # (T, N, LANES)
    ancestors: Array  # (T, N, LANES) for ancestral tracing; empty for backward sampling
    slots: Array  # (N, LANES): 0, 1, ..., N - 1
    cumulative: Array  # (N, LANES): running sums of one date's weights
    points: Array  # (N + 3, LANES): a uniform point on those sums for each slot, read in fours
    shocks: Array  # (N + 1, LANES)
    streams: Array  # the state of the lanes' random streams


def make_cloud(dates: int, particles: int, backward_sampling: bool) -> Cloud:
    """Allocate the working arrays of `csmc`. Without `backward_sampling` it traces ancestors."""

    def vectors(*shape: int) -> Array:
        return aligned_zeros((*shape, LANES), np.float32)

    slots = vectors(particles)
    slots += np.arange(particles)[:, None]
    return Cloud(
        states=vectors(dates, particles),
        log_weights=vectors(dates, particles),
        ancestors=vectors(0 if backward_sampling else dates, particles),
        slots=slots,
        cumulative=vectors(particles),
        points=vectors(particles + 3),
        shocks=vectors(particles + 1),
        streams=aligned_zeros((4, LANES), np.uint32),
    )


@inline
def _log_density(x: Vector, square: Vector, exponent: Vector) -> Vector:
    """Return γ log N(r; 0, exp x) without its constant, given the square γ r²."""
    return fma(square, exp32(0.0 - x), exponent * x) * -0.5


@inline
def _accumulate(log_weights: Array, cumulative: Array) -> Vector:
    """Fill `cumulative` with running sums of the weights over the largest, and return the last."""
    largest = load(log_weights, 0)
    for n in range(1, len(cumulative)):
        largest = maximum(load(log_weights, n), largest)

    running = floats(0.0)
    for n in range(len(cumulative)):
        running += exp32(load(log_weights, n) - largest)
        store(cumulative, n, running)
    return running


@inline
def _pick(values: Array, cumulative: Array, point: Vector) -> Vector:
    """Return the value in the first slot whose running sum reaches `point`.

    Each lane wants another slot. With few particles, going through them all is faster than a
    search, which would have to branch and to gather.
    """
    chosen = load(values, 0)
    for n in range(1, len(cumulative)):
        chosen = where(load(cumulative, n - 1) < point, load(values, n), chosen)
    return chosen


@inline
def _pick_for_each(values: Array, cloud: Cloud, out: Array) -> None:
    """Set slots 1 to N − 1 of `out` to the `_pick` of `values` at those slots' points.

    Each step of a pick waits for the one before, so four picks are interleaved.
    """
    particles = len(cloud.cumulative)
    points = cloud.points
    for n in range(1, particles, 4):
        first = second = third = fourth = load(values, 0)
        for j in range(1, particles):
            below = load(cloud.cumulative, j - 1)
            value = load(values, j)
            first = where(below < load(points, n), value, first)
            second = where(below < load(points, n + 1), value, second)
            third = where(below < load(points, n + 2), value, third)
            fourth = where(below < load(points, n + 3), value, fourth)

        for slot, chosen in ((n, first), (n + 1, second), (n + 2, third), (n + 3, fourth)):
            if slot < particles:
                store(out, slot, chosen)


@inline
def _resample(cloud: Cloud, t: int) -> None:
    """Fill slots 1 to N − 1 of date t with states drawn from date t − 1 by their weights."""
    total = _accumulate(cloud.log_weights[t - 1], cloud.cumulative)
    for n in range(1, len(cloud.cumulative)):
        store(cloud.points, n, uniforms(cloud.streams) * total)
    _pick_for_each(cloud.states[t - 1], cloud, cloud.states[t])
    if len(cloud.ancestors):
        _pick_for_each(cloud.slots, cloud, cloud.ancestors[t])


@inline
def _forward_pass(paths: Paths, cloud: Cloud) -> None:
    """Run the filter with slot 0 on the reference path, keeping all states and log weights."""
    dates, particles, _ = cloud.states.shape
    shocks = cloud.shocks
    Phi = load(paths.Phi, 0)
    first_sd = floats(sqrt(first_variance(paths, Phi)))
    step_sd = floats(sqrt(Phi))
    rho = floats(load(paths.persistence, 0))
    floor = floats(load(paths.floors, 0))

    for t in range(dates):
        x = cloud.states[t]
        fill_normals(cloud.streams, shocks, particles - 1)
        store(x, 0, load(paths.log_lambda, t))
        if t == 0:
            for n in range(1, particles):
                store(x, n, load(shocks, n - 1) * first_sd)
        else:
            _resample(cloud, t)
            for n in range(1, particles):
                store(x, n, fma(step_sd, load(shocks, n - 1), rho * load(x, n)))

        square = floats(load(paths.squares, t))
        exponent = floats(load(paths.exponents, t))
        for n in range(particles):
            log_variance = above_floor32(load(x, n), floor) if paths.floored else load(x, n)
            store(cloud.log_weights[t], n, _log_density(log_variance, square, exponent))


@inline
def _sample_backward(paths: Paths, cloud: Cloud) -> None:
    """Draw the path from its end: x_t by the filter's weights times N(x_{t+1}; ρ x_t, Φ)."""
    dates, particles, _ = cloud.states.shape
    rho = floats(load(paths.persistence, 0))
    later = floats(0.0)  # x_{t+1}
    coefficient = floats(0.0)  # −1 / 2Φ, but 0 at the last date, which has no successor

    for t in range(dates - 1, -1, -1):
        states = cloud.states[t]
        log_weights = cloud.log_weights[t]
        for n in range(particles):
            innovation = later - rho * load(states, n)
            store(log_weights, n, fma(coefficient * innovation, innovation, load(log_weights, n)))

        total = _accumulate(log_weights, cloud.cumulative)
        later = _pick(states, cloud.cumulative, uniforms(cloud.streams) * total)
        # Adding 0 · total makes a NaN show in the path, and not pass as a choice of slot 0.
        store(paths.log_lambda, t, fma(total, 0.0, later))
        if t == dates - 1:
            coefficient = floats(-0.5 / load(paths.Phi, 0))


@inline
def _trace_ancestors(paths: Paths, cloud: Cloud) -> None:
    """Draw a particle of the last date by its weight, and make its lineage the path."""
    last = len(cloud.states) - 1
    total = _accumulate(cloud.log_weights[last], cloud.cumulative)
    slot = _pick(cloud.slots, cloud.cumulative, uniforms(cloud.streams) * total)

    # With 0, 1, ..., N − 1 in place of running sums, `_pick` reads the given slot.
    for t in range(last, -1, -1):
        state = _pick(cloud.states[t], cloud.slots, slot)
        store(paths.log_lambda, t, fma(total, 0.0, state))  # 0 · total keeps a NaN.
        slot = _pick(cloud.ancestors[t], cloud.slots, slot)


@kernel
def csmc(paths: Paths, cloud: Cloud, key: int) -> None:
    """Replace each path by a draw from a kernel that leaves its smoothing density invariant."""
    seed_lanes(cloud.streams, key, paths.numbers)
    _forward_pass(paths, cloud)
    if len(cloud.ancestors):
        _trace_ancestors(paths, cloud)
    else:
        _sample_backward(paths, cloud)
