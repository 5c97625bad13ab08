"""Exact draws of the rows of AΠ with no Gram matrix (Gilavert, Moussaoui and Idier, 2015).

Measured from any origin, a row e is N(Q⁻¹b, Q⁻¹). Forming Q costs K²p²T, but a product with Q only
KpT. So, in place of a direct draw:

1. Draw z ~ N(Q e + b, Q), by perturbing the data and the prior.
2. Solve Q u = z roughly, by preconditioned conjugate gradients.
3. Propose u − e, and accept it with probability exp((z − Q u) · (u − 2e)).

The map from e to u − e undoes itself as long as u depends on z alone, which makes this a valid
Metropolis step however rough the solution is. An exact solution is always accepted. The guide's
mean is the origin and its covariance the preconditioner; they only set the cost.

Under over-relaxation the proposal has a correlation α with e, `Regressions.correlation`. Then z
is drawn as in `_draw_right_side`, and the exponent is divided by 1 − α.

If some coefficients are restricted, all this is done for the v of `restrictions.py`.
"""

import math
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.inverse import invert
from smc2mpi.kernels.base.jit import helper, inline, kernel
from smc2mpi.kernels.base.lapack import solve_gaussian
from smc2mpi.kernels.base.random import fill_normals, uniform
from smc2mpi.kernels.base.simd import (
    LANES,
    RUN,
    aligned_zeros,
    fma,
    load_run,
    round_up,
    run_of,
    sqrt,
    store_run,
)
from smc2mpi.kernels.mean import preconditioner
from smc2mpi.kernels.mean.design import Coefficients, Design, dot, fill_latent, weighted_gram
from smc2mpi.kernels.mean.folded_design import Folded, cross_products, fold, refold, weighted_fit
from smc2mpi.kernels.mean.restrictions import (
    complete_change,
    restrict_linear_term,
    restrict_precision,
)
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
from smc2mpi.kernels.shocks.scale_mixture import seed_pair

TOLERANCE = 0.02  # of the squared whitened error, at which about 95% are accepted

# What `Solver.tally` counts.
_PROPOSED = 0
_ACCEPTED = 1
_STEPS = 2


class Guide(NamedTuple):
    """A Gaussian near the posterior of each row of AΠ."""

    Pi: Array  # (K, regressors)
    whiteners: Array  # (K, packed): W with W′W the row's covariance, as `preconditioner` packs it
    centres: Array  # (regressors,): on which a steady state centres the regressors, or zeros


class _Vectors(NamedTuple):
    """The vectors of one row's draw, each (padded regressors,)."""

    twice_row: Array  # 2e
    right_side: Array  # z
    solution: Array  # u
    error: Array  # z − Q u
    direction: Array  # of the search
    product: Array  # Q times the direction
    preconditioned: Array  # W′W times the error


class Solver(NamedTuple):
    """When the iterations stop, and their working memory."""

    tolerance: float
    most_steps: int  # after which the direct solution is the cheaper, and is used instead
    folded: Folded
    weights: Array  # one for each date, folded
    values: Array  # one for each date, folded
    vectors: _Vectors
    normals: Array  # for the dates, then the regressors, then the sums of coefficients
    streams: Array  # the vector streams of those normals
    lanes: Array  # working memory for seeding them
    tally: Array  # (3,): proposals, those accepted, and steps


def make_solver(design: Design, dates: int) -> Solver:
    """Allocate a solver for the regressions of `design`, which has so many dates before padding."""
    size = len(design.regressors) - 1
    K = len(design.responses)
    folded = fold(design, dates)
    normal_count = round_up(folded.length + size + K, LANES) + LANES  # with a row to spare
    weights, values = aligned_zeros((2, folded.length))
    vectors = aligned_zeros((len(_Vectors._fields), preconditioner.padded(size)))
    return Solver(
        tolerance=TOLERANCE,
        most_steps=size // 4 + 8,
        folded=folded,
        weights=weights,
        values=values,
        vectors=_Vectors(*vectors),
        normals=aligned_zeros((normal_count,), np.float32),
        streams=aligned_zeros((4, LANES), np.uint32),
        lanes=np.zeros(LANES, np.int64),
        tally=np.zeros(3, np.int64),
    )


@inline
def _set_twice_row(A_row: Array, Pi: Array, origin: Array, out: Array) -> None:
    """Set `out` to 2e, where e = a (Π − origin) is a row of AΠ measured from the guide's."""
    out[:] = 0.0
    for k in range(len(Pi)):
        factor = 2 * A_row[k]
        if factor != 0:
            Pi_row = Pi[k]
            origin_row = origin[k]
            for i in range(len(Pi_row)):
                out[i] += factor * (Pi_row[i] - origin_row[i])


