"""Algorithm 2: conditional SMC on LANES log-volatility paths at once.

Slot 0 holds the reference path. The others are resampled multinomially at every date, the one
scheme for which pinning a slot needs no correction.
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
    """Room for N particles at each of T dates, in single precision."""

    states: Array  # (T, N, LANES)
    log_weights: Array  # (T, N, LANES)
    ancestors: Array  # (T, N, LANES) for ancestral tracing; empty for backward sampling
    slots: Array  # (N, LANES): 0, 1, ..., N - 1
    cumulative: Array  # (N, LANES)
    levels: Array  # (N + 3, LANES)
    shocks: Array  # (N + 1, LANES)
    streams: Array


def make_cloud(dates: int, particles: int, backward_sampling: bool) -> Cloud:
    def rows(*shape: int) -> Array:
        return aligned_zeros((*shape, LANES), np.float32)

    slots = rows(particles)
    slots += np.arange(particles)[:, None]
    return Cloud(
        states=rows(dates, particles),
        log_weights=rows(dates, particles),
        ancestors=rows(0 if backward_sampling else dates, particles),
        slots=slots,
        cumulative=rows(particles),
        levels=rows(particles + 3),
        shocks=rows(particles + 1),
        streams=aligned_zeros((4, LANES), np.uint32),
    )


@inline
def _log_density(x: Vector, square: Vector, exponent: Vector) -> Vector:
    """γ log N(r; 0, exp x) without its constant, given the square γ r²."""
    return fma(square, exp32(0.0 - x), exponent * x) * -0.5


@inline
def _accumulate(log_weights: Array, cumulative: Array) -> Vector:
    """Running sums of the weights, scaled so that the largest is 1. Returns their total."""
    largest = load(log_weights, 0)
    for n in range(1, len(cumulative)):
        largest = maximum(load(log_weights, n), largest)
    running = floats(0.0)
    for n in range(len(cumulative)):
        running += exp32(load(log_weights, n) - largest)
        store(cumulative, n, running)
    return running


@inline
def _pick(values: Array, cumulative: Array, level: Vector) -> Vector:
    """The value in the first slot whose running sum reaches `level`: no branch, no gather."""
    chosen = load(values, 0)
    for n in range(1, len(cumulative)):
        chosen = where(load(cumulative, n - 1) < level, load(values, n), chosen)
    return chosen


@inline
def _pick_for_each(values: Array, cloud: Cloud, out: Array) -> None:
    """`_pick` at the `levels` of slots 1 to N − 1, four at a time so that their waits overlap."""
    particles, levels = len(cloud.cumulative), cloud.levels
    for n in range(1, particles, 4):
        a = b = c = d = load(values, 0)
        for j in range(1, particles):
            below, value = load(cloud.cumulative, j - 1), load(values, j)
            a = where(below < load(levels, n), value, a)
            b = where(below < load(levels, n + 1), value, b)
            c = where(below < load(levels, n + 2), value, c)
            d = where(below < load(levels, n + 3), value, d)
        for slot, chosen in ((n, a), (n + 1, b), (n + 2, c), (n + 3, d)):
            if slot < particles:
                store(out, slot, chosen)


@inline
def _forward_pass(paths: Paths, cloud: Cloud) -> None:
    states, cumulative, shocks = cloud.states, cloud.cumulative, cloud.shocks
    dates, particles, _ = states.shape
    Phi = load(paths.Phi, 0)
    step, rho = floats(sqrt(Phi)), floats(load(paths.persistence, 0))
    floor, opening = floats(load(paths.floors, 0)), floats(sqrt(first_variance(paths, Phi)))
    for t in range(dates):
        fill_normals(cloud.streams, shocks, particles - 1)
        store(states[t], 0, load(paths.log_lambda, t))
        if t == 0:
            for n in range(1, particles):
                store(states[t], n, load(shocks, n - 1) * opening)
        else:
            total = _accumulate(cloud.log_weights[t - 1], cumulative)
            for n in range(1, particles):
                store(cloud.levels, n, uniforms(cloud.streams) * total)
            _pick_for_each(states[t - 1], cloud, states[t])
            if len(cloud.ancestors):
                _pick_for_each(cloud.slots, cloud, cloud.ancestors[t])
            for n in range(1, particles):
                store(states[t], n, fma(step, load(shocks, n - 1), rho * load(states[t], n)))
        square, exponent = floats(load(paths.squares, t)), floats(load(paths.exponents, t))
        for n in range(particles):
            x = above_floor32(load(states[t], n), floor) if paths.floored else load(states[t], n)
            store(cloud.log_weights[t], n, _log_density(x, square, exponent))


@inline
def _sample_backward(paths: Paths, cloud: Cloud) -> None:
    dates, particles, _ = cloud.states.shape
    later, pull = floats(0.0), floats(0.0)  # Nothing pulls on the last date.
    rho = floats(load(paths.persistence, 0))
    for t in range(dates - 1, -1, -1):
        states, log_weights = cloud.states[t], cloud.log_weights[t]
        for n in range(particles):
            gap = later - rho * load(states, n)
            store(log_weights, n, fma(pull * gap, gap, load(log_weights, n)))
        total = _accumulate(log_weights, cloud.cumulative)
        later = _pick(states, cloud.cumulative, uniforms(cloud.streams) * total)
        # A total that is NaN must show in the path, not pass as a choice of slot 0.
        store(paths.log_lambda, t, fma(total, 0.0, later))
        if t == dates - 1:
            pull = floats(-0.5 / load(paths.Phi, 0))


@inline
def _trace_ancestors(paths: Paths, cloud: Cloud) -> None:
    last = len(cloud.states) - 1
    total = _accumulate(cloud.log_weights[last], cloud.cumulative)
    slot = _pick(cloud.slots, cloud.cumulative, uniforms(cloud.streams) * total)
    for t in range(last, -1, -1):
        store(paths.log_lambda, t, fma(total, 0.0, _pick(cloud.states[t], cloud.slots, slot)))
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
