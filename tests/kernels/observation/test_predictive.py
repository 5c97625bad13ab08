"""Simulated forecasts against the closed forms of the companion matrix."""

import numpy as np
import pytest

from smc2mpi.kernels.observation.predictive import Origins, simulate_ahead
from tests.support import small_models
from tests.support.monte_carlo import assert_means, assert_standard_normal

K, LAGS, HORIZON, DRAWS = 3, 3, 7, 30_000
RNG = np.random.default_rng(1)
A = np.array([[1, 0, 0], [0.9, 1, 0], [-0.6, 1.3, 1]])
PI, RECENT = RNG.normal(0, 0.25, (K, K * LAGS + 1)), RNG.normal(size=(LAGS, K))
LOG_LAMBDA = np.array([-1.0, 0.3, 1.5])


def simulate(Phi):
    normals = np.random.default_rng(2).normal(size=(DRAWS, HORIZON, K))
    volatility, latest = small_models.prior(K).model.volatility, np.tile(LOG_LAMBDA, (DRAWS, 1))
    variances = volatility.simulate_variances({"Phi": np.tile(Phi, (DRAWS, 1))}, latest, normals)
    As, Pis, recent = (np.repeat(one[None], DRAWS, axis=0) for one in (A, PI, RECENT))
    origins = Origins(
        As, Pis, np.ones((HORIZON, 1)), variances, recent, np.ones((K, 1)), np.arange(DRAWS)
    )
    return simulate_ahead(origins, 12345)


def closed_form(Phi):
    """The mean (H, K) and the covariance (HK, HK). E[λ] grows by exp(Φ / 2) a date."""
    companion = np.eye(K * LAGS, k=-K)
    companion[:K] = PI[:, 1:]
    state, means = RECENT[::-1].ravel(), []
    loadings = np.zeros((HORIZON, K, HORIZON, K))
    for h in range(HORIZON):
        state = companion @ state + np.pad(PI[:, 0], (0, K * LAGS - K))
        means.append(state[:K])
        for date in range(h + 1):
            response = np.linalg.matrix_power(companion, h - date)[:K, :K] @ np.linalg.inv(A)
            loadings[h, :, date] = response * np.exp((LOG_LAMBDA + (date + 1) * Phi / 2) / 2)
    loadings = loadings.reshape(HORIZON * K, -1)
    return np.array(means), loadings @ loadings.T


def test_with_constant_variance_paths_are_the_gaussian_of_the_closed_form():
    (draws, means, deviations), (mean, covariance) = simulate(np.zeros(K)), closed_form(np.zeros(K))
    np.testing.assert_allclose(means[-1], mean, atol=1e-12)
    np.testing.assert_allclose(deviations[-1].ravel() ** 2, np.diag(covariance))
    errors = (draws - mean).reshape(DRAWS, -1)
    assert_standard_normal(np.linalg.solve(np.linalg.cholesky(covariance), errors.T).T)


@pytest.mark.parametrize("horizon", [1, HORIZON])
def test_drifting_volatilities_widen_the_forecast_as_the_lognormal_mean_says(horizon):
    Phi = np.array([0.15, 0.02, 0.08])
    draws, means, deviations = simulate(Phi)[:, :, horizon - 1]
    assert_means(deviations**2, np.diag(closed_form(Phi)[1]).reshape(HORIZON, K)[horizon - 1])
    for standardised in ((draws - means) / deviations).T:
        assert_standard_normal(standardised[:, None])
