"""A Gibbs draw of each equation's own lags and deterministic terms, in reduced form.

A change of one row of AΠ spreads over all rows of Π. When the prior holds the cross coefficients
tight, the own lags can then hardly move, although they are loose. Here they move alone.
"""

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import kernel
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
from smc2mpi.kernels.mean.row_prior import CoefficientPrior
from smc2mpi.kernels.mean.structural_rows import Regressions


@kernel
def draw_own_lags(
    design: Design,
    prior: CoefficientPrior,
    state: Coefficients,
    residuals: Array,
    work: Regressions,
    key: int,
) -> None:
    """It keeps the `residuals` up to date."""
    (K, size), dates, series = prior.Pi_mean.shape, residuals.shape[2], design.series
    terms, spare = size - K * design.lags, design.regressors[-1]
    columns, starts = np.arange(terms + design.lags), np.full(terms + design.lags + 1, spare)
    change, gram, along = work.vector[: len(columns)], work.gram, work.residuals[0]
    for c in range(len(residuals)):
        A, Pi, r, weights = state.A[c], state.Pi[c], residuals[c], work.weights[c]
        seed_stream(work.stream, key, work.numbers[c])
        fill_latent(design, state.latent[c])
        for k in range(K):
            for i in range(len(columns)):
                columns[i] = i if i < terms else terms + (i - terms) * K + k
                starts[i] = design.regressors[columns[i]]
            # Equation k's error enters every residual m with weight A[m, k].
            for t in range(0, dates, RUN):
                precision, pull = run_of(1e-300), run_of(0.0)
                for m in range(K):
                    weight = load_run(weights, m * dates + t) * A[m, k]
                    precision = fma(weight, A[m, k], precision)
                    pull = fma(weight, load_run(r, m * dates + t), pull)
                store_run(along, t, precision)
                store_run(series, spare + t, pull / precision)
            weighted_gram(series, starts, along, work.panel, gram)
            sums, gap = prior.sum_precision[k, k] if len(prior.sum_precision) else 0.0, 0.0
            for i in columns[terms:]:
                gap += prior.Pi_mean[k, i] - Pi[k, i]
            for i, column in enumerate(columns):
                own = prior.Pi_precision[c, k, column]
                gram[i, i] += own
                change[i] = gram[i, len(columns)] + own * (prior.Pi_mean[k, column] - Pi[k, column])
                if i >= terms:
                    change[i] += sums * gap
                    for later in range(i, len(columns)):
                        gram[i, later] += sums
            draw_gaussian(gram, change, work.stream, work.arguments, 0.0)
            for t in range(dates):
                along[t] = 0.0
            for i, column in enumerate(columns):
                Pi[k, column] += change[i]
                add_multiple(along, change[i], series, starts[i])
            for m in range(K):
                if A[m, k] != 0:
                    add_multiple(r[m], -A[m, k], along, 0)
