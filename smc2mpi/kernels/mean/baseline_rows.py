"""The baseline for Π: the corrected triangular algorithm (Carriero, Chan, Clark and Marcellino).

It draws the rows of Π itself. Row j enters the structural residual r_m of every equation m ≥ j
with weight A[m, j], so its precision is Σ_m A[m, j]² G_m plus the prior's (paper, appendix D).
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
    """That row j enters: j itself, unless A is full."""
    return 0 if A[0, len(A) - 1] != 0 else j


@helper
def _combine_grams(grams: Array, A: Array, j: int, work: Regressions) -> None:
    """The upper triangle of Σ_m A[m, j]² G_m, in `work.gram`."""
    size, stride = len(work.vector), work.gram.shape[1]
    for i in range(size):
        for at in range(i * stride + i // RUN * RUN, i * stride + size, RUN):
            combined = run_of(0.0)
            for m in range(_first_equation(A, j), len(A)):
                combined = fma(load_run(grams, m * work.gram.size + at), A[m, j] ** 2, combined)
            store_run(work.gram, at, combined)


@helper
def _moments(design: Design, weights: Array, A: Array, j: int, work: Regressions) -> None:
    """Σ_t z_t Σ_m A[m, j] r_mt γ_mt / λ_mt, in `work.vector`."""
    dates, pull = weights.shape[1], work.panel
    for t in range(0, dates, RUN):
        summed = run_of(0.0)
        for m in range(_first_equation(A, j), len(A)):
            weighted = load_run(weights, m * dates + t) * load_run(work.residuals, m * dates + t)
            summed = fma(weighted, A[m, j], summed)
        store_run(pull, t, summed)
    for i in range(len(work.vector)):
        summed, start = run_of(0.0), design.regressors[i]
        for t in range(0, dates, RUN):
            summed = fma(load_run(design.series, start + t), load_run(pull, t), summed)
        work.vector[i] = total(summed)


@helper
def _refresh_residuals(design: Design, A: Array, j: int, work: Regressions) -> None:
    """After row j of Π has changed by `work.vector`."""
    fitted = work.panel[: work.residuals.shape[1]]
    for t in range(len(fitted)):
        fitted[t] = 0.0
    for i in range(len(work.vector)):
        add_multiple(fitted, work.vector[i], design.series, design.regressors[i])
    for m in range(_first_equation(A, j), len(A)):
        add_multiple(work.residuals[m], -A[m, j], fitted, 0)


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
    """Each row of Π given the others. `grams` is room for K matrices shaped like `work.gram`."""
    r, change, alone = work.residuals, work.vector, work.scratch[0]
    for c in range(len(state.A)):
        A, Pi, weights = state.A[c], state.Pi[c], work.weights[c]
        seed_stream(work.stream, key, work.numbers[c])
        fill_latent(design, state.latent[c])
        for m in range(len(A)):
            for t in range(r.shape[1]):
                r[m, t] = residuals[c, m, t]
            weighted_gram(design.series, design.regressors[:-1], weights[m], work.panel, grams[m])
        for j in range(len(A)):
            # The row's change is drawn, so the residuals serve as they are.
            _combine_grams(grams, A, j, work)
            _moments(design, weights, A, j, work)
            for k in range(len(A)):
                alone[k] = k == j
            set_row_prior(work.row, prior, Pi, c, alone)
            draw_change(work)
            for i in range(len(change)):
                Pi[j, i] += change[i]
            _refresh_residuals(design, A, j, work)
