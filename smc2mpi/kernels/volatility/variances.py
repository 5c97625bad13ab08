"""Conditional draws of a random walk's Φ (the paper's step 3), and of a constant log λ."""

import math
from typing import NamedTuple

import numpy as np

from smc2mpi.kernels.base.jit import kernel
from smc2mpi.kernels.base.random import gamma, normal, seed_stream
from smc2mpi.kernels.base.simd import LANES, doubles, fma, load, store
from smc2mpi.kernels.base.slice_sampler import slice_step
from smc2mpi.kernels.volatility.paths import Paths, PhiPrior

_SLICE_WIDTH = 4  # in posterior standard deviations


@kernel
def draw_Phi(paths: Paths, prior: PhiPrior, key: int) -> None:
    """Draw each lane's Φ from its inverse-gamma posterior given the T increments of its path.

    The first increment needs x_0, which the path updates integrate out. So it is drawn here:
    x_0 given x_1 is N(s x_1, s Φ), with the share s = σ₀² / (σ₀² + Φ).
    """
    x = paths.log_lambda
    Phi = paths.Phi

    running = doubles(0.0)
    for t in range(1, len(x)):
        increment = load(x, t) - load(x, t - 1)
        running = fma(increment, increment, running)
    later_squares = np.empty(LANES)
    store(later_squares, 0, running)

    stream = np.empty(1, np.uint64)
    for lane in range(LANES):
        seed_stream(stream, key, paths.numbers[lane])
        share = paths.initial_variance / (paths.initial_variance + Phi[lane])
        first_increment = (1 - share) * x[0, lane] - math.sqrt(share * Phi[lane]) * normal(stream)
        scale = prior.scale + (later_squares[lane] + first_increment * first_increment) / 2
        Phi[lane] = scale / gamma(stream, prior.shape + len(x) / 2)


class _ConstantPosterior(NamedTuple):
    """The law of a constant x given its residuals, under the prior N(0, `prior_variance`)."""

    observations: float  # Σ γ
    squares: float  # Σ γ r² / ω
    floor: float
    prior_variance: float

    def log_density(self, x: float) -> float:
        log_variance = math.log(math.exp(x) + self.floor) if self.floor > 0 else x
        misfit = self.observations * log_variance + self.squares * math.exp(-log_variance)
        return -0.5 * (x * x / self.prior_variance + misfit)


@kernel
def draw_constant_paths(paths: Paths, key: int) -> None:
    """Update the one log λ ~ N(0, σ₀²) that all dates share when Φ = 0, by two slice steps."""
    x = paths.log_lambda
    observations = np.zeros(LANES)
    squares = np.zeros(LANES)
    for t in range(len(x)):
        store(observations, 0, load(observations, 0) + load(paths.exponents, t))
        store(squares, 0, load(squares, 0) + load(paths.squares, t))

    drawn = np.empty(LANES)
    stream = np.empty(1, np.uint64)
    for lane in range(LANES):
        seed_stream(stream, key, paths.numbers[lane])
        posterior = _ConstantPosterior(
            observations[lane], squares[lane], paths.floors[lane], paths.initial_variance
        )
        # Each observation has the Fisher information 1/2.
        precision = 1 / posterior.prior_variance + posterior.observations / 2
        width = _SLICE_WIDTH / math.sqrt(precision)
        halfway = slice_step(posterior, x[0, lane], width, stream)
        drawn[lane] = slice_step(posterior, halfway, width, stream)

    for t in range(len(x)):
        store(x, t, load(drawn, 0))
