"""Conditional draws of a random walk's Φ (the paper's step 3), and of a constant log λ."""

import math
from typing import NamedTuple

import numpy as np

from smc2mpi.kernels.base.jit import kernel
from smc2mpi.kernels.base.random import gamma, normal, seed_stream
from smc2mpi.kernels.base.simd import LANES, doubles, fma, load, store
from smc2mpi.kernels.base.slice_sampler import slice_step
from smc2mpi.kernels.volatility.paths import Paths, PhiPrior


@kernel
def draw_Phi(paths: Paths, prior: PhiPrior, key: int) -> None:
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
        share = paths.initial_variance / (paths.initial_variance + Phi[lane])
        first = (1 - share) * x[0, lane] - math.sqrt(share * Phi[lane]) * normal(stream)
        scale = prior.scale + (squares[lane] + first * first) / 2
        Phi[lane] = scale / gamma(stream, prior.shape + len(x) / 2)


class _Level(NamedTuple):
    observations: float
    squares: float
    floor: float
    prior_variance: float

    def log_density(self, x: float) -> float:
        level = math.log(math.exp(x) + self.floor) if self.floor > 0 else x
        fit = self.observations * level + self.squares * math.exp(-level)
        return -0.5 * (x * x / self.prior_variance + fit)


@kernel
def draw_constant_paths(paths: Paths, key: int) -> None:
    """The Φ = 0 model: one log λ ~ N(0, σ₀²) for all dates."""
    x = paths.log_lambda
    sums, stream = np.zeros((3, LANES)), np.empty(1, np.uint64)
    for t in range(len(x)):
        store(sums, 0, load(sums, 0) + load(paths.exponents, t))
        store(sums, 1, load(sums, 1) + load(paths.squares, t))
    for lane in range(LANES):
        seed_stream(stream, key, paths.numbers[lane])
        law = _Level(sums[0, lane], sums[1, lane], paths.floors[lane], paths.initial_variance)
        width = 4 / math.sqrt(1 / law.prior_variance + law.observations / 2)
        sums[2, lane] = slice_step(law, slice_step(law, x[0, lane], width, stream), width, stream)
    for t in range(len(x)):
        store(x, t, load(sums, 2))
