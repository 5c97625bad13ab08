"""The baseline for Π: the corrected triangular algorithm (Carriero, Chan, Clark and Marcellino).

It draws the rows of Π itself. Row j enters the structural residual r_m of equation m with weight
A[m, j]. With w_mt the weight of that residual and G_m = Σ_t w_mt z_t z_t′, the data give a change
of the row (paper, appendix D)

    the precision      Σ_m A[m, j]² G_m
    the linear term    Σ_t z_t Σ_m A[m, j] w_mt r_mt.

The Gram matrices G_m are formed once per sweep, and the residuals follow each draw.
"""

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper, inline, kernel
from smc2mpi.kernels.base.random import seed_stream
from smc2mpi.kernels.base.simd import RUN, fma, load_run, run_of, store_run, total
from smc2mpi.kernels.mean.design import (
    Coefficients,
    Design,
    add_multiple,
    fill_latent,
    weighted_gram,
)
from smc2mpi.kernels.mean.row_prior import CoefficientPrior, set_row_prior
from smc2mpi.kernels.mean.structural_rows import Regressions, draw_change


@inline
def _first_equation(A: Array, j: int) -> int:
    """Return the first equation m whose residual depends on row j of Π.

    A lower triangular A has A[m, j] = 0 for m < j, so the sums over m can start at j. A full A has
    exact zeros only in the rows of an external block.
    """
    for m in range(j):
        if A[m, j] != 0:
            return m
    return j


@helper
def _set_data_precision(grams: Array, A: Array, j: int, work: Regressions) -> None:
    """Set the upper triangle of `work.gram` to Σ_m A[m, j]² G_m."""
    size = len(work.vector)
    row_length = work.gram.shape[1]
    for i in range(size):
        row_start = i * row_length
        first_column = i // RUN * RUN  # of the vector that holds the diagonal
        for at in range(row_start + first_column, row_start + size, RUN):
            combined = run_of(0.0)
            for m in range(_first_equation(A, j), len(A)):
                combined = fma(load_run(grams, m * work.gram.size + at), A[m, j] ** 2, combined)
            store_run(work.gram, at, combined)


@helper
def _set_linear_term(design: Design, weights: Array, A: Array, j: int, work: Regressions) -> None:
    """Set `work.vector` to Σ_t z_t Σ_m A[m, j] w_mt r_mt."""
    dates = weights.shape[1]
    sums_over_equations = work.panel
    for t in range(0, dates, RUN):
        summed = run_of(0.0)
        for m in range(_first_equation(A, j), len(A)):
            weighted = load_run(weights, m * dates + t) * load_run(work.residuals, m * dates + t)
            summed = fma(weighted, A[m, j], summed)
        store_run(sums_over_equations, t, summed)

    for i in range(len(work.vector)):
        start = design.regressors[i]
        summed = run_of(0.0)
        for t in range(0, dates, RUN):
            regressor = load_run(design.series, start + t)
            summed = fma(regressor, load_run(sums_over_equations, t), summed)
        work.vector[i] = total(summed)


@helper
def _update_residuals(design: Design, A: Array, j: int, work: Regressions) -> None:
    """Bring `work.residuals` up to date after row j of Π has changed by `work.vector`."""
    dates = work.residuals.shape[1]
    change_of_fit = work.panel[:dates]
    for t in range(len(change_of_fit)):
        change_of_fit[t] = 0.0
    for i in range(len(work.vector)):
        add_multiple(change_of_fit, work.vector[i], design.series, design.regressors[i])

    for m in range(_first_equation(A, j), len(A)):
        add_multiple(work.residuals[m], -A[m, j], change_of_fit, 0)


@kernel
def draw_reduced_rows(
    design: Design,
    prior: CoefficientPrior,
    state: Coefficients,
    residuals: Array,
    work: Regressions,
    grams: Array,
    key: int,
) -> None:
    """Draw each row of each chain's Π given the other rows.

    It works on a copy of the `residuals` (C, K, padded T), and leaves them out of date. `grams` is
    working memory for K matrices shaped like `work.gram`.
    """
    K, dates = work.residuals.shape
    change = work.vector
    loadings = work.scratch[0]
    for c in range(len(state.A)):
        A = state.A[c]
        Pi = state.Pi[c]
        weights = work.weights[c]
        seed_stream(work.stream, key, work.numbers[c])
        fill_latent(design, state.latent[c])

        for m in range(K):
            for t in range(dates):
                work.residuals[m, t] = residuals[c, m, t]
            weighted_gram(design.series, design.regressors[:-1], weights[m], work.panel, grams[m])

        for j in range(K):
            # The row's change is drawn, so the residuals serve as they are.
            _set_data_precision(grams, A, j, work)
            _set_linear_term(design, weights, A, j, work)

            # The change falls on row j of Π alone.
            loadings[:] = 0.0
            loadings[j] = 1.0
            set_row_prior(work.row, prior, Pi, c, loadings)

            draw_change(work)
            for i in range(len(change)):
                Pi[j, i] += change[i]
            _update_residuals(design, A, j, work)