@helper
def _draw_right_side(solver: Solver, prior: RowPrior, residuals: Array, correlation: float) -> None:
    """Draw z = Q (2e) + (1 − α) (b − Q e) + N(0, (1 − α²) Q), where α is the `correlation`.

    Q is Z′ diag(w) Z plus the prior's precision, and b − Q e is the gradient of the log density at
    e. So each of the three terms has a part from the data and a part from the prior.
    """
    folded = solver.folded
    weights = solver.weights
    values = solver.values
    twice_row = solver.vectors.twice_row
    z = solver.vectors.right_side
    size = len(prior.diagonal)
    gradient_scale = 1 - correlation
    noise_scale = math.sqrt(1 - correlation**2)
    fill_normals(solver.streams, solver.normals, len(solver.normals) // LANES - 1)

    # The data's parts are added up by date, and then multiplied by Z′ together.
    complete_change(prior.restrictions, twice_row)
    weighted_fit(folded, twice_row[:size], weights, values)
    for t, place in enumerate(folded.places):
        values[place] += weights[place] * residuals[t] * gradient_scale
    for t in range(0, folded.length, RUN):
        noise = run_of(load_run(solver.normals, t)) * noise_scale
        store_run(values, t, fma(sqrt(load_run(weights, t)), noise, load_run(values, t)))
    cross_products(folded, values, z)
    z[size:] = 0.0
    restrict_linear_term(prior.restrictions, z)

    # The prior's parts.
    normals = solver.normals[folded.length :]
    add_product(prior, twice_row, z)
    for i in range(size):
        prior_noise = math.sqrt(prior.diagonal[i]) * normals[i] * noise_scale
        z[i] += prior.linear[i] * gradient_scale + prior_noise
    for m in range(len(prior.sums)):
        if prior.sums[m] != 0:
            add_to_lags(z, m, math.sqrt(prior.sums[m]) * normals[size + m] * noise_scale, prior)


@helper
def _solve_iteratively(solver: Solver, prior: RowPrior, whitener: Array) -> bool:
    """Solve Q u = z by conjugate gradients. Returns whether the error became small in time.

    It starts from u = 0, since u may depend on z alone.
    """
    z = solver.vectors.right_side
    u = solver.vectors.solution
    error = solver.vectors.error
    direction = solver.vectors.direction
    product = solver.vectors.product
    preconditioned = solver.vectors.preconditioned
    size = len(prior.diagonal)

    for i in range(len(z)):
        u[i] = 0.0
        error[i] = z[i]
    squared_error = preconditioner.multiply(whitener, error, direction)

    for _ in range(solver.most_steps):
        # product = Q · direction
        complete_change(prior.restrictions, direction)
        weighted_fit(solver.folded, direction[:size], solver.weights, solver.values)
        cross_products(solver.folded, solver.values, product)
        product[size:] = 0.0
        restrict_linear_term(prior.restrictions, product)
        add_product(prior, direction, product)

        step = squared_error / dot(direction, product)
        for i in range(size):
            u[i] += step * direction[i]
            error[i] -= step * product[i]
        solver.tally[_STEPS] += 1

        previous_squared_error = squared_error
        squared_error = preconditioner.multiply(whitener, error, preconditioned)
        if squared_error < solver.tolerance:
            return True

        carry_over = squared_error / previous_squared_error
        for i in range(size):
            direction[i] = preconditioned[i] + carry_over * direction[i]
    return False


@inline
def _solve_directly(design: Design, weights: Array, work: Regressions, vectors: _Vectors) -> None:
    """Solve Q u = z by forming Q and factoring it, which leaves no error."""
    size = len(work.vector)
    weighted_gram(design.series, design.regressors[:-1], weights, work.panel, work.gram)
    add_precision(work.row, work.gram)
    restrict_precision(work.row.restrictions, work.gram)
    for i in range(size):
        vectors.solution[i] = vectors.right_side[i]
        vectors.error[i] = 0.0
    solve_gaussian(work.gram, vectors.solution[:size], work.arguments)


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
    """Update each row of each chain's AΠ given the others, in the place of `draw_structural_rows`.

    It leaves the `residuals` (C, K, padded T) out of date.
    """
    K, size = guide.Pi.shape
    vectors = solver.vectors
    for c in range(len(state.A)):
        A = state.A[c]
        Pi = state.Pi[c]
        seed_pair(solver.streams, work.stream, solver.lanes, work.numbers[c], key)
        if len(design.cells):
            fill_latent(design, state.latent[c])
            refold(solver.folded, design)
        invert(A, work.L, work.scratch)

        for j in range(K):
            weights = work.weights[c, j]
            for t, place in enumerate(solver.folded.places):
                solver.weights[place] = weights[t]
            loadings = work.L[:, j]
            set_row_prior(work.row, prior, Pi, c, loadings)
            _set_twice_row(A[j], Pi, guide.Pi, vectors.twice_row)

            _draw_right_side(solver, work.row, residuals[c, j], work.correlation)
            converged = _solve_iteratively(solver, work.row, guide.whiteners[j])
            if not converged:
                _solve_directly(design, weights, work, vectors)

            # Going from e to the proposal u − e is a change of u − 2e.
            change = vectors.solution
            for i in range(size):
                change[i] -= vectors.twice_row[i]
            complete_change(work.row.restrictions, change)
            solver.tally[_PROPOSED] += 1

            # A NaN is never rejected, so that it reaches the state and is reported.
            log_acceptance = dot(vectors.error, change) / (1 - work.correlation)
            is_rejected = math.log(uniform(work.stream)) > log_acceptance
            if not is_rejected:
                change_row(Pi, loadings, 1.0, change)
                solver.tally[_ACCEPTED] += 1
