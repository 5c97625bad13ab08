"""Integrating a row of AΠ along one direction d out of the next observation's weight.

A step s along d turns each residual r of that equation into r − s g, where g = d · z. So s is the
coefficient of a regression of r on g, and given all else it is Gaussian. It can then be redrawn in
the light of the next residual, whose density is for that purpose a scale mixture of Gaussians, ψ.
`samplers/anticipation.py` gives the whole method.
"""

import math
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.inverse import invert
from smc2mpi.kernels.base.jit import helper, inline, kernel
from smc2mpi.kernels.base.random import normal, seed_stream, uniform
from smc2mpi.kernels.base.simd import (
    LANES,
    RUN,
    fma,
    load,
    load_run,
    run_of,
    sqrt,
    store,
    store_run,
    total,
)
from smc2mpi.kernels.base.vector_math import exp32, exp64
from smc2mpi.kernels.mean.design import (
    Coefficients,
    Design,
    add_products,
    dot,
    fill_latent,
    zero_block,
)
from smc2mpi.kernels.mean.restrictions import Restrictions, complete_change
from smc2mpi.kernels.mean.row_prior import (
    CoefficientPrior,
    RowPrior,
    add_product,
    change_row,
    set_row_prior,
)


class StepRegression(NamedTuple):
    """The regression for s in one equation of C particles. The last of the T dates is the new one.

    The log prior of s is prior_linear · s − prior_precision · s² / 2.
    """

    residuals: Array  # (C, padded T): r
    slopes: Array  # (C, padded T): g; one row serves all, unless cells are latent or centred
    loadings: Array  # (C, K): the equation's column of A⁻¹
    prior_linear: Array  # (C,)
    prior_precision: Array  # (C,)


class Mixture(NamedTuple):
    """ψ: a multiple of LANES Gaussians of mean 0, the widest last."""

    masses: Array  # need not sum to 1, since the scale of ψ cancels in the weight
    variances: Array


@helper
def _combine_series(series: Array, starts: Array, factors: Array, out: Array) -> None:
    """Set out[n, t] = Σ_i factors[n, i] · series[starts[i] + t], for up to four rows n.

    The rows share each load of the series. If there are fewer than four, the last is repeated.
    """
    last = len(out) - 1
    rows = (0, min(1, last), min(2, last), last)
    dates = out.shape[1]
    for t in range(0, dates, 2 * RUN):
        early = zero_block()
        late = zero_block()
        for i in range(len(starts)):
            column = (
                run_of(factors[0, i]),
                run_of(factors[rows[1], i]),
                run_of(factors[rows[2], i]),
                run_of(factors[last, i]),
            )
            early = add_products(early, column, load_run(series, starts[i] + t))
            late = add_products(late, column, load_run(series, starts[i] + t + RUN))
        for n in range(4):
            store_run(out, rows[n] * dates + t, early[n])
            store_run(out, rows[n] * dates + t + RUN, late[n])


@inline
def _set_residual_factors(A_row: Array, Pi: Array, out: Array) -> None:
    """Write the factors (regressors + K,) on z and then on y of the residual a · (y − Π z)."""
    K, size = Pi.shape
    out[:] = 0.0
    for k in range(K):
        out[size + k] = A_row[k]
        if A_row[k] != 0:
            for i in range(size):
                out[i] -= A_row[k] * Pi[k, i]


@kernel
def fill_step_regression(
    design: Design,
    prior: CoefficientPrior,
    state: Coefficients,
    j: int,
    direction: Array,
    out: StepRegression,
) -> None:
    """Fill `out` for steps of row j of each particle's AΠ along `direction` (regressors,)."""
    K, size = prior.Pi_mean.shape
    count = len(state.A)
    restrictions = Restrictions(np.zeros(size, np.bool_), np.zeros(size))
    row_prior = RowPrior(np.empty(size), np.empty(size), np.empty(K), design.lags, restrictions)
    slope_factors = direction.copy().reshape(1, size)
    A_inverse = np.empty((K, K))
    scratch = np.empty((K, K))
    precision_times_direction = np.empty(size)

    # A residual is a combination of the regressors and the responses, which start here.
    starts = np.empty(size + K, np.int64)
    for i in range(size):
        starts[i] = design.regressors[i]
    for k in range(K):
        starts[size + k] = design.responses[k]

    # Four particles share a pass over the data, unless latent cells give each its own data.
    group_size = 1 if len(design.cells) else 4
    factors = np.empty((4, size + K))

    for c in range(count):
        fill_latent(design, state.latent[c])
        in_group = c % group_size
        _set_residual_factors(state.A[c, j], state.Pi[c], factors[in_group])
        if in_group == group_size - 1 or c == count - 1:
            _combine_series(design.series, starts, factors, out.residuals[c - in_group : c + 1])

        invert(state.A[c], A_inverse, scratch)
        for k in range(K):
            out.loadings[c, k] = A_inverse[k, j]

        # The prior of s is that of the row's change, at s · d.
        set_row_prior(row_prior, prior, state.Pi[c], c, A_inverse[:, j])
        precision_times_direction[:] = 0.0
        add_product(row_prior, direction, precision_times_direction)
        out.prior_linear[c] = dot(row_prior.linear, direction)
        out.prior_precision[c] = dot(precision_times_direction, direction)

        if c < len(out.slopes):
            complete_change(restrictions, slope_factors[0])
            _combine_series(design.series, starts[:size], slope_factors, out.slopes[c : c + 1])


