"""The bootstrap filter (the paper's Algorithm 1), for many filters of one series at once.

A filter follows x = log λ with a cloud of N inner particles, each in a numbered slot. At every
date it takes three steps: `propagate` moves the cloud by the law of x, `weigh` gives each particle
the density of the date's residual r, and `resampling.resample` draws a new cloud by those weights.
The mean weight estimates the density of r given the past.

Every outer particle has a filter of its own. The filters lie side by side in groups of LANES, so
that one vector instruction serves a whole group. Clouds and log weights are single-precision
arrays (groups, N, LANES); what belongs to a filter as a whole is (groups, LANES).

A `law` is the density of the shocks raised to an exponent γ; see `shocks.scale_mixture`.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper, inline, kernel, method
from smc2mpi.kernels.base.random import fill_normals, seed_lanes
from smc2mpi.kernels.base.simd import (
    LANES,
    Vector,
    aligned_zeros,
    doubles,
    floats,
    fma,
    load,
    store,
)
from smc2mpi.kernels.base.vector_math import exp32, log64, maximum
from smc2mpi.kernels.volatility.paths import above_floor32

LOG_2PI = math.log(2 * math.pi)

# The log of a zero weight. It stands in for −∞, whose difference from itself is NaN.
_NO_WEIGHT = -3e38
# Below this r² / λ stops growing in single precision, and the weight would rise again.
_LOWEST_LOG_VARIANCE = -80.0

_standard_log_density = method("log_density")


class Bank(NamedTuple):
    """What the steps of a bank of filters share: their numbers, log weights and working arrays.

    The four flat arrays have (N + 1) · LANES elements and serve one group at a time. In them,
    slot n of a lane has the flat index n · LANES + lane.
    """

    numbers: Array  # (groups, LANES): integers that name the filters' random streams
    log_weights: Array  # (groups, N, LANES)
    scratch: Array  # flat: shocks, sorted uniforms or a copy of a cloud
    cumulative: Array  # flat: running sums of the weights
    boundaries: Array  # flat, for resampling: where each particle's children end
    sources: Array  # flat, for resampling: where each slot's parent is
    lanes: Array  # 0, 1, ..., LANES - 1
    streams: Array  # the state of one group's random streams
    multinomial: bool  # or else systematic resampling


def make_bank(numbers: Array, particles: int, multinomial: bool) -> Bank:
    """Allocate the arrays for filters with these `numbers` (groups, LANES) and N `particles`."""
    flat = ((particles + 1) * LANES,)
    return Bank(
        numbers=numbers,
        log_weights=aligned_zeros((len(numbers), particles, LANES), np.float32),
        scratch=aligned_zeros(flat, np.float32),
        cumulative=aligned_zeros(flat, np.float32),
        boundaries=aligned_zeros(flat, np.uint32),
        sources=aligned_zeros(flat, np.uint32),
        lanes=np.arange(LANES, dtype=np.uint32),
        streams=aligned_zeros((4, LANES), np.uint32),
        multinomial=multinomial,
    )


class Motion(NamedTuple):
    """One group's step x → drift + ρ x + N(0, sd²)."""

    drift: Vector
    rho: Vector
    sd: Vector


@inline
def load_motion(motion: Array, group: int) -> Motion:
    """Read one group's step from `motion` (3, groups, LANES), whose rows are drift, ρ and sd."""
    return Motion(load(motion[0], group), load(motion[1], group), load(motion[2], group))


@inline
def next_state(motion: Motion, x: Vector, shock: Vector) -> Vector:
    """Return drift + ρ x + sd · shock."""
    return fma(motion.sd, shock, fma(motion.rho, x, motion.drift))


@helper
def draw_shocks(bank: Bank, group: int, key: int) -> None:
    """Put a standard normal for each slot of a group in `bank.scratch`."""
    seed_lanes(bank.streams, key, bank.numbers[group])
    fill_normals(bank.streams, bank.scratch, bank.log_weights.shape[1])


