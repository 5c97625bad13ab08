"""The model simulated forward in plain NumPy, as the paper's section 2 states it.

With every cell empty this draws from the joint distribution of parameters and data. With some
given, it is importance sampling from the prior: no Markov chain and no filter is involved.
"""

from typing import NamedTuple

import numpy as np

from tests.support.monte_carlo import Estimate, average, weighted_average

ANCHOR_VARIANCE = 4.0


class Joint(NamedTuple):
    A: np.ndarray  # (N, K, K)
    Pi: np.ndarray  # (N, K, Kp + 1)
    Phi: np.ndarray  # (N, K)
    log_lambda: np.ndarray  # (N, K, T)
    y: np.ndarray  # (N, p + T, K)

    def take(self, index):
        return Joint._make(field[index] for field in self)


def regressors(y, lags):
    """(..., T, Kp + 1) from (..., p + T, K)."""
    lagged = [y[..., lags - lag : -lag, :] for lag in range(1, lags + 1)]
    return np.concatenate([np.ones_like(lagged[0][..., :1]), *lagged], axis=-1)


def residuals(A, Pi, y):
    """r = A (y − Π z), as (..., K, T)."""
    lags = (Pi.shape[-1] - 1) // Pi.shape[-2]
    return A @ (y[..., lags:, :].mT - Pi @ regressors(y, lags).mT)


def draw_parameters(prior, dates, count, rng):
    """A, Π, Φ and log λ."""
    (mean, precision, A_precision), paths = prior.coefficients, prior.paths
    K = len(mean)
    A = np.eye(K) + np.tril(rng.normal(0, A_precision**-0.5, (count, K, K)), -1)
    Pi = mean + rng.normal(size=(count, *mean.shape)) / np.sqrt(precision)
    Phi = paths.phi_scale / rng.gamma(paths.phi_shape, size=(count, K))
    if prior.constant_variance:
        Phi[:] = 0
    increments = rng.normal(size=(count, K, dates)) * np.sqrt(Phi)[..., None]
    initial = rng.normal(0, np.sqrt(paths.initial_variance), (count, K, 1))
    return A, Pi, Phi, initial + increments.cumsum(axis=2)


def simulate(prior, values, count, rng, exponents=None):
    """Draws that fill the NaN of `values` (p + T, K), and the log weights (N, T) of each date."""
    K = values.shape[1]
    lags = (prior.coefficients[0].shape[1] - 1) // K
    dates = len(values) - lags
    A, Pi, Phi, x = draw_parameters(prior, dates, count, rng)
    y, log_weights = np.tile(values, (count, 1, 1)), np.zeros((count, dates))
    for t in range(dates):
        z, row = regressors(y[:, t : t + lags + 1], lags)[:, 0], y[:, lags + t]
        fitted = np.einsum("nki,ni->nk", Pi, z)
        for k in range(K):
            mean = fitted[:, k] - np.einsum("nj,nj->n", A[:, k, :k], row[:, :k] - fitted[:, :k])
            variance = np.exp(x[:, k, t])
            if not np.isnan(values[lags + t, k]):
                log_weights[:, t] += _log_normal(row[:, k] - mean, variance)
                continue
            if exponents is not None and 0 < exponents[t, k] < 1:
                mean, variance, log_chance = _temper(mean, variance, exponents[t, k])
                log_weights[:, t] += log_chance
            row[:, k] = mean + np.sqrt(variance) * rng.normal(size=count)
    return Joint(A, Pi, Phi, x, y), log_weights


def _log_normal(error, variance):
    return -0.5 * (np.log(2 * np.pi * variance) + error**2 / variance)


def _temper(mean, variance, exponent):
    """The law of an unknown y under N(y; mean, λ)^γ · N(y; 0, v), and its mass as a log chance.

    The first factor is N(y; mean, λ/γ) times λ^((1 − γ)/2), which alone would make the joint
    distribution improper. The second involves only y, so it changes no posterior given y, and it
    bounds the mass: the maximum is at mean 0 and λ = (1 − γ) v. Rejection sampling is then exact.
    """

    def log_mass(mean, variance):
        wide = variance / exponent + ANCHOR_VARIANCE
        return (1 - exponent) / 2 * np.log(variance) + _log_normal(mean, wide)

    log_chance = log_mass(mean, variance) - log_mass(0, (1 - exponent) * ANCHOR_VARIANCE)
    share = ANCHOR_VARIANCE / (variance / exponent + ANCHOR_VARIANCE)
    return share * mean, share * variance / exponent, log_chance


class Posterior:
    """Given the cells of `values` that are not NaN, by importance sampling."""

    def __init__(self, prior, values, count=400_000):
        self.draws, by_date = simulate(prior, values, count, np.random.default_rng(0))
        self._running = by_date.cumsum(axis=1)
        self.log_weights = self._running[:, -1]

    def log_evidence(self):
        """Through each date."""
        mean, error, freedom = average(np.exp(self._running))
        return Estimate(np.log(mean), error / mean, freedom)

    def mean(self, values):
        """Of `values` (N, n)."""
        return weighted_average(values[:, None], self.log_weights[:, None])

    def resample(self, count, rng):
        weights = np.exp(self.log_weights)
        return self.draws.take(rng.choice(len(weights), count, p=weights / weights.sum()))
