"""Metropolis moves of a mostly latent series' own lags, with all the latent cells integrated out.

Quarterly data say little about how a series moves from month to month. Its latent months say much,
so given them its own lags can hardly change, and a Gibbs sampler crawls. This move changes them
while it keeps what the data do know: the series' behaviour at low frequencies.

New own lags multiply the modulus of the series' lag polynomial, at such a frequency, by a factor g.
So the rest of its equation is multiplied by g too: its other coefficients, its row of A and its
shock. Its column of A is divided by g, which leaves det A as it is, and its intercept keeps its
mean. The cells go along: they keep the standard normal shocks that generate them (`skyline.py`).
A move that would take them through a ceiling is rejected.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper, kernel
from smc2mpi.kernels.base.random import normal, seed_stream, uniform
from smc2mpi.kernels.base.simd import RUN, fma, load_run, run_of, store_run, total
from smc2mpi.kernels.impact.labels import VolatilityLevels
from smc2mpi.kernels.mean.design import (
    Coefficients,
    Design,
    add_multiple,
    fill_latent,
    reduced_residuals,
    to_structural,
)
from smc2mpi.kernels.mean.row_prior import CoefficientPrior
from smc2mpi.kernels.observation import skyline
from smc2mpi.kernels.observation.ceilings import stay_below
from smc2mpi.kernels.observation.system import (
    Combinations,
    System,
    add_changes,
    assemble,
    fill_effects,
)


class Proposals(NamedTuple):
    """Which equations are moved, and how."""

    series: Array  # (proposals,): the one that each proposal concerns
    steps: Array  # (lags,): the standard deviation of the change of each own lag
    frequency: float  # in radians a date
    regressor_means: Array  # (regressors,): any fixed values are valid
    has_intercept: bool
    A_is_free: Array  # (K, K)


class Priors(NamedTuple):
    """The priors of all that the move changes, for C chains."""

    Pi: CoefficientPrior
    A_precision: Array  # (C, K, K), or (1, K, K) for all chains
    levels: VolatilityLevels


class _Point(NamedTuple):
    """One chain's parameters, current or proposed."""

    A: Array
    Pi: Array
    shifts: Array  # (K,): added to each whole path of log λ since the move began
    errors: Array  # (K, padded T): y − Π z, with the cells as they were when the move began


@kernel
def move_own_lags(
    design: Design,
    system: System,
    ceilings: Combinations,
    proposals: Proposals,
    priors: Priors,
    state: Coefficients,
    weights: Array,
    numbers: Array,
    key: int,
) -> Array:
    """Update all of `state`, given the residuals' `weights` (C, K, padded T).

    Returns (C, K): what the caller must add to each path of log λ, and take from the log weights.
    """
    chains, K, padded_dates = weights.shape
    shifts = np.zeros((chains, K))
    errors = np.empty((K, padded_dates))
    proposed = _Point(
        np.empty((K, K)), np.empty(state.Pi.shape[1:]), np.empty(K), np.empty((K, padded_dates))
    )
    shocks = np.empty(len(system.columns))
    changes = np.empty(len(system.columns))
    proposed_changes = np.empty(len(system.columns))
    residuals = np.empty((K, padded_dates))
    stream = np.empty(1, np.uint64)

    for c in range(chains):
        seed_stream(stream, key, numbers[c])
        latent = state.latent[c]
        fill_latent(design, latent)
        reduced_residuals(design, state.Pi[c], errors)
        current = _Point(state.A[c], state.Pi[c], shifts[c], errors)
        log_posterior = _log_prior(priors, c, current, design.lags)
        log_posterior += _log_likelihood(design, system, current, latent, weights[c], residuals)
        skyline.shocks_at_zero(system.gaussian, shocks)
        changes[:] = 0.0

        for k in proposals.series:
            _copy(current, proposed)
            log_jacobian = _propose(proposals, priors.Pi, c, k, stream, proposed)
            for i in range(state.Pi.shape[2]):
                fall = current.Pi[k, i] - proposed.Pi[k, i]
                add_multiple(proposed.errors[k], fall, design.series, design.regressors[i])

            log_proposed = _log_prior(priors, c, proposed, design.lags)
            log_proposed += _log_likelihood(design, system, proposed, latent, weights[c], residuals)
            if not math.log(uniform(stream)) < log_proposed + log_jacobian - log_posterior:
                continue

            skyline.generate(system.gaussian, shocks, proposed_changes)
            if stay_below(ceilings, latent, proposed_changes):
                _copy(proposed, current)
                log_posterior = log_proposed
                changes, proposed_changes = proposed_changes, changes
        add_changes(system, changes, latent)
    return shifts


@helper
def _copy(source: _Point, out: _Point) -> None:
    K, size = source.Pi.shape
    for k in range(K):
        out.shifts[k] = source.shifts[k]
        for j in range(K):
            out.A[k, j] = source.A[k, j]
        for i in range(size):
            out.Pi[k, i] = source.Pi[k, i]
    for t in range(0, source.errors.size, RUN):
        store_run(out.errors, t, load_run(source.errors, t))


