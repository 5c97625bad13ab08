"""The prior of a change u of one row of AΠ, given the other rows (paper, section 2.3).

The prior is stated for Π, whose rows are independent. The change adds `loadings[k]` · u to row k of
Π, where the loadings are a column of A⁻¹. So each row of Π adds a Gaussian term in u, with its own
precision times its loading squared.

Their sum has a diagonal precision, apart from a sum-of-coefficients prior, which ties the lags of
each series together. It is kept in that form, and never as a matrix.
"""

from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper, inline
from smc2mpi.kernels.mean.restrictions import Restrictions


class CoefficientPrior(NamedTuple):
    """The Gaussian prior of Π."""

    Pi_mean: Array  # (K, regressors)
    Pi_precision: Array  # (C, K, regressors), or (1, ...) for all chains
    sum_precision: Array  # (K, K): of the sum of series j's lags in equation i; empty if none
    # See `restrictions.py`. A restricted coefficient has a precision of 0.
    is_restricted: Array = np.empty((0, 0), bool)  # (K, regressors); empty if none is
    centres: Array = np.empty((0, 0))  # (C, regressors); empty without a steady state


class RowPrior(NamedTuple):
    """The prior of a change u of a row.

    Its log density is linear · u − (diagonal · u² + sums · (u summed over the lags)²) / 2.
    """

    linear: Array  # (regressors,)
    diagonal: Array  # (regressors,)
    sums: Array  # (K,)
    lags: int
    restrictions: Restrictions


@inline
def _first_lag(m: int, row: RowPrior) -> int:
    """Return the column of the first lag of series m. Its other lags follow at intervals of K."""
    deterministic_terms = len(row.diagonal) - len(row.sums) * row.lags
    return deterministic_terms + m


@helper
def _sum_over_lags(values: Array, m: int, row: RowPrior) -> float:
    """Return the sum of `values` (regressors,) over the lags of series m."""
    K = len(row.sums)
    summed = 0.0
    for i in range(_first_lag(m, row), len(row.diagonal), K):
        summed += values[i]
    return summed


@helper
def add_to_lags(values: Array, m: int, amount: float, row: RowPrior) -> None:
    """Add `amount` to `values` (regressors,) at each lag of series m."""
    K = len(row.sums)
    for i in range(_first_lag(m, row), len(row.diagonal), K):
        values[i] += amount


@helper
def set_row_prior(
    row: RowPrior, prior: CoefficientPrior, Pi: Array, c: int, loadings: Array
) -> None:
    """Fill `row` for chain c, whose coefficients are `Pi`, and a change with `loadings` (K,)."""
    row.linear[:] = 0.0
    row.diagonal[:] = 0.0
    row.sums[:] = 0.0
    row.restrictions.is_restricted[:] = False
    size = len(row.diagonal)
    if len(prior.centres):
        for i in range(size):
            row.restrictions.centres[i] = prior.centres[c, i]

    for k in range(len(Pi)):
        loading = loadings[k]
        if loading == 0:
            continue

        current = Pi[k]
        mean = prior.Pi_mean[k]
        precision = prior.Pi_precision[c % len(prior.Pi_precision), k]
        for i in range(size):
            row.diagonal[i] += loading * loading * precision[i]
        for i in range(size):
            row.linear[i] += loading * precision[i] * (mean[i] - current[i])
        if len(prior.is_restricted):
            for i in range(size):
                row.restrictions.is_restricted[i] |= prior.is_restricted[k, i]

        for m in range(len(prior.sum_precision)):
            loaded_precision = loading * prior.sum_precision[k, m]
            row.sums[m] += loaded_precision * loading
            gap_of_sum = _sum_over_lags(mean, m, row) - _sum_over_lags(current, m, row)
            add_to_lags(row.linear, m, loaded_precision * gap_of_sum, row)


@helper
def add_precision(row: RowPrior, gram: Array) -> None:
    """Add the prior's precision to the upper triangle of `gram`."""
    size = len(row.diagonal)
    for i in range(size):
        gram[i, i] += row.diagonal[i]

    K = len(row.sums)
    for m in range(K):
        if row.sums[m] != 0:
            for i in range(_first_lag(m, row), size, K):
                for later in range(i, size, K):
                    gram[i, later] += row.sums[m]


@helper
def add_product(row: RowPrior, u: Array, out: Array) -> None:
    """Add the prior's precision times u to `out`."""
    for i in range(len(row.diagonal)):
        out[i] += row.diagonal[i] * u[i]
    for m in range(len(row.sums)):
        if row.sums[m] != 0:
            add_to_lags(out, m, row.sums[m] * _sum_over_lags(u, m, row), row)


@helper
def change_row(Pi: Array, loadings: Array, factor: float, u: Array) -> None:
    """Change `Pi` so that the row of AΠ with these `loadings` moves by factor · u, and no other."""
    for k in range(len(Pi)):
        if loadings[k] != 0:
            Pi_row = Pi[k]
            multiple = loadings[k] * factor
            for i in range(len(Pi_row)):
                Pi_row[i] += multiple * u[i]
