"""The persistence ρ, mean μ and Φ of a stationary log-volatility, given its path."""

import math
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper, inline, kernel
from smc2mpi.kernels.base.random import gamma, normal, seed_stream
from smc2mpi.kernels.base.slice_sampler import slice_step
from smc2mpi.kernels.volatility.paths import PhiPrior, Rows


class ReversionPrior(NamedTuple):
    Phi: PhiPrior
    persistence_mean: float
    persistence_variance: float
    mean_variance: float


class _Path(NamedTuple):
    """Sums of a path less the prior mean of μ: of its levels before the last, and of its steps."""

    steps: int
    first: float
    levels: float
    level_squares: float
    changes: float
    change_squares: float
    products: float


@inline
def _quadratic(path: _Path, rho: float) -> tuple[float, float, float]:
    """The sum of the squared innovations is a − 2 b μ + c μ²."""
    gap, opening = 1 - rho, (1 - rho) * (1 + rho)
    squares = path.change_squares + 2 * gap * path.products + gap * gap * path.level_squares
    return (
        opening * path.first**2 + squares,
        opening * path.first + gap * (path.changes + gap * path.levels),
        opening + path.steps * gap * gap,
    )


class _Persistence(NamedTuple):
    """With μ integrated out: as ρ nears 1 the path says ever less about it, which is a funnel."""

    path: _Path
    Phi: float
    prior: ReversionPrior

    def log_density(self, rho: float) -> float:
        if not abs(rho) < 1:
            return -math.inf
        (a, b, c), prior = _quadratic(self.path, rho), self.prior
        c += self.Phi / prior.mean_variance
        distance = (rho - prior.persistence_mean) ** 2 / prior.persistence_variance
        return 0.5 * (math.log((1 - rho) * (1 + rho) / c) - (a - b * b / c) / self.Phi - distance)


@helper
def _sums(x: Array, centre: float) -> _Path:
    levels = level_squares = change_squares = products = 0.0
    for t in range(len(x) - 1):
        level, change = x[t] - centre, x[t + 1] - x[t]
        levels, level_squares = levels + level, level_squares + level * level
        change_squares, products = change_squares + change * change, products + change * level
    changes = x[-1] - x[0]
    return _Path(
        len(x) - 1, x[0] - centre, levels, level_squares, changes, change_squares, products
    )


@kernel
def draw_reversion(
    rows: Rows, dates: int, centres: Array, prior: ReversionPrior, numbers: Array, key: int
) -> None:
    """`centres` (K,) are the prior means of μ, and `numbers` those of the chains."""
    K, stream = len(centres), np.empty(1, np.uint64)
    for row in range(len(rows.Phi)):
        seed_stream(stream, key, numbers[row // K] * K + row % K)
        path, Phi = _sums(rows.log_lambda[row, :dates], centres[row % K]), rows.Phi[row]
        width = 2 * math.sqrt(prior.persistence_variance)
        rho = slice_step(_Persistence(path, Phi, prior), rows.persistence[row], width, stream)
        a, b, c = _quadratic(path, rho)
        precision = c / Phi + 1 / prior.mean_variance
        mean = b / Phi / precision + normal(stream) / math.sqrt(precision)
        scale = prior.Phi.scale + (a - 2 * b * mean + c * mean * mean) / 2
        rows.persistence[row], rows.means[row] = rho, centres[row % K] + mean
        rows.Phi[row] = scale / gamma(stream, prior.Phi.shape + dates / 2)
