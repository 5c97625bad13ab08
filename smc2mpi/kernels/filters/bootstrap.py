"""Algorithm 1, in its three steps, for many bootstrap filters of one series at once.

Each lane is the filter of one outer particle. Clouds and log weights are single-precision arrays
(groups, N, LANES); what belongs to a filter as a whole is (groups, LANES).
"""

import math
from typing import Any, NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper, inline, kernel, method
from smc2mpi.kernels.base.random import fill_normals, seed_lanes, uniforms
from smc2mpi.kernels.base.simd import (
    LANES,
    Vector,
    aligned_zeros,
    ceil,
    doubles,
    floats,
    fma,
    load,
    store,
    where,
    words,
)
from smc2mpi.kernels.base.vector_math import exp32, log64, maximum, minimum
from smc2mpi.kernels.volatility.paths import above_floor32

LOG_2PI = math.log(2 * math.pi)
NO_WEIGHT = -3e38  # in place of −∞, whose difference from itself is NaN
_LOWEST = -80.0  # Below this log variance r² / λ stops growing, and the weight would rise again.

_standard_density = method("log_density")


class Bank(NamedTuple):
    """What the steps share: the filters' names and log weights, and room to work."""

    numbers: Array  # (groups, LANES) integers that name the filters' random streams
    log_weights: Array  # (groups, N, LANES)
    values: Array  # (N + 1, LANES) floats
    levels: Array  # (N + 1, LANES) floats
    cells: Array  # (N + 1) · LANES flat indices
    marks: Array  # (N + 1) · LANES flat indices
    lanes: Array  # 0, 1, ..., LANES - 1
    streams: Array
    multinomial: bool  # or else systematic resampling


def make_bank(numbers: Array, particles: int, multinomial: bool) -> Bank:
    return Bank(
        numbers=numbers,
        log_weights=aligned_zeros((len(numbers), particles, LANES), np.float32),
        values=aligned_zeros(((particles + 1) * LANES,), np.float32),
        levels=aligned_zeros(((particles + 1) * LANES,), np.float32),
        cells=aligned_zeros(((particles + 1) * LANES,), np.uint32),
        marks=aligned_zeros(((particles + 1) * LANES,), np.uint32),
        lanes=np.arange(LANES, dtype=np.uint32),
        streams=aligned_zeros((4, LANES), np.uint32),
        multinomial=multinomial,
    )


@helper
def _draw_shocks(bank: Bank, group: int, key: int) -> None:
    seed_lanes(bank.streams, key, bank.numbers[group])
    fill_normals(bank.streams, bank.values, bank.log_weights.shape[1])


@inline
def open_motion(motion: Array, group: int) -> tuple[Vector, Vector, Vector]:
    return load(motion[0], group), load(motion[1], group), load(motion[2], group)


@inline
def log_weight_of(law: Any, group: int, x: Vector, square: Vector, floor: float) -> Vector:
    """The log density of a residual to the law's exponent, less γ/2 log 2π. See `tails`."""
    level = maximum(above_floor32(x, floats(floor)) if floor > 0 else x, floats(_LOWEST))
    standard = _standard_density(law, group, square * exp32(0.0 - level))
    return maximum(fma(level, -0.5 * law.exponent, standard), floats(NO_WEIGHT))


@kernel
def propagate(cloud: Array, motion: Array, bank: Bank, key: int) -> None:
    """One step x → a + ρ x + N(0, sd²), where `motion` (3, groups, LANES) is a, ρ and sd."""
    for group in range(len(cloud)):
        x, (drift, rho, step) = cloud[group], open_motion(motion, group)
        _draw_shocks(bank, group, key)
        for n in range(len(x)):
            store(x, n, fma(step, load(bank.values, n), fma(rho, load(x, n), drift)))


@kernel
def recall_shocks(slots: Array, bank: Bank, key: int) -> Array:
    """The standard normal that `propagate` gave to one slot of each filter under this key."""
    shocks = np.empty(slots.shape)
    for group in range(len(slots)):
        _draw_shocks(bank, group, key)
        for lane in range(LANES):
            shocks[group, lane] = bank.values[slots[group, lane] * LANES + lane]
    return shocks


@kernel
def weigh(cloud: Array, squares: Array, floor: float, laws: tuple[Any, Any], bank: Bank) -> None:
    """Set the log weights that lead from the first law's exponent to the second's, given r²."""
    before, after = laws
    for group in range(len(cloud)):
        x, log_weights, square = cloud[group], bank.log_weights[group], floats(load(squares, group))
        for n in range(len(x)):
            log_weight = log_weight_of(after, group, load(x, n), square, floor)
            if before.exponent > 0:
                log_weight -= log_weight_of(before, group, load(x, n), square, floor)
            store(log_weights, n, log_weight)


