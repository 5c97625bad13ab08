"""Draws of the persistence ρ, the mean μ and Φ of a stationary log-volatility, given its path.

With x and μ both measured from the prior mean of μ, the path's density is proportional to

    √(1 − ρ²) · Φ^(−T/2) · exp(−S / 2Φ),
    S = (1 − ρ²) (x_1 − μ)² + Σ (x_{t+1} − μ − ρ (x_t − μ))².

S is quadratic in μ. So ρ is drawn with μ integrated out, by a slice sampler; then μ is Gaussian,
and Φ inverse gamma. Drawing ρ given μ would be slow: as ρ nears 1 the path says ever less about μ,
and their joint density is a funnel.
"""

import math
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper, inline, kernel
from smc2mpi.kernels.base.random import gamma, normal, seed_stream
from smc2mpi.kernels.base.slice_sampler import slice_step
from smc2mpi.kernels.volatility.paths import PhiPrior, Rows


class ReversionPrior(NamedTuple):
    """The priors of Φ, of ρ (a Gaussian cut to (−1, 1)) and of μ (a Gaussian)."""

    Phi: PhiPrior
    persistence_mean: float
    persistence_variance: float
    mean_variance: float


class _PathSums(NamedTuple):
    """A path's sufficient statistics. The sums run over t = 1, ..., T − 1."""

    steps: int  # T − 1
    first: float  # x_1
    levels: float  # Σ x_t
    level_squares: float  # Σ x_t²
    changes: float  # Σ (x_{t+1} − x_t)
    change_squares: float  # Σ (x_{t+1} − x_t)²
    products: float  # Σ (x_{t+1} − x_t) x_t


class _Quadratic(NamedTuple):
    """The sum of squares S = a − 2 b μ + c μ²."""

    a: float
    b: float
    c: float


@helper
def _path_sums(log_lambda: Array, centre: float) -> _PathSums:
    """Return the sufficient statistics of the path x = `log_lambda` (T,) − `centre`."""
    steps = len(log_lambda) - 1
    levels = 0.0
    level_squares = 0.0
    change_squares = 0.0
    products = 0.0
    for t in range(steps):
        level = log_lambda[t] - centre
        change = log_lambda[t + 1] - log_lambda[t]
        levels += level
        level_squares += level * level
        change_squares += change * change
        products += change * level

    first = log_lambda[0] - centre
    changes = log_lambda[-1] - log_lambda[0]
    return _PathSums(steps, first, levels, level_squares, changes, change_squares, products)


@inline
def _sum_of_squares(sums: _PathSums, rho: float) -> _Quadratic:
    """Return S at this ρ, as a quadratic in μ.

    An innovation is written as (x_{t+1} − x_t) + (1 − ρ) (x_t − μ), in which nothing large cancels
    when ρ is near 1.
    """
    gap = 1 - rho
    first_weight = (1 - rho) * (1 + rho)
    squares = sums.change_squares + 2 * gap * sums.products + gap * gap * sums.level_squares
    return _Quadratic(
        a=first_weight * sums.first**2 + squares,
        b=first_weight * sums.first + gap * (sums.changes + gap * sums.levels),
        c=first_weight + sums.steps * gap * gap,
    )


class _PersistencePosterior(NamedTuple):
    """The law of ρ given the path and Φ, with μ integrated out."""

    sums: _PathSums
    Phi: float
    prior: ReversionPrior

    def log_density(self, rho: float) -> float:
        if not abs(rho) < 1:
            return -math.inf
        prior = self.prior
        S = _sum_of_squares(self.sums, rho)
        # The prior of μ adds to c. Integrating μ out leaves the minimum over μ, and a factor 1/√c.
        c = S.c + self.Phi / prior.mean_variance
        minimum = S.a - S.b * S.b / c
        prior_distance = (rho - prior.persistence_mean) ** 2 / prior.persistence_variance
        return 0.5 * (math.log((1 - rho) * (1 + rho) / c) - minimum / self.Phi - prior_distance)


@kernel
def draw_reversion(
    rows: Rows, dates: int, centres: Array, prior: ReversionPrior, numbers: Array, key: int
) -> None:
    """Draw ρ, μ and Φ of every (chain, series) pair, into `rows`.

    `centres` (K,) are the prior means of μ, and `numbers` (chains,) name the chains' streams.
    """
    K = len(centres)
    slice_width = 2 * math.sqrt(prior.persistence_variance)
    stream = np.empty(1, np.uint64)
    for row in range(len(rows.Phi)):
        chain = row // K
        k = row % K
        seed_stream(stream, key, numbers[chain] * K + k)
        sums = _path_sums(rows.log_lambda[row, :dates], centres[k])
        Phi = rows.Phi[row]

        posterior = _PersistencePosterior(sums, Phi, prior)
        rho = slice_step(posterior, rows.persistence[row], slice_width, stream)
        rows.persistence[row] = rho

        S = _sum_of_squares(sums, rho)
        precision = S.c / Phi + 1 / prior.mean_variance
        mu = S.b / Phi / precision + normal(stream) / math.sqrt(precision)
        rows.means[row] = centres[k] + mu

        scale = prior.Phi.scale + (S.a - 2 * S.b * mu + S.c * mu * mu) / 2
        rows.Phi[row] = scale / gamma(stream, prior.Phi.shape + dates / 2)
