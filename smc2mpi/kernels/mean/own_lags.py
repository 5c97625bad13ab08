"""A Gibbs draw of each equation's own lags and deterministic terms, in reduced form.

A change of one row of AΠ spreads over all rows of Π. When the prior holds the cross coefficients
tight, the own lags can then hardly move, although they are loose. Here they move alone.

Raising the fitted value of series k by f_t lowers each structural residual r_mt by A[m, k] f_t. So
the change of its coefficients is that of one weighted regression, with at date t

    the weight      h_t = Σ_m w_mt A[m, k]²
    the response    Σ_m w_mt A[m, k] r_mt / h_t.
"""

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import inline, kernel
from smc2mpi.kernels.base.lapack import draw_gaussian
from smc2mpi.kernels.base.random import seed_stream
from smc2mpi.kernels.base.simd import RUN, fma, load_run, run_of, store_run
from smc2mpi.kernels.mean.design import (
    Coefficients,
    Design,
    add_multiple,
    fill_latent,
    weighted_gram,
)
from smc2mpi.kernels.mean.restrictions import (
    Restrictions,
    complete_change,
    restrict_linear_term,
    restrict_precision,
)
from smc2mpi.kernels.mean.row_prior import CoefficientPrior
from smc2mpi.kernels.mean.structural_rows import Regressions

_TINY_WEIGHT = 1e-300  # so that a date with no weight has the response 0, and not 0 / 0


@inline
def _pool_equations(
    design: Design, A: Array, k: int, residuals: Array, weights: Array, pooled_weights: Array
) -> None:
    """Put series k's h_t in `pooled_weights`, and its response in the design's spare row."""
    K, dates = residuals.shape
    spare_row = design.regressors[-1]
    for t in range(0, dates, RUN):
        pooled_weight = run_of(_TINY_WEIGHT)
        weighted_response = run_of(0.0)
        for m in range(K):
            factor = load_run(weights, m * dates + t) * A[m, k]
            pooled_weight = fma(factor, A[m, k], pooled_weight)
            weighted_response = fma(factor, load_run(residuals, m * dates + t), weighted_response)
        store_run(pooled_weights, t, pooled_weight)
        store_run(design.series, spare_row + t, weighted_response / pooled_weight)


@inline
def _add_prior(
    prior: CoefficientPrior,
    Pi: Array,
    c: int,
    k: int,
    columns: Array,
    terms: int,
    precision: Array,
    linear: Array,
) -> None:
    """Add the prior's terms for a change of Π[k, columns] in chain c to `precision` and `linear`.

    The first `terms` of the columns are deterministic, and the rest are the own lags.
    """
    for i, column in enumerate(columns):
        prior_precision = prior.Pi_precision[c, k, column]
        precision[i, i] += prior_precision
        linear[i] += prior_precision * (prior.Pi_mean[k, column] - Pi[k, column])

    if len(prior.sum_precision):
        sum_precision = prior.sum_precision[k, k]
        gap_of_sum = 0.0
        for column in columns[terms:]:
            gap_of_sum += prior.Pi_mean[k, column] - Pi[k, column]
        for i in range(terms, len(columns)):
            linear[i] += sum_precision * gap_of_sum
            for later in range(i, len(columns)):
                precision[i, later] += sum_precision


@kernel
def draw_own_lags(
    design: Design,
    prior: CoefficientPrior,
    state: Coefficients,
    residuals: Array,
    work: Regressions,
    key: int,
) -> None:
    """Draw, series by series, the deterministic terms and own lags of each chain's Π.

    It keeps the `residuals` (C, K, padded T) up to date. `prior` has precisions for each chain.
    """
    K, size = prior.Pi_mean.shape
    terms = size - K * design.lags
    drawn = terms + design.lags
    columns = np.arange(drawn)  # of Π; those of the lags are set for each series
    starts = np.full(drawn + 1, design.regressors[-1])  # of their regressors, and of the response
    change = work.vector[:drawn]
    restrictions = Restrictions(np.zeros(drawn, np.bool_), np.zeros(drawn))
    restrictions.is_restricted[0] = len(prior.centres) > 0

    for c in range(len(residuals)):
        A = state.A[c]
        Pi = state.Pi[c]
        seed_stream(work.stream, key, work.numbers[c])
        fill_latent(design, state.latent[c])
        for k in range(K):
            for lag in range(design.lags):
                columns[terms + lag] = terms + lag * K + k
            for i in range(drawn):
                starts[i] = design.regressors[columns[i]]
                if len(prior.centres):
                    restrictions.centres[i] = prior.centres[c, columns[i]]

            # The Gram matrix's last column holds the regressors' products with the response.
            pooled_weights = work.residuals[0]
            _pool_equations(design, A, k, residuals[c], work.weights[c], pooled_weights)
            weighted_gram(design.series, starts, pooled_weights, work.panel, work.gram)
            for i in range(drawn):
                change[i] = work.gram[i, drawn]
            _add_prior(prior, Pi, c, k, columns, terms, work.gram, change)
            restrict_precision(restrictions, work.gram)
            restrict_linear_term(restrictions, change)
            correlation = 0.0
            draw_gaussian(work.gram, change, work.stream, work.arguments, correlation)
            complete_change(restrictions, change)

            change_of_fit = work.residuals[0]
            for t in range(len(change_of_fit)):
                change_of_fit[t] = 0.0
            for i, column in enumerate(columns):
                Pi[k, column] += change[i]
                add_multiple(change_of_fit, change[i], design.series, starts[i])
            for m in range(K):
                if A[m, k] != 0:
                    add_multiple(residuals[c, m], -A[m, k], change_of_fit, 0)
