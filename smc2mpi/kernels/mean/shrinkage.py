"""Draws of a shrinkage κ: the factor on the prior variances of a group of coefficients.

`draw_shrinkage` draws κ given the coefficients. `stretch` draws it given the standardised values
(coefficient − prior mean) / √κ of some of them, which then move with it. The first mixes well where
the data determine the coefficients, and the second where the prior does. Both use a slice sampler
on log κ.
"""

import math
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper, inline, kernel, method
from smc2mpi.kernels.base.random import seed_stream
from smc2mpi.kernels.base.simd import RUN, fma, load_run, run_of, store_run, total
from smc2mpi.kernels.base.slice_sampler import slice_step
from smc2mpi.kernels.mean.design import (
    Coefficients,
    Design,
    fill_latent,
    reduced_residuals,
    to_structural,
)
from smc2mpi.kernels.mean.row_prior import CoefficientPrior
from smc2mpi.kernels.mean.structural_rows import Regressions

# The slice sampler's first interval.
_WIDTH_IN_STANDARD_DEVIATIONS = 4  # of log κ given the coefficients
_STRETCH_WIDTH = 1.0  # in log κ

_log_density = method("log_density")


class Group(NamedTuple):
    """The coefficients that share a κ."""

    precision: Array  # shaped as A or Π: their prior precisions at κ = 1, and 0 for all others
    # Under a sum-of-coefficients prior, each sum's variance at κ = 1 over that prior's variance.
    ratios: Array
    prior_mean: float  # of κ, which is exponential


class Columns(NamedTuple):
    """How `stretch` treats each column of Π."""

    stretched: Array  # (regressors,): whether the group's coefficients in it move with κ
    # (regressors,): what the intercept loses for each unit that the column gains. The regressors'
    # means keep the mean residual as it is. Zeros if the first column is no intercept. A steady
    # state's centres take their place.
    offsets: Array


class _GivenCoefficients(NamedTuple):
    """The law of log κ given `size` coefficients of the group."""

    group: Group
    size: int
    squares: float  # Σ (precision at κ = 1) · (coefficient − prior mean)²

    def log_density(self, x: float) -> float:
        """Return the log density at log κ = x, up to a constant."""
        kappa = math.exp(x)
        log_prior = x - kappa / self.group.prior_mean  # with the Jacobian of the log
        value = log_prior - (self.size * x + self.squares / kappa) / 2
        # With a prior on the sums, the normalising constant of the coefficients depends on κ.
        for i in range(len(self.group.ratios)):
            value += math.log1p(kappa * self.group.ratios[i]) / 2
        return value


@kernel
def draw_shrinkage(
    values: Array, means: Array, group: Group, kappa: Array, numbers: Array, key: int
) -> None:
    """Update `kappa` (C,) given `values` (C, K, n), which are A or Π, with prior `means` (K, n)."""
    count = int(np.count_nonzero(group.precision))
    width = _WIDTH_IN_STANDARD_DEVIATIONS / math.sqrt(1 + count / 2)
    stream = np.empty(1, np.uint64)
    for c in range(len(values)):
        squares = 0.0
        for k in range(len(means)):
            for i in range(means.shape[1]):
                squares += group.precision[k, i] * (values[c, k, i] - means[k, i]) ** 2
        if count > 0 and squares == 0:
            continue  # A chain starts at the prior's mean, where κ would fall to 0.

        seed_stream(stream, key, numbers[c])
        law = _GivenCoefficients(group, count, squares)
        kappa[c] = math.exp(slice_step(law, math.log(kappa[c]), width, stream))


class _GivenStandardised(NamedTuple):
    """The law of a change x of log κ, when the stretched coefficients move with it.

    They move by step = e^(x/2) − 1 times their deviations from the prior mean. The likelihood and
    the rest of the prior are Gaussian, so their log changes by
    slope · step − curvature · step² / 2. The stretched coefficients' own prior cancels against
    the Jacobian.
    """

    unstretched: _GivenCoefficients
    log_kappa: float
    slope: float
    curvature: float

    def log_density(self, x: float) -> float:
        """Return the log density of the change x, up to a constant."""
        step = math.exp(x / 2) - 1
        gaussian_terms = step * (self.slope - step * self.curvature / 2)
        return _log_density(self.unstretched, self.log_kappa + x) + gaussian_terms


@inline
def _set_direction(
    Pi: Array, Pi_mean: Array, group: Group, columns: Columns, direction: Array
) -> tuple[int, float]:
    """Set `direction` (K, regressors) to the change of Π for a step of 1.

    Returns how many coefficients of the group are not stretched, and their weighted squares.
    """
    K, size = Pi.shape
    count = 0
    squares = 0.0
    for k in range(K):
        change_of_mean_fit = 0.0
        for i in range(size):
            direction[k, i] = 0.0
            if group.precision[k, i] > 0:
                deviation = Pi[k, i] - Pi_mean[k, i]
                if columns.stretched[i]:
                    direction[k, i] = deviation
                    change_of_mean_fit += deviation * columns.offsets[i]
                else:
                    count += 1
                    squares += group.precision[k, i] * deviation * deviation
        direction[k, 0] -= change_of_mean_fit
    return count, squares


