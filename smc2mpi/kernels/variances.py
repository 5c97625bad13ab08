"""Conditional draws of Φ (the paper's step 3), and of log λ when it is constant."""

import math

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.jit import helper, inline, kernel
from smc2mpi.kernels.lanes import PathPrior, Paths
from smc2mpi.kernels.random import gamma, normal, seed_stream, uniform
from smc2mpi.kernels.simd import LANES, doubles, fma, load, store

_MOST_STEPS = 64  # of stepping out


@kernel
def draw_Phi(paths: Paths, prior: PathPrior, key: int) -> None:
    """Draw x_0 given x_1, which the path updates integrate out; then Φ given all T increments."""
    x, Phi = paths.log_lambda, paths.Phi
    increments = doubles(0.0)
    for t in range(1, len(x)):
        change = load(x, t) - load(x, t - 1)
        increments = fma(change, change, increments)
    squares, stream = np.empty(LANES), np.empty(1, np.uint64)
    store(squares, 0, increments)
    for lane in range(LANES):
        seed_stream(stream, key, paths.numbers[lane])
        share = prior.initial_variance / (prior.initial_variance + Phi[lane])
        first = (1 - share) * x[0, lane] - math.sqrt(share * Phi[lane]) * normal(stream)
        scale = prior.phi_scale + (squares[lane] + first * first) / 2
        Phi[lane] = scale / gamma(stream, prior.phi_shape + len(x) / 2)


@inline
def _log_density(x: float, count: float, squares: float, variance: float) -> float:
    return -0.5 * (x * x / variance + count * x + squares * math.exp(-x))


@helper
def _slice_step(x: float, count: float, squares: float, variance: float, stream: Array) -> float:
    """Neal's slice sampler, with stepping out and shrinkage."""
    level = _log_density(x, count, squares, variance) + math.log(uniform(stream))
    if not math.isfinite(level):
        return math.nan
    width = 4 / math.sqrt(1 / variance + count / 2)
    low = x - width * uniform(stream)
    high = low + width
    # From far in the left tail the slice is astronomically wide. A random split keeps this exact.
    left = int(_MOST_STEPS * uniform(stream))
    right = _MOST_STEPS - 1 - left
    while left > 0 and _log_density(low, count, squares, variance) > level:
        low, left = low - width, left - 1
    while right > 0 and _log_density(high, count, squares, variance) > level:
        high, right = high + width, right - 1
    while True:
        tried = low + (high - low) * uniform(stream)
        if _log_density(tried, count, squares, variance) >= level:
            return tried
        low, high = (tried, high) if tried < x else (low, tried)


@kernel
def draw_constant_paths(paths: Paths, initial_variance: float, key: int) -> None:
    """The Φ = 0 model: one log λ ~ N(0, σ₀²) for all dates."""
    x = paths.log_lambda
    sums, stream = np.zeros((3, LANES)), np.empty(1, np.uint64)
    for t in range(len(x)):
        store(sums, 0, load(sums, 0) + load(paths.exponents, t))
        store(sums, 1, load(sums, 1) + load(paths.squares, t))
    for lane in range(LANES):
        seed_stream(stream, key, paths.numbers[lane])
        value = x[0, lane]
        for _ in range(2):
            value = _slice_step(value, sums[0, lane], sums[1, lane], initial_variance, stream)
        sums[2, lane] = value
    for t in range(len(x)):
        store(x, t, load(sums, 2))