class History(NamedTuple):
    """The L dates over which filters are restarted."""

    path: Array  # (L, groups, LANES): the reference path
    squares: Array  # (L, groups, LANES): r²
    motions: Array  # (2, 3, groups, LANES): to the first date, and to each later one
    keys: Array  # (L,)
    floor: float


@kernel
def propagate_conditionally(
    cloud: Array, history: History, laws: tuple[Any, Any], bank: Bank
) -> None:
    """`propagate` over L dates with slot 0 on the reference path, adding up the log weights.

    The second of the `laws` is that of the last date, whose exponent may be below 1.
    """
    dates = len(history.keys)
    for group in range(len(cloud)):
        x, log_weights = cloud[group], bank.log_weights[group]
        for n in range(len(x)):
            store(log_weights, n, 0.0)
        for t in range(dates):
            drift, rho, step = open_motion(history.motions[min(t, 1)], group)
            square, law = floats(load(history.squares[t], group)), laws[int(t == dates - 1)]
            _draw_shocks(bank, group, history.keys[t])
            for n in range(len(x)):
                state = fma(step, load(bank.values, n), fma(rho, load(x, n), drift))
                if n == 0:
                    state = floats(load(history.path[t], group))
                store(x, n, state)
                log_weight = log_weight_of(law, group, state, square, history.floor)
                store(log_weights, n, maximum(load(log_weights, n) + log_weight, floats(NO_WEIGHT)))


@helper
def accumulate(log_weights: Array, cumulative: Array) -> tuple[Vector, Vector]:
    """Running sums of weight / largest. Returns the largest log weight and the total."""
    largest = load(log_weights, 0)
    for n in range(1, len(log_weights)):
        largest = maximum(load(log_weights, n), largest)
    running = floats(0.0)
    for n in range(len(log_weights)):
        running += exp32(load(log_weights, n) - largest)
        store(cumulative, n, running)
    return largest, running


@kernel
def log_mean_weights(bank: Bank) -> Array:
    """The log of each filter's mean weight, after `weigh`."""
    groups, particles, _ = bank.log_weights.shape
    out = np.empty((groups, LANES))
    for group in range(groups):
        largest, total = accumulate(bank.log_weights[group], bank.levels)
        mean = doubles(total) / particles
        store(out, group, doubles(largest) + fma(mean, 0.0, log64(mean)))
    return out


@inline
def _place_systematically(bank: Bank, particles: int, total: Vector) -> None:
    """`cells[n]`: the flat index of the first slot that descends from a particle after n."""
    scale, shift = particles / total, 0.0 - uniforms(bank.streams)
    for n in range(particles - 1):
        slot = ceil(fma(load(bank.levels, n), scale, shift))
        slot = where(slot > 0.0, minimum(slot, floats(particles)), 0.0)  # In bounds even if NaN.
        store(bank.cells, n, (words(slot) * LANES) + load(bank.lanes, 0))


@inline
def _place_multinomially(bank: Bank, particles: int, total: Vector) -> None:
    """The same for sorted independent uniforms, which are scaled sums of exponentials."""
    running = doubles(0.0)
    for n in range(particles + 1):
        running -= log64(doubles(uniforms(bank.streams)))
        store(bank.values, n, running)
    for n in range(particles):
        store(bank.values, n, load(bank.values, n) * (total / floats(running)))
    for lane in range(LANES):
        cell = lane
        for n in range(particles - 1):
            while cell < particles * LANES and bank.values[cell] < bank.levels[n * LANES + lane]:
                cell += LANES
            bank.cells[n * LANES + lane] = cell


@kernel
def resample(cloud: Array, parents: Array, bank: Bank, key: int) -> None:
    """Resample by the weights, and note each slot's parent."""
    groups, particles, _ = cloud.shape
    cells, marks, values, lanes = bank.cells, bank.marks, bank.values, load(bank.lanes, 0)
    for group in range(groups):
        x, parent = cloud[group].reshape(particles * LANES), parents[group]
        _, total = accumulate(bank.log_weights[group], bank.levels)
        seed_lanes(bank.streams, key, bank.numbers[group])
        if bank.multinomial:
            _place_multinomially(bank, particles, total)
        else:
            _place_systematically(bank, particles, total)
        # Mark where each particle's children begin; a running maximum fills the slots between.
        for n in range(particles):
            store(marks, n, lanes)
            store(values, n, load(x, n))
        for i in range((particles - 1) * LANES):
            marks[cells[i]] = i + LANES
        source = lanes
        for n in range(particles):
            source = maximum(source, load(marks, n))
            store(marks, n, source)
            store(parent, n, source / LANES)
        for i in range(particles * LANES):
            x[i] = values[marks[i]]
