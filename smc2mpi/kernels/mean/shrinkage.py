"""Draws of a shrinkage κ: the factor on the prior variances of a group of coefficients."""

import math
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper, kernel, method
from smc2mpi.kernels.base.random import seed_stream
from smc2mpi.kernels.base.simd import RUN, fma, load_run, run_of, store_run, total
from smc2mpi.kernels.base.slice_sampler import slice_step
from smc2mpi.kernels.mean.design import (
    Coefficients,
    Design,
    fill_latent,
    reduced_residuals,
    rotate,
)
from smc2mpi.kernels.mean.row_prior import CoefficientPrior
from smc2mpi.kernels.mean.structural_rows import Regressions

_log_density = method("log_density")


class Group(NamedTuple):
    """The coefficients that share a κ."""

    precision: Array  # shaped as A or Π: their prior precisions at κ = 1, and 0 for all others
    # Under a sum-of-coefficients prior, each sum's variance at κ = 1 over that prior's variance.
    ratios: Array
    prior_mean: float  # of κ, which is exponential


class _Given(NamedTuple):
    """log κ given the coefficients."""

    group: Group
    size: int
    squares: float

    def log_density(self, x: float) -> float:
        kappa = math.exp(x)
        value = x - kappa / self.group.prior_mean - (self.size * x + self.squares / kappa) / 2
        for i in range(len(self.group.ratios)):  # So the coefficients' prior stays normalised.
            value += math.log1p(kappa * self.group.ratios[i]) / 2
        return value


@kernel
def draw_shrinkage(
    values: Array, means: Array, group: Group, kappa: Array, numbers: Array, key: int
) -> None:
    """`values` (C, K, n) are A or Π, with the prior `means` (K, n). It updates `kappa` (C,)."""
    size, stream = int(np.count_nonzero(group.precision)), np.empty(1, np.uint64)
    for c in range(len(values)):
        squares = 0.0
        for k in range(len(means)):
            for i in range(means.shape[1]):
                squares += group.precision[k, i] * (values[c, k, i] - means[k, i]) ** 2
        if size and not squares:  # See `stretch`.
            continue
        seed_stream(stream, key, numbers[c])
        law, width = _Given(group, size, squares), 4 / math.sqrt(1 + size / 2)
        kappa[c] = math.exp(slice_step(law, math.log(kappa[c]), width, stream))


class _Stretched(NamedTuple):
    """The change of log κ, when some coefficients keep their standardised values."""

    others: _Given
    log_kappa: float
    slope: float  # of the log density, in the factor on those coefficients less 1
    curvature: float

    def log_density(self, x: float) -> float:
        step = math.exp(x / 2) - 1
        fit = step * (self.slope - step * self.curvature / 2)
        return _log_density(self.others, self.log_kappa + x) + fit


@helper
def _prior_terms(
    prior: CoefficientPrior, group: Group, Pi: Array, c: int, direction: Array, lags: int
) -> tuple[float, float]:
    """The slope and curvature along `direction` of all the prior but the group's own Gaussians."""
    (K, size), slope, curvature = Pi.shape, 0.0, 0.0
    for k in range(K):
        for i in range(size):
            pull = prior.Pi_precision[c, k, i] * direction[k, i] * (group.precision[k, i] == 0)
            slope += pull * (prior.Pi_mean[k, i] - Pi[k, i])
            curvature += pull * direction[k, i]
        for m in range(len(prior.sum_precision)):
            gap = along = 0.0
            for i in range(size - K * lags + m, size, K):
                gap, along = gap + prior.Pi_mean[k, i] - Pi[k, i], along + direction[k, i]
            slope += prior.sum_precision[k, m] * along * gap
            curvature += prior.sum_precision[k, m] * along * along
    return slope, curvature


class Columns(NamedTuple):
    """Of Π, each (regressors,)."""

    stretched: Array
    offsets: Array  # taken off the first for each unit of change, to keep the mean residual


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
    """Move κ and some columns of its group of Π together, and the `residuals` with them.

    Where most of the group follows its prior, κ given the group is far tighter than its posterior,
    and its Gibbs draw crawls. Columns that the data hold tight are better left out.
    """
    (K, size), dates = prior.Pi_mean.shape, residuals.shape[2]
    direction, fitted, shocks = np.empty((K, size)), work.residuals, np.empty((K, dates))
    for c in range(len(kappa)):
        Pi, r, weights = state.Pi[c], residuals[c], work.weights[c]
        others, squares = 0, 0.0
        for k in range(K):
            shift = 0.0
            for i in range(size):
                gap = (Pi[k, i] - prior.Pi_mean[k, i]) * (group.precision[k, i] > 0)
                direction[k, i] = gap * columns.stretched[i]
                shift += direction[k, i] * columns.offsets[i]
                if group.precision[k, i] > 0 and not columns.stretched[i]:
                    others, squares = others + 1, squares + group.precision[k, i] * gap * gap
            direction[k, 0] -= shift
        if others and not squares:  # A chain starts at the prior's mean, where κ would fall to 0.
            continue
        fill_latent(design, state.latent[c])
        reduced_residuals(design, direction, fitted)
        for k in range(K):
            for t in range(0, dates, RUN):
                response = load_run(design.series, design.responses[k] + t)
                store_run(fitted[k], t, response - load_run(fitted[k], t))
        rotate(state.A[c], fitted, shocks)
        slopes = curvatures = run_of(0.0)
        for i in range(0, r.size, RUN):
            pull = load_run(weights, i) * load_run(shocks, i)
            slopes = fma(pull, load_run(r, i), slopes)
            curvatures = fma(pull, load_run(shocks, i), curvatures)
        slope, curvature = _prior_terms(prior, group, Pi, c, direction, design.lags)
        law = _Stretched(
            _Given(group, others, squares),
            math.log(kappa[c]),
            slope + total(slopes),
            curvature + total(curvatures),
        )
        seed_stream(work.stream, key, work.numbers[c])
        change = slice_step(law, 0.0, 1.0, work.stream)
        kappa[c] *= math.exp(change)
        step = math.exp(change / 2) - 1
        for k in range(K):
            for i in range(size):
                Pi[k, i] += step * direction[k, i]
        for i in range(0, r.size, RUN):
            store_run(r, i, fma(load_run(shocks, i), -step, load_run(r, i)))
