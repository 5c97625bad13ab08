"""The Gibbs draw of the steady state μ, and the intercepts that it implies (Villani, 2009).

With B = I − Σ_l Π_l, the intercepts are B μ. So a change δ of μ takes A B δ off the structural
residuals of every date, and δ is the coefficient of one weighted regression.
"""

from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper, kernel
from smc2mpi.kernels.base.lapack import draw_gaussian
from smc2mpi.kernels.base.random import seed_stream
from smc2mpi.kernels.mean.design import Coefficients, dot
from smc2mpi.kernels.mean.structural_rows import Regressions


class SteadyStatePrior(NamedTuple):
    """Independent Gaussians, each field (K,)."""

    means: Array
    precisions: Array


@kernel
def draw_steady_state(
    prior: SteadyStatePrior,
    lags: int,
    state: Coefficients,
    mu: Array,
    residuals: Array,
    work: Regressions,
    key: int,
) -> None:
    """Draw `mu` (C, K). It keeps the intercepts and the `residuals` (C, K, padded T) up to date."""
    _, K, dates = residuals.shape
    B = np.empty((K, K))
    effects = np.empty((K, K))  # A B
    precision = work.gram
    change = work.vector[:K]

    for c in range(len(mu)):
        seed_stream(work.stream, key, work.numbers[c])
        _fill_long_run_matrix(state.Pi[c], lags, B)
        for j in range(K):
            for k in range(K):
                effects[j, k] = 0.0
                for m in range(K):
                    effects[j, k] += state.A[c, j, m] * B[m, k]

        for k in range(K):
            precision[k, :K] = 0.0
            precision[k, k] = prior.precisions[k]
            change[k] = prior.precisions[k] * (prior.means[k] - mu[c, k])
        for j in range(K):
            weights = work.weights[c, j]
            total_weight = weights.sum()
            weighted_residual = dot(weights, residuals[c, j])
            for k in range(K):
                change[k] += effects[j, k] * weighted_residual
                for m in range(k, K):
                    precision[k, m] += effects[j, k] * total_weight * effects[j, m]
        draw_gaussian(precision, change, work.stream, work.arguments, work.correlation)

        for k in range(K):
            mu[c, k] += change[k]
        for j in range(K):
            state.Pi[c, j, 0] = dot(B[j], mu[c])
            change_of_fit = dot(effects[j], change)
            for t in range(dates):
                residuals[c, j, t] -= change_of_fit


@kernel
def set_intercepts(Pi: Array, mu: Array, lags: int) -> None:
    """Give each Π of (N, K, regressors) the intercepts that its lags and `mu` (N, K) imply."""
    K = mu.shape[1]
    B = np.empty((K, K))
    for n in range(len(Pi)):
        _fill_long_run_matrix(Pi[n], lags, B)
        for k in range(K):
            Pi[n, k, 0] = dot(B[k], mu[n])


@helper
def _fill_long_run_matrix(Pi: Array, lags: int, B: Array) -> None:
    """Set B (K, K) to I − Σ_l Π_l."""
    K, size = Pi.shape
    for k in range(K):
        for j in range(K):
            B[k, j] = 1.0 if j == k else 0.0
            for column in range(size - K * lags + j, size, K):
                B[k, j] -= Pi[k, column]
