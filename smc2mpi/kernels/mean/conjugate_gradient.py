"""Exact draws of the rows of AΠ with no Gram matrix (Gilavert, Moussaoui and Idier, 2015).

Measured from any origin, a row e is N(Q⁻¹b, Q⁻¹). Draw z ~ N(Q e + b, Q), solve Q u = z roughly,
and propose u − e. That map undoes itself as long as u depends on z alone, and it is accepted with
probability exp((z − Q u) · (u − 2e)). A guide's origin and preconditioner only set the cost.
With a memory α, the proposal has that correlation with e, and the exponent is divided by 1 − α.
"""

import math
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.inverse import invert
from smc2mpi.kernels.base.jit import helper, kernel
from smc2mpi.kernels.base.lapack import solve_gaussian
from smc2mpi.kernels.base.random import fill_normals, uniform
from smc2mpi.kernels.base.simd import (
    LANES,
    RUN,
    aligned_zeros,
    fma,
    load_run,
    run_of,
    sqrt,
    store_run,
)
from smc2mpi.kernels.mean import preconditioner
from smc2mpi.kernels.mean.design import Coefficients, Design, dot, fill_latent, weighted_gram
from smc2mpi.kernels.mean.folded_design import Folded, fit_weighted, fold, moments, refold
from smc2mpi.kernels.mean.row_prior import (
    CoefficientPrior,
    RowPrior,
    add_precision,
    add_product,
    add_to_lags,
    change_row,
    set_row_prior,
)
from smc2mpi.kernels.mean.structural_rows import Regressions
from smc2mpi.kernels.shocks.scale_mixture import seed_row

TOLERANCE = 0.02  # of the squared whitened error, at which about 95% are accepted


class Guide(NamedTuple):
    """A Gaussian near the posterior of each row of AΠ."""

    Pi: Array  # (K, regressors)
    whiteners: Array  # (K, packed): W with W′W the row's covariance, as `whitening` packs it


class Solver(NamedTuple):
    """When to stop, and room to work."""

    tolerance: float
    most_steps: int  # after which the direct solution is the cheaper
    folded: Folded
    weights: Array  # folded
    values: Array  # folded
    vectors: Array  # (7, padded regressors)
    normals: Array
    streams: Array
    lanes: Array
    tally: Array  # (3,): proposals, those accepted, and steps


def make_solver(design: Design, dates: int) -> Solver:
    folded, size = fold(design, dates), len(design.regressors) - 1
    weights, values = aligned_zeros((2, folded.length))
    rows = -(-(folded.length + size + len(design.responses)) // LANES) + 1
    return Solver(
        tolerance=TOLERANCE,
        most_steps=size // 4 + 8,
        folded=folded,
        weights=weights,
        values=values,
        vectors=aligned_zeros((7, preconditioner.padded(size))),
        normals=aligned_zeros((rows * LANES,), np.float32),
        streams=aligned_zeros((4, LANES), np.uint32),
        lanes=np.zeros(LANES, np.int64),
        tally=np.zeros(3, np.int64),
    )


@helper
def _perturb(solver: Solver, work: Regressions, twice: Array, residuals: Array, z: Array) -> None:
    """z = Q (2e) + (1 − α) · the gradient at e + N(0, (1 − α²) Q), where α is the memory."""
    folded, weights, values, normals = solver.folded, solver.weights, solver.values, solver.normals
    row, pull, spread = work.row, 1 - work.memory, math.sqrt(1 - work.memory**2)
    size = len(row.diagonal)
    fill_normals(solver.streams, normals, len(normals) // LANES - 1)
    fit_weighted(folded, twice[:size], weights, values)
    for t, place in enumerate(folded.places):
        values[place] += weights[place] * residuals[t] * pull
    for t in range(0, folded.length, RUN):
        noise = run_of(load_run(normals, t)) * spread
        store_run(values, t, fma(sqrt(load_run(weights, t)), noise, load_run(values, t)))
    moments(folded, values, z)
    z[size:], rest = 0.0, normals[folded.length :]
    add_product(row, twice, z)
    for i in range(size):
        z[i] += row.linear[i] * pull + math.sqrt(row.diagonal[i]) * rest[i] * spread
    for m in range(len(row.sums)):
        if row.sums[m]:
            add_to_lags(z, m, math.sqrt(row.sums[m]) * rest[size + m] * spread, row)


@helper
def _solve(solver: Solver, row: RowPrior, W: Array, z: Array, u: Array, error: Array) -> bool:
    """Conjugate gradients from u = 0. Returns whether `error` = z − Q u became small."""
    direction, product, descent = solver.vectors[4], solver.vectors[5], solver.vectors[6]
    size = len(row.diagonal)
    for i in range(len(z)):
        u[i], error[i] = 0.0, z[i]
    square = preconditioner.multiply(W, error, direction)
    for _ in range(solver.most_steps):
        fit_weighted(solver.folded, direction[:size], solver.weights, solver.values)
        moments(solver.folded, solver.values, product)
        product[size:] = 0.0
        add_product(row, direction, product)
        step = square / dot(direction, product)
        for i in range(size):
            u[i] += step * direction[i]
            error[i] -= step * product[i]
        before, square = square, preconditioner.multiply(W, error, descent)
        solver.tally[2] += 1
        if square < solver.tolerance:
            return True
        for i in range(size):
            direction[i] = descent[i] + square / before * direction[i]
    return False


@kernel
def draw_rows_iteratively(
    design: Design,
    prior: CoefficientPrior,
    state: Coefficients,
    residuals: Array,
    work: Regressions,
    guide: Guide,
    solver: Solver,
    key: int,
) -> None:
    """In the place of `draw_structural_rows`."""
    (K, size), row, vectors = guide.Pi.shape, work.row, solver.vectors
    twice, z, u, error = vectors[0], vectors[1], vectors[2], vectors[3]
    for c in range(len(state.A)):
        A, Pi = state.A[c], state.Pi[c]
        seed_row(solver.streams, work.stream, solver.lanes, work.numbers[c], key)
        if len(design.cells):
            fill_latent(design, state.latent[c])
            refold(solver.folded, design)
        invert(A, work.L, work.scratch)
        for j in range(K):
            weights, loadings, twice[:] = work.weights[c, j], work.L[:, j], 0.0
            for k in range(K):
                own, origin, factor = Pi[k], guide.Pi[k], 2 * A[j, k]
                for i in range(size if factor else 0):
                    twice[i] += factor * (own[i] - origin[i])
            for t, place in enumerate(solver.folded.places):
                solver.weights[place] = weights[t]
            set_row_prior(row, prior, Pi, c, loadings)
            _perturb(solver, work, twice, residuals[c, j], z)
            if not _solve(solver, row, guide.whiteners[j], z, u, error):
                weighted_gram(design.series, design.regressors[:-1], weights, work.panel, work.gram)
                add_precision(row, work.gram)
                for i in range(size):
                    u[i], error[i] = z[i], 0.0
                solve_gaussian(work.gram, u[:size], work.arguments)
            for i in range(size):
                u[i] -= twice[i]
            solver.tally[0] += 1
            gain = dot(error, u) / (1 - work.memory)
            if not math.log(uniform(work.stream)) > gain:  # so that a NaN is kept
                change_row(Pi, loadings, 1.0, u)
                solver.tally[1] += 1