@kernel
def propagate(cloud: Array, motion: Array, bank: Bank, key: int) -> None:
    """Move every particle of `cloud` one date on, by `motion` (3, groups, LANES)."""
    for group in range(len(cloud)):
        x = cloud[group]
        step = load_motion(motion, group)
        draw_shocks(bank, group, key)
        for n in range(len(x)):
            store(x, n, next_state(step, load(x, n), load(bank.scratch, n)))


@kernel
def recall_shocks(slots: Array, bank: Bank, key: int) -> Array:
    """Return the standard normals that `propagate` gave, under this key, to one slot a filter.

    `slots` and the result are (groups, LANES).
    """
    shocks = np.empty(slots.shape)
    for group in range(len(slots)):
        draw_shocks(bank, group, key)
        for lane in range(LANES):
            shocks[group, lane] = bank.scratch[slots[group, lane] * LANES + lane]
    return shocks


@inline
def log_weight_of(law: Any, group: int, x: Vector, square: Vector, floor: float) -> Vector:
    """Return the log density of a residual under `law`, without the constant −γ/2 log 2π.

    With r² = `square` and the variance v = exp x + `floor`, it is −γ/2 log v plus the law's own
    log density of r² / v.
    """
    log_variance = above_floor32(x, floats(floor)) if floor > 0 else x
    log_variance = maximum(log_variance, floats(_LOWEST_LOG_VARIANCE))
    standard = _standard_log_density(law, group, square * exp32(0.0 - log_variance))
    return maximum(fma(log_variance, -0.5 * law.exponent, standard), floats(_NO_WEIGHT))


@inline
def add_log_weights(first: Vector, second: Vector) -> Vector:
    """Return the sum of two log weights, kept from overflowing to −∞."""
    return maximum(first + second, floats(_NO_WEIGHT))


@kernel
def weigh(cloud: Array, squares: Array, floor: float, laws: tuple[Any, Any], bank: Bank) -> None:
    """Set `bank.log_weights` to the log density of r under the second law, less the first's.

    `squares` (groups, LANES) are r². The laws differ in their exponent, which goes from 0 to 1
    when an observation comes in whole, and by less in a stage of tempering.
    """
    before, after = laws
    for group in range(len(cloud)):
        x = cloud[group]
        log_weights = bank.log_weights[group]
        square = floats(load(squares, group))
        for n in range(len(x)):
            log_weight = log_weight_of(after, group, load(x, n), square, floor)
            if before.exponent > 0:
                log_weight -= log_weight_of(before, group, load(x, n), square, floor)
            store(log_weights, n, log_weight)


@helper
def accumulate(log_weights: Array, cumulative: Array) -> tuple[Vector, Vector]:
    """Fill `cumulative` with the running sums of one group's weights, each over the largest.

    `log_weights` is (N, LANES). Returns the largest log weight and the last running sum. The
    division keeps the weights within the range of single precision.
    """
    largest = load(log_weights, 0)
    for n in range(1, len(log_weights)):
        largest = maximum(load(log_weights, n), largest)

    running = floats(0.0)
    for n in range(len(log_weights)):
        running += exp32(load(log_weights, n) - largest)
        store(cumulative, n, running)
    return largest, running


@inline
def log_or_nan(x: Vector) -> Vector:
    """Return log x in double precision, and NaN where x is NaN.

    `log64` works on the bits of x and would turn a NaN into a number. Adding 0 · x brings it back,
    so that a failed filter is noticed.
    """
    return fma(x, 0.0, log64(x))


@kernel
def log_mean_weights(bank: Bank) -> Array:
    """Return the log of each filter's mean weight, (groups, LANES), after `weigh`."""
    groups, particles, _ = bank.log_weights.shape
    log_means = np.empty((groups, LANES))
    for group in range(groups):
        largest, total = accumulate(bank.log_weights[group], bank.cumulative)
        relative_mean = doubles(total) / particles
        store(log_means, group, doubles(largest) + log_or_nan(relative_mean))
    return log_means
