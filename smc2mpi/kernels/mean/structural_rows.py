"""The paper's step 2: Gaussian draws of AΠ, one row at a time."""

from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.inverse import invert
from smc2mpi.kernels.base.jit import helper, kernel
from smc2mpi.kernels.base.lapack import ARGUMENTS, draw_gaussian
from smc2mpi.kernels.base.random import seed_stream
from smc2mpi.kernels.base.simd import RUN, aligned_zeros, load_run, store_run
from smc2mpi.kernels.mean.design import (
    Coefficients,
    Design,
    fill_latent,
    weighted_gram,
)
from smc2mpi.kernels.mean.row_prior import (
    CoefficientPrior,
    RowPrior,
    add_precision,
    change_row,
    set_row_prior,
)


class Regressions(NamedTuple):
    """The weights of C chains' regressions, and room to solve them."""

    numbers: Array  # (C,) integers that name the chains' random streams
    weights: Array  # (C, K, padded T): γ / (ω (λ + c))
    residuals: Array  # (K, padded T)
    residual_starts: Array  # (K,)
    panel: Array
    gram: Array
    vector: Array  # (regressors,)
    row: RowPrior
    L: Array  # (K, K): A⁻¹
    scratch: Array  # (K, K)
    stream: Array
    arguments: Array
    memory: float  # the correlation of a row's draw with its last, given all else


def make_regressions(design: Design, numbers: Array, memory: float = 0.0) -> Regressions:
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
        row=RowPrior(np.zeros(size - 1), np.zeros(size - 1), np.zeros(K), design.lags),
        L=np.zeros((K, K)),
        scratch=np.zeros((K, K)),
        stream=np.zeros(1, np.uint64),
        arguments=np.zeros(ARGUMENTS, np.int32),
        memory=memory,
    )


@helper
def draw_change(work: Regressions) -> None:
    """Given the data's terms in `work.gram` and `work.vector`, and the prior's in `work.row`."""
    add_precision(work.row, work.gram)
    for i in range(len(work.vector)):
        work.vector[i] += work.row.linear[i]
    draw_gaussian(work.gram, work.vector, work.stream, work.arguments, work.memory)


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
    series, spare, change = design.series, design.regressors[-1], work.vector
    for c in range(len(state.A)):
        seed_stream(work.stream, key, work.numbers[c])
        fill_latent(design, state.latent[c])
        invert(state.A[c], work.L, work.scratch)
        for j in range(len(work.L)):
            for t in range(0, residuals.shape[2], RUN):
                store_run(series, spare + t, load_run(residuals[c, j], t))
            weighted_gram(series, design.regressors, work.weights[c, j], work.panel, work.gram)
            for i in range(len(change)):
                change[i] = work.gram[i, len(change)]
            set_row_prior(work.row, prior, state.Pi[c], c, work.L[:, j])
            draw_change(work)
            change_row(state.Pi[c], work.L[:, j], 1.0, change)
