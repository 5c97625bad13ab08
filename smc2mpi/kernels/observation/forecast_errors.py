"""How the recent latent cells bear on the new residuals."""

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper, kernel
from smc2mpi.kernels.mean.design import Coefficients, dot
from smc2mpi.kernels.observation import skyline
from smc2mpi.kernels.observation.system import System, assemble_chain, fill_effects


@kernel
def residual_moments(
    system: System, equations: Array, state: Coefficients, residuals: Array, weights: Array
) -> tuple[Array, Array]:
    """Return the mean and the variance that the cells add to these equations' last residuals.

    Both are (N, K). The cells have the Gaussian law that the `residuals` (N, K, W) give them with
    these `weights`, in which the residuals in question have none.
    """
    count, K, dates = residuals.shape
    means = np.zeros((count, K))
    variances = np.zeros((count, K))
    effects = np.empty(len(system.columns))
    mean_changes = np.empty(len(system.columns))
    for c in range(count):
        assemble_chain(system, state, c, residuals[c], weights[c])
        skyline.factor(system.gaussian)
        skyline.mean(system.gaussian, mean_changes)
        for j in equations:
            _fill_effects_on(system, j, dates - 1, effects)
            means[c, j] = dot(effects, mean_changes)
            variances[c, j] = skyline.variance_of_sum(system.gaussian, effects)
    return means, variances


@kernel
def precision_shares(system: System, state: Coefficients, weights: Array) -> Array:
    """Return (N, K, K): in [c, k, j], equation j's share of the precision of a cell of series k.

    It is as if each equation's residuals had the same one of the `weights` (N, K) at all dates. A
    series with no latent cell has shares of 0.
    """
    count, K = weights.shape
    shares = np.zeros((count, K, K))
    for c in range(count):
        fill_effects(system, state.A[c], state.Pi[c])
        for k in system.latent_series:
            precision = 0.0
            for j in range(K):
                for lag in range(system.lags + 1):
                    shares[c, k, j] += weights[c, j] * system.effects[k, lag * K + j] ** 2
                precision += shares[c, k, j]
            for j in range(K):
                shares[c, k, j] /= precision
    return shares


@helper
def _fill_effects_on(system: System, j: int, date: int, out: Array) -> None:
    """Put in `out` (m,) each cell's effect on the residual of equation j at this date."""
    K = len(system.effects)
    for a, k in enumerate(system.cells.series):
        lag = date - system.cells.dates[a]
        out[a] = system.effects[k, lag * K + j] if lag <= system.lags else 0.0