@kernel
def path_precisions(log_lambda: Array, floor: float, out: Array) -> None:
    """Set `out` to 1 / (λ + c), computed in the single precision of the paths and the filters."""
    for row in range(log_lambda.size // LANES):
        x = load(log_lambda, row)
        if floor > 0:
            store(out, row, 1.0 / (exp32(x) + floor))
        else:
            store(out, row, exp32(0.0 - x))


@helper
def log_mixture(
    mixture: Mixture, residual: float, added_variance: float, terms: Array
) -> tuple[float, float]:
    """Return the log of √(2π) ψ(residual), with all variances raised, and the sum of `terms`.

    It leaves in `terms` numbers proportional to the components' shares of that density. They are
    taken relative to the widest component's exponential, so that they cannot all underflow.
    """
    widest_square = residual * residual / (mixture.variances[-1] + added_variance)
    sums = run_of(0.0)
    for i in range(0, len(terms), RUN):
        precision = 1.0 / (load_run(mixture.variances, i) + added_variance)
        exponent = fma(precision, -residual * residual / 2, widest_square / 2)
        density = exp64(exponent) * sqrt(precision)
        store_run(terms, i, density * load_run(mixture.masses, i))
        sums += load_run(terms, i)
    return math.log(total(sums)) - widest_square / 2, total(sums)


@inline
def _weighted_products(weights: Array, residuals: Array, slopes: Array) -> tuple[float, float]:
    """Return Σ w g r and Σ w g², over the dates."""
    cross_products = run_of(0.0)
    squares = run_of(0.0)
    for t in range(0, len(residuals), RUN):
        weighted = load_run(weights, t) * load_run(slopes, t)
        cross_products = fma(weighted, load_run(residuals, t), cross_products)
        squares = fma(weighted, load_run(slopes, t), squares)
    return total(cross_products), total(squares)


@inline
def draw_component(terms: Array, terms_sum: float, stream: Array) -> int:
    """Draw an index with probability proportional to `terms`."""
    remaining = uniform(stream) * terms_sum
    chosen = 0
    while chosen < len(terms) - 1 and terms[chosen] < remaining:
        remaining -= terms[chosen]
        chosen += 1
    return chosen


@kernel
def draw_steps(
    regression: StepRegression,
    weights: Array,
    date: int,
    mixture: Mixture,
    added_variances: Array,
    numbers: Array,
    key: int,
) -> tuple[Array, Array]:
    """Draw each particle's s in proportion to p(s) ψ(r(s)), where r is the residual at `date`.

    `weights` (C, padded T) are those of the residuals, and 0 from `date` on. Each particle's ψ has
    its one of the `added_variances` (C,) added to every component. Returns the steps (C,) and the
    logs (C,) of ∫ p(s) ψ(r(s)) ds / ψ(r(s)).
    """
    steps = np.empty(len(numbers))
    log_factors = np.empty(len(numbers))
    terms = np.empty(len(mixture.masses))
    stream = np.empty(1, np.uint64)
    for c in range(len(numbers)):
        residuals = regression.residuals[c]
        slopes = regression.slopes[c % len(regression.slopes)]

        # p(s), given the earlier dates.
        cross_product, square = _weighted_products(weights[c], residuals, slopes)
        precision = regression.prior_precision[c] + square
        mean = (regression.prior_linear[c] + cross_product) / precision

        # Integrating s out adds the variance of s · g to that of each component.
        slope = slopes[date]
        forecast_error = residuals[date] - mean * slope
        fit_variance = slope**2 / precision
        added = added_variances[c]
        log_integral, terms_sum = log_mixture(mixture, forecast_error, fit_variance + added, terms)

        # Given a component, the new date is one more Gaussian observation of s.
        seed_stream(stream, key, numbers[c])
        shock_variance = mixture.variances[draw_component(terms, terms_sum, stream)] + added
        error_variance = shock_variance + fit_variance
        updated_mean = mean + slope * forecast_error / precision / error_variance
        updated_variance = shock_variance / error_variance / precision
        steps[c] = updated_mean + math.sqrt(updated_variance) * normal(stream)

        log_density, _ = log_mixture(mixture, residuals[date] - steps[c] * slope, added, terms)
        log_factors[c] = log_integral - log_density
    return steps, log_factors


@kernel
def take_steps(Pi: Array, loadings: Array, steps: Array, direction: Array) -> None:
    """Change each Π of (C, K, regressors) so that one row of AΠ moves by its step along d."""
    for c in range(len(Pi)):
        change_row(Pi[c], loadings[c], steps[c], direction)
