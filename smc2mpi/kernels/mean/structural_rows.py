"""The paper's step 2: Gaussian draws of AΠ, one row at a time (section 4.2).

Row j of AΠ enters the structural equation j alone, so given the other rows it is the coefficient of
one weighted regression. What is drawn is the row's change, whose response is the equation's
current residual. The change leaves the other equations' residuals as they are.
"""

from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.inverse import invert
from smc2mpi.kernels.base.jit import helper, kernel
from smc2mpi.kernels.base.lapack import ARGUMENTS, draw_gaussian
from smc2mpi.kernels.base.random import seed_stream
from smc2mpi.kernels.base.simd import MAX_RUN, RUN, aligned_zeros, load_run, round_up, store_run
from smc2mpi.kernels.mean.design import Coefficients, Design, fill_latent, weighted_gram
from smc2mpi.kernels.mean.restrictions import (
    Restrictions,
    complete_change,
    restrict_linear_term,
    restrict_precision,
)
from smc2mpi.kernels.mean.row_prior import (
    CoefficientPrior,
    RowPrior,
    add_precision,
    change_row,
    set_row_prior,
)


class Regressions(NamedTuple):
    """The weights of C chains' regressions, and working memory to solve one at a time."""

    numbers: Array  # (C,) integers that name the chains' random streams
    weights: Array  # (C, K, padded T): γ / (ω (λ + c))
    residuals: Array  # (K, padded T)
    residual_starts: Array  # (K,): where each row starts in the flattened `residuals`
    panel: Array  # (4 · padded T,): for `weighted_gram`
    gram: Array  # a Gram matrix, then a precision, then its Cholesky factor
    vector: Array  # (regressors,): the linear term of a Gaussian, then its draw
    row: RowPrior
    L: Array  # (K, K): A⁻¹
    scratch: Array  # (K, K)
    stream: Array  # the scalar random stream of the chain at work
    arguments: Array  # for LAPACK
    correlation: float  # the correlation of a row's draw with its last, given all else


def make_regressions(design: Design, numbers: Array, correlation: float = 0.0) -> Regressions:
    """Allocate for the chains with these numbers. A negative `correlation` over-relaxes."""
    K, dates = design.exponents.shape
    size = len(design.regressors) - 1
    gram_side = size + 1 + 3  # the regressors, a response, and what `weighted_gram` needs to spare
    return Regressions(
        numbers=numbers,
        weights=aligned_zeros((len(numbers), K, dates)),
        residuals=aligned_zeros((K, dates)),
        residual_starts=np.arange(K) * dates,
        panel=aligned_zeros((4 * dates,)),
        gram=aligned_zeros((gram_side, round_up(gram_side, MAX_RUN))),
        vector=aligned_zeros((size,)),
        row=RowPrior(
            linear=np.zeros(size),
            diagonal=np.zeros(size),
            sums=np.zeros(K),
            lags=design.lags,
            restrictions=Restrictions(np.zeros(size, bool), np.zeros(size)),
        ),
        L=np.zeros((K, K)),
        scratch=np.zeros((K, K)),
        stream=np.zeros(1, np.uint64),
        arguments=np.zeros(ARGUMENTS, np.int32),
        correlation=correlation,
    )


@helper
def draw_change(work: Regressions) -> None:
    """Draw a row's change into `work.vector`.

    The data's precision must be in `work.gram`, their linear term in `work.vector`, and the prior
    in `work.row`.
    """
    add_precision(work.row, work.gram)
    for i in range(len(work.vector)):
        work.vector[i] += work.row.linear[i]
    restrict_precision(work.row.restrictions, work.gram)
    restrict_linear_term(work.row.restrictions, work.vector)
    draw_gaussian(work.gram, work.vector, work.stream, work.arguments, work.correlation)
    complete_change(work.row.restrictions, work.vector)


@kernel
def draw_structural_rows(
    design: Design,
    prior: CoefficientPrior,
    state: Coefficients,
    residuals: Array,
    work: Regressions,
    key: int,
) -> None:
    """Draw each row of each chain's AΠ given the others, and update `state.Pi`.

    It leaves the `residuals` (C, K, padded T) out of date.
    """
    _, K, dates = residuals.shape
    size = len(work.vector)
    series = design.series
    spare_row = design.regressors[-1]
    for c in range(len(state.A)):
        seed_stream(work.stream, key, work.numbers[c])
        fill_latent(design, state.latent[c])
        invert(state.A[c], work.L, work.scratch)

        for j in range(K):
            # With the residuals as one more regressor, the Gram matrix's last column is Σ w z r.
            for t in range(0, dates, RUN):
                store_run(series, spare_row + t, load_run(residuals[c, j], t))
            weighted_gram(series, design.regressors, work.weights[c, j], work.panel, work.gram)
            for i in range(size):
                work.vector[i] = work.gram[i, size]

            loadings = work.L[:, j]
            set_row_prior(work.row, prior, state.Pi[c], c, loadings)
            draw_change(work)
            change_row(state.Pi[c], loadings, 1.0, work.vector)
