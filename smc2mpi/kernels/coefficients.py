"""The paper's steps 1 and 2: Gaussian draws of A, and of AΠ one row at a time."""

from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.jit import helper, kernel
from smc2mpi.kernels.lapack import ARGUMENTS, draw_gaussian
from smc2mpi.kernels.random import seed_stream
from smc2mpi.kernels.regression import (
    Coefficients,
    Design,
    add_multiple,
    fill_latent,
    reduced_residuals,
    weighted_gram,
)
from smc2mpi.kernels.simd import aligned_zeros


class CoefficientPrior(NamedTuple):
    Pi_mean: Array  # (K, Kp + 1)
    Pi_precision: Array  # (K, Kp + 1)


class Regressions(NamedTuple):
    """The weights of C chains' regressions, and room to solve them."""

    numbers: Array  # (C,) integers that name the chains' random streams
    weights: Array  # (C, K, padded T): γ / λ
    residuals: Array  # (K, padded T)
    residual_starts: Array  # (K,)
    panel: Array
    gram: Array
    vector: Array  # (Kp + 1,)
    L: Array  # (K, K)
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
        stream=np.zeros(1, np.uint64),
        arguments=np.zeros(ARGUMENTS, np.int32),
    )


@kernel
def draw_A(
    design: Design, precision: float, state: Coefficients, work: Regressions, key: int
) -> None:
    """Row j regresses −v_j on the reduced-form residuals before it (paper, appendix E.1)."""
    gram, v = work.gram, work.residuals
    for c in range(len(state.A)):
        seed_stream(work.stream, key, work.numbers[c])
        fill_latent(design, state.latent[c])
        reduced_residuals(design, state.Pi[c], v)
        for j in range(1, len(v)):
            starts = work.residual_starts[: j + 1]
            weighted_gram(v.reshape(v.size), starts, work.weights[c, j], work.panel, gram)
            row = work.vector[:j]
            for i in range(j):
                gram[i, i] += precision
                row[i] = -gram[i, j]
            draw_gaussian(gram, row, work.stream, work.arguments)
            for i in range(j):
                state.A[c, j, i] = row[i]


@helper
def invert_unit_lower(A: Array, L: Array) -> None:
    for k in range(len(A)):
        for j in range(len(A)):
            L[k, j] = 1.0 if j == k else 0.0
            for i in range(j, k):
                L[k, j] -= A[k, i] * L[i, j]


@helper
def _draw_row(prior: CoefficientPrior, A: Array, Pi: Array, j: int, work: Regressions) -> None:
    """Draw row j of AΠ given its Gram matrix, and carry the change into Π = L AΠ.

    The row enters rows k ≥ j of Π with weight L[k, j], which gives its conditional prior (paper,
    section 2.3).
    """
    K, size = Pi.shape
    gram, row, L = work.gram, work.vector, work.L
    for i in range(size):
        old = 0.0
        for k in range(j + 1):
            old += A[j, k] * Pi[k, i]
        row[i], gram[i, size] = gram[i, size], old  # The moments' column now keeps the old row.
        for k in range(j, K):
            pull = L[k, j] * prior.Pi_precision[k, i]
            gram[i, i] += pull * L[k, j]
            row[i] += pull * (prior.Pi_mean[k, i] - Pi[k, i] + L[k, j] * old)
    draw_gaussian(gram, row, work.stream, work.arguments)
    for k in range(j, K):
        for i in range(size):
            Pi[k, i] += L[k, j] * (row[i] - gram[i, size])


@kernel
def draw_structural_rows(
    design: Design, prior: CoefficientPrior, state: Coefficients, work: Regressions, key: int
) -> None:
    """Row j of AΠ regresses (Ay)_j on z (paper, section 4.2)."""
    series, spare = design.series, design.regressors[-1]
    response = series[spare : spare + work.weights.shape[2]]
    for c in range(len(state.A)):
        A = state.A[c]
        seed_stream(work.stream, key, work.numbers[c])
        fill_latent(design, state.latent[c])
        invert_unit_lower(A, work.L)
        for j in range(len(A)):
            for t in range(len(response)):
                response[t] = 0.0
            for k in range(j + 1):
                add_multiple(response, A[j, k], series, design.responses[k])
            weighted_gram(series, design.regressors, work.weights[c, j], work.panel, work.gram)
            _draw_row(prior, A, state.Pi[c], j, work)