@helper
def _modulus(own_lags: Array, frequency: float) -> float:
    """Return |1 − Σ_l φ_l exp(i l ω)|, for the own lags φ and the frequency ω."""
    polynomial = 1.0 + 0.0j
    for lag, coefficient in enumerate(own_lags):
        polynomial -= coefficient * cmath.exp(1j * (lag + 1) * frequency)
    return abs(polynomial)


@helper
def _propose(
    proposals: Proposals, prior: CoefficientPrior, c: int, k: int, stream: Array, point: _Point
) -> float:
    """Change the equation of series k in chain c's `point`. Return the change's log Jacobian."""
    K, size = point.Pi.shape
    lags = len(proposals.steps)
    row = point.Pi[k]
    first_own_lag = size - K * lags + k
    own_lags = row[first_own_lag::K]
    means = prior.centres[c] if len(prior.centres) else proposals.regressor_means
    mean_before = _fitted_mean(row, means)
    modulus_before = _modulus(own_lags, proposals.frequency)

    # The data do know the sum of a persistent series' lags, so the next lag takes the change back.
    persistence = prior.Pi_mean[k, first_own_lag]
    for lag in range(lags):
        change = proposals.steps[lag] * normal(stream)
        own_lags[lag] += change
        if lag + 1 < lags:
            own_lags[lag + 1] -= persistence * change
    g = _modulus(own_lags, proposals.frequency) / modulus_before

    multiplied = 0  # the number of unknowns that are multiplied by g, less those that are divided
    for i in range(1 if proposals.has_intercept else 0, size):
        is_own_lag = i >= first_own_lag and (i - first_own_lag) % K == 0
        is_restricted = len(prior.is_restricted) > 0 and prior.is_restricted[k, i]
        if not is_own_lag and not is_restricted:
            row[i] *= g
            multiplied += 1
    for j in range(K):
        if proposals.A_is_free[k, j]:
            point.A[k, j] *= g
            multiplied += 1
        if proposals.A_is_free[j, k]:
            point.A[j, k] /= g
            multiplied -= 1
    point.shifts[k] += 2 * math.log(g)
    if proposals.has_intercept:
        row[0] += mean_before - _fitted_mean(row, means)
    return multiplied * math.log(g)


@helper
def _fitted_mean(row: Array, regressor_means: Array) -> float:
    """Return the fit of a row that starts with an intercept."""
    fitted = row[0]
    for i in range(1, len(row)):
        fitted += row[i] * regressor_means[i]
    return fitted


@helper
def _log_prior(priors: Priors, c: int, point: _Point, lags: int) -> float:
    """Return the log prior density of chain c at `point`, up to a constant."""
    K, size = point.Pi.shape
    Pi_mean = priors.Pi.Pi_mean
    Pi_precision = priors.Pi.Pi_precision[c % len(priors.Pi.Pi_precision)]
    A_precision = priors.A_precision[c % len(priors.A_precision)]
    levels = priors.levels

    squares = 0.0
    for k in range(K):
        level = levels.values[c, k] + point.shifts[k]
        squares += (level - levels.means[k]) ** 2 / levels.variances[c, k]
        for j in range(K):
            if j != k:
                squares += A_precision[k, j] * point.A[k, j] ** 2
        for i in range(size):
            squares += Pi_precision[k, i] * (point.Pi[k, i] - Pi_mean[k, i]) ** 2
        for m in range(len(priors.Pi.sum_precision)):
            gap_of_sum = 0.0
            for i in range(size - K * lags + m, size, K):
                gap_of_sum += point.Pi[k, i] - Pi_mean[k, i]
            squares += priors.Pi.sum_precision[k, m] * gap_of_sum**2
    return -squares / 2


@helper
def _log_likelihood(
    design: Design, system: System, point: _Point, latent: Array, weights: Array, residuals: Array
) -> float:
    """Return the log density of what is published, up to a constant.

    It is the density of the complete data at the cells' present values, times the integral over
    their changes, whose Gaussian it leaves factored. `residuals` (K, padded T) is scratch.
    """
    K, padded_dates = weights.shape
    to_structural(point.A, point.errors, residuals)

    twice_negative = run_of(0.0)
    for j in range(K):
        shift = point.shifts[j]
        rescaling = math.exp(-shift)
        for t in range(0, padded_dates, RUN):
            weight = load_run(weights[j], t) * rescaling
            residual = load_run(residuals[j], t)
            store_run(system.weights[j], t, weight)
            store_run(system.weighted_residuals[j], t, weight * residual)
            log_variance_shift = load_run(design.exponents[j], t) * shift
            twice_negative += fma(weight * residual, residual, log_variance_shift)

    fill_effects(system, point.A, point.Pi)
    assemble(system, latent)
    return skyline.factor(system.gaussian) - total(twice_negative) / 2
