"""Algorithm 1, in its three steps, for many bootstrap filters of one series at once.

Each lane is the filter of one outer particle. Clouds and log weights are single-precision arrays
(groups, N, LANES); what belongs to a filter as a whole is (groups, LANES).
"""

import math
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.csmc import log_density
from smc2mpi.kernels.elementary import exp32, log64, maximum, minimum
from smc2mpi.kernels.jit import helper, inline, kernel
from smc2mpi.kernels.random import fill_normals, seed_lanes, seed_stream, uniform, uniforms
from smc2mpi.kernels.simd import (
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

LOG_2PI = math.log(2 * math.pi)
_NO_WEIGHT = -3e38  # in place of −∞, whose difference from itself is NaN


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


@kernel
def propagate(cloud: Array, steps: Array, bank: Bank, key: int) -> None:
    """One random-walk step, of standard deviation `steps`."""
    for group in range(len(cloud)):
        x, step = cloud[group], floats(load(steps, group))
        _draw_shocks(bank, group, key)
        for n in range(len(x)):
            store(x, n, fma(step, load(bank.values, n), load(x, n)))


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
def weigh(cloud: Array, squares: Array, bank: Bank) -> None:
    """Set the log weights to log N(r; 0, exp x), less its constant, given r²."""
    for group in range(len(cloud)):
        x, log_weights, square = cloud[group], bank.log_weights[group], floats(load(squares, group))
        for n in range(len(x)):
            log_weight = log_density(load(x, n), square, floats(1.0))
            store(log_weights, n, maximum(log_weight, floats(_NO_WEIGHT)))


class History(NamedTuple):
    """The L dates over which filters are restarted."""

    path: Array  # (L, groups, LANES): the reference path
    squares: Array  # (L, groups, LANES): γ r²
    steps: Array  # (L, groups, LANES): standard deviations
    exponents: Array  # (L,)
    keys: Array  # (L,)


@kernel
def propagate_conditionally(cloud: Array, history: History, bank: Bank) -> None:
    """`propagate` over L dates with slot 0 on the reference path, adding up the log weights."""
    for group in range(len(cloud)):
        x, log_weights = cloud[group], bank.log_weights[group]
        for n in range(len(x)):
            store(log_weights, n, 0.0)
        for t in range(len(history.keys)):
            step, exponent = floats(load(history.steps[t], group)), floats(history.exponents[t])
            square = floats(load(history.squares[t], group))
            _draw_shocks(bank, group, history.keys[t])
            store(x, 0, load(history.path[t], group))
            store(bank.values, 0, 0.0)
            for n in range(len(x)):
                state = fma(step, load(bank.values, n), load(x, n))
                store(x, n, state)
                store(log_weights, n, load(log_weights, n) + log_density(state, square, exponent))


@helper
def _accumulate(log_weights: Array, exponent: float, cumulative: Array) -> tuple[Vector, Vector]:
    """Running sums of (weight / largest)^exponent. Returns the largest log weight and the total."""
    largest = load(log_weights, 0)
    for n in range(1, len(log_weights)):
        largest = maximum(load(log_weights, n), largest)
    running = floats(0.0)
    for n in range(len(log_weights)):
        running += exp32((load(log_weights, n) - largest) * exponent)
        store(cumulative, n, running)
    return largest, running


@kernel
def log_mean_weights(exponent: float, bank: Bank) -> Array:
    """Each filter's estimate of log E[N(r; 0, exp x)^exponent], after `weigh`."""
    groups, particles, _ = bank.log_weights.shape
    out = np.empty((groups, LANES))
    for group in range(groups):
        largest, total = _accumulate(bank.log_weights[group], exponent, bank.levels)
        level = (doubles(largest) - LOG_2PI / 2) * exponent
        store(out, group, level + log64(doubles(total) / particles) + doubles(total) * 0.0)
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
def resample(cloud: Array, parents: Array, exponent: float, bank: Bank, key: int) -> None:
    """Resample by weight^exponent, and note each slot's parent."""
    groups, particles, _ = cloud.shape
    cells, marks, values, lanes = bank.cells, bank.marks, bank.values, load(bank.lanes, 0)
    for group in range(groups):
        x, parent = cloud[group].reshape(particles * LANES), parents[group]
        _, total = _accumulate(bank.log_weights[group], exponent, bank.levels)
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


@kernel
def draw_slots(numbers: Array, particles: int, key: int) -> Array:
    """One uniform slot for each of the filters with these numbers."""
    slots, stream = np.empty(len(numbers), np.int64), np.empty(1, np.uint64)
    for i in range(len(numbers)):
        seed_stream(stream, key, numbers[i])
        slots[i] = min(int(uniform(stream) * particles), particles - 1)
    return slots
