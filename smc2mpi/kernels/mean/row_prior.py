"""The prior of a change u of one row of AΠ, given the other rows (paper, section 2.3).

The change adds `loadings[k]` · u to row k of Π, where the loadings are a column of A⁻¹.
"""

from typing import NamedTuple

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper


class CoefficientPrior(NamedTuple):
    Pi_mean: Array  # (K, regressors)
    Pi_precision: Array  # (C, K, regressors), or (1, ...) for all chains
    sum_precision: Array  # (K, K): of the sum over the lags of Π[i, j]; empty if there is none


class RowPrior(NamedTuple):
    """The log density is linear · u − (diagonal · u² + sums · (u summed over the lags)²) / 2."""

    linear: Array  # (regressors,)
    diagonal: Array  # (regressors,)
    sums: Array  # (K,)
    lags: int


@helper
def lag_sum(values: Array, m: int, row: RowPrior) -> float:
    """Over the lags of series m."""
    K, size, summed = len(row.sums), len(row.diagonal), 0.0
    for i in range(size - K * row.lags + m, size, K):
        summed += values[i]
    return summed


@helper
def add_to_lags(values: Array, m: int, amount: float, row: RowPrior) -> None:
    K, size = len(row.sums), len(row.diagonal)
    for i in range(size - K * row.lags + m, size, K):
        values[i] += amount


@helper
def set_row_prior(
    row: RowPrior, prior: CoefficientPrior, Pi: Array, c: int, loadings: Array
) -> None:
    """For chain c, whose coefficients are `Pi`."""
    linear, diagonal, sums = row.linear, row.diagonal, row.sums
    linear[:], diagonal[:], sums[:] = 0.0, 0.0, 0.0
    for k in range(len(Pi)):
        loading, mean, own = loadings[k], prior.Pi_mean[k], Pi[k]
        if loading == 0:
            continue
        precision = prior.Pi_precision[c % len(prior.Pi_precision), k]
        for i in range(len(diagonal)):
            diagonal[i] += loading * loading * precision[i]
        for i in range(len(diagonal)):
            linear[i] += loading * precision[i] * (mean[i] - own[i])
        for m in range(len(prior.sum_precision)):
            pull = loading * prior.sum_precision[k, m]
            sums[m] += pull * loading
            add_to_lags(linear, m, pull * (lag_sum(mean, m, row) - lag_sum(own, m, row)), row)


@helper
def add_precision(row: RowPrior, gram: Array) -> None:
    """To the upper triangle of `gram`."""
    K, size = len(row.sums), len(row.diagonal)
    for i in range(size):
        gram[i, i] += row.diagonal[i]
    for m in range(K):
        for i in range(size - K * row.lags + m, size if row.sums[m] else 0, K):
            for later in range(i, size, K):
                gram[i, later] += row.sums[m]


@helper
def add_product(row: RowPrior, u: Array, out: Array) -> None:
    """out += the precision times u."""
    diagonal = row.diagonal
    for i in range(len(diagonal)):
        out[i] += diagonal[i] * u[i]
    for m in range(len(row.sums)):
        if row.sums[m]:
            add_to_lags(out, m, row.sums[m] * lag_sum(u, m, row), row)


@helper
def change_row(Pi: Array, loadings: Array, factor: float, u: Array) -> None:
    """Make the change `factor` · u."""
    for k in range(len(Pi)):
        if loadings[k] != 0:
            own, share = Pi[k], loadings[k] * factor
            for i in range(len(own)):
                own[i] += share * u[i]