@inline
def _set_structural_fit(
    design: Design, A: Array, direction: Array, scratch: Array, out: Array
) -> None:
    """Set `out` (K, padded T) to A · direction · z, which a step of 1 takes off the residuals."""
    K, dates = out.shape
    # The fitted values are the responses less the residuals that `direction` would leave as Π.
    reduced_residuals(design, direction, scratch)
    for k in range(K):
        for t in range(0, dates, RUN):
            response = load_run(design.series, design.responses[k] + t)
            store_run(scratch[k], t, response - load_run(scratch[k], t))
    to_structural(A, scratch, out)


@inline
def _likelihood_terms(weights: Array, residuals: Array, fit: Array) -> tuple[float, float]:
    """Return the log likelihood's slope Σ w f r and curvature Σ w f² in the step."""
    slopes = run_of(0.0)
    curvatures = run_of(0.0)
    for i in range(0, residuals.size, RUN):
        weighted = load_run(weights, i) * load_run(fit, i)
        slopes = fma(weighted, load_run(residuals, i), slopes)
        curvatures = fma(weighted, load_run(fit, i), curvatures)
    return total(slopes), total(curvatures)


@helper
def _prior_terms(
    prior: CoefficientPrior, group: Group, Pi: Array, c: int, direction: Array, lags: int
) -> tuple[float, float]:
    """Return the slope and curvature in the step of all the log prior but the group's Gaussians."""
    K, size = Pi.shape
    terms = size - K * lags
    slope = 0.0
    curvature = 0.0
    for k in range(K):
        for i in range(size):
            if group.precision[k, i] == 0:
                weighted = prior.Pi_precision[c, k, i] * direction[k, i]
                slope += weighted * (prior.Pi_mean[k, i] - Pi[k, i])
                curvature += weighted * direction[k, i]

        for m in range(len(prior.sum_precision)):
            gap_of_sum = 0.0
            change_of_sum = 0.0
            for i in range(terms + m, size, K):
                gap_of_sum = gap_of_sum + prior.Pi_mean[k, i] - Pi[k, i]
                change_of_sum += direction[k, i]
            slope += prior.sum_precision[k, m] * change_of_sum * gap_of_sum
            curvature += prior.sum_precision[k, m] * change_of_sum * change_of_sum
    return slope, curvature


@kernel
def stretch(
    design: Design,
    prior: CoefficientPrior,
    group: Group,
    columns: Columns,
    state: Coefficients,
    kappa: Array,
    residuals: Array,
    work: Regressions,
    key: int,
) -> None:
    """Move `kappa` (C,) and some columns of its group of Π together, and the `residuals` with them.

    Where most of the group follows its prior, κ given the group is far tighter than its posterior,
    and its Gibbs draw crawls. Columns that the data hold tight are better left out.
    """
    K, size = prior.Pi_mean.shape
    direction = np.empty((K, size))
    fit = np.empty((K, residuals.shape[2]))
    for c in range(len(kappa)):
        Pi = state.Pi[c]
        own_residuals = residuals[c]
        offsets = prior.centres[c] if len(prior.centres) else columns.offsets
        own_columns = Columns(columns.stretched, offsets)
        count, squares = _set_direction(Pi, prior.Pi_mean, group, own_columns, direction)
        if count > 0 and squares == 0:
            continue  # A chain starts at the prior's mean, where κ would fall to 0.

        fill_latent(design, state.latent[c])
        _set_structural_fit(design, state.A[c], direction, work.residuals, fit)
        data_slope, data_curvature = _likelihood_terms(work.weights[c], own_residuals, fit)
        prior_slope, prior_curvature = _prior_terms(prior, group, Pi, c, direction, design.lags)
        law = _GivenStandardised(
            unstretched=_GivenCoefficients(group, count, squares),
            log_kappa=math.log(kappa[c]),
            slope=prior_slope + data_slope,
            curvature=prior_curvature + data_curvature,
        )

        seed_stream(work.stream, key, work.numbers[c])
        log_change = slice_step(law, 0.0, _STRETCH_WIDTH, work.stream)

        kappa[c] *= math.exp(log_change)
        step = math.exp(log_change / 2) - 1
        for k in range(K):
            for i in range(size):
                Pi[k, i] += step * direction[k, i]
        for i in range(0, own_residuals.size, RUN):
            store_run(own_residuals, i, fma(load_run(fit, i), -step, load_run(own_residuals, i)))
