"""The paper's step 2: Gaussian draws of AΠ, one row at a time."""

from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.inverse import invert
from smc2mpi.kernels.jit import helper, kernel
from smc2mpi.kernels.lapack import ARGUMENTS, draw_gaussian
from smc2mpi.kernels.random import seed_stream
from smc2mpi.kernels.regression import (
    Coefficients,
    Design,
    fill_latent,
    weighted_gram,
)
from smc2mpi.kernels.simd import RUN, aligned_zeros, load_run, store_run


class CoefficientPrior(NamedTuple):
    Pi_mean: Array  # (K, regressors)
    Pi_precision: Array  # (C, K, regressors), or (1, ...) for all chains
    sum_precision: Array  # (K, K): of the sum over the lags of Π[i, j]; empty if there is none


class Regressions(NamedTuple):
    """The weights of C chains' regressions, and room to solve them."""

    numbers: Array  # (C,) integers that name the chains' random streams
    weights: Array  # (C, K, padded T): γ / (ω (λ + c))
    residuals: Array  # (K, padded T)
    residual_starts: Array  # (K,)
    panel: Array
    gram: Array
    vector: Array  # (regressors,)
    L: Array  # (K, K): A⁻¹
    scratch: Array  # (K, K)
    stream: Array
    arguments: Array


def make_regressions(design: Design, numbers: Array) -> Regressions:
    K, dates = design.exponents.shape
    size = len(design.regressors)
    return Regressions(
        numbers=numbers,
        weights=aligned_zeros((len(numbers), K, dates)),
        residuals=aligned_zeros((K, dates)),
        residual_starts=np.arange(K) * dates,
        panel=aligned_zeros((4 * dates,)),
        gram=aligned_zeros((size + 3, (size + 10) // 8 * 8)),
        vector=aligned_zeros((size - 1,)),
        L=np.zeros((K, K)),
        scratch=np.zeros((K, K)),
        stream=np.zeros(1, np.uint64),
        arguments=np.zeros(ARGUMENTS, np.int32),
    )


@helper
def add_row_prior(
    prior: CoefficientPrior, Pi: Array, c: int, k: int, loading: float, lags: int, work: Regressions
) -> None:
    """Add the prior's terms for a change u that adds `loading` · u to row k of Π."""
    (K, size), gram, linear = Pi.shape, work.gram, work.vector
    mean, precision = prior.Pi_mean[k], prior.Pi_precision[c % len(prior.Pi_precision), k]
    for i in range(size):
        gram[i, i] += loading * loading * precision[i]
        linear[i] += loading * precision[i] * (mean[i] - Pi[k, i])
    for m in range(len(prior.sum_precision)):
        first, pull, gap = size - K * lags + m, loading * prior.sum_precision[k, m], 0.0
        for i in range(first, size, K):
            gap += mean[i] - Pi[k, i]
        for i in range(first, size, K):
            linear[i] += pull * gap
            for later in range(i, size, K):
                gram[i, later] += pull * loading


@helper
def _draw_row(
    prior: CoefficientPrior, state: Coefficients, c: int, j: int, lags: int, work: Regressions
) -> None:
    """Draw the change of row j of AΠ given its Gram matrix, and carry it into Π = L AΠ.

    The row enters row k of Π with weight L[k, j], which gives its conditional prior (paper,
    section 2.3).
    """
    Pi, change, L = state.Pi[c], work.vector, work.L
    K, size = Pi.shape
    for i in range(size):
        change[i] = work.gram[i, size]
    for k in range(K):
        if L[k, j] != 0:
            add_row_prior(prior, Pi, c, k, L[k, j], lags, work)
    draw_gaussian(work.gram, change, work.stream, work.arguments)
    for k in range(K):
        if L[k, j] != 0:
            for i in range(size):
                Pi[k, i] += L[k, j] * change[i]


@kernel
def draw_structural_rows(
    design: Design,
    prior: CoefficientPrior,
    state: Coefficients,
    residuals: Array,
    work: Regressions,
    key: int,
) -> None:
    """The change of row j of AΠ regresses that equation's residuals on z (paper, section 4.2).

    It leaves the `residuals` (C, K, padded T) out of date.
    """
    series, spare = design.series, design.regressors[-1]
    for c in range(len(state.A)):
        seed_stream(work.stream, key, work.numbers[c])
        fill_latent(design, state.latent[c])
        invert(state.A[c], work.L, work.scratch)
        for j in range(len(work.L)):
            for t in range(0, residuals.shape[2], RUN):
                store_run(series, spare + t, load_run(residuals[c, j], t))
            weighted_gram(series, design.regressors, work.weights[c, j], work.panel, work.gram)
            _draw_row(prior, state, c, j, design.lags, work)
