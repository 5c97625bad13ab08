"""Residuals and Gram matrices against NumPy, at every remainder of the block sizes."""

import itertools

import numpy as np
import pytest

from smc2mpi.kernels.mean.design import Coefficients
from smc2mpi.model.sample import Sample
from tests.support import blocks, joint

DATES = [*range(1, 18), 100]


@pytest.mark.parametrize("K", range(1, 10))
def test_residuals_are_those_of_numpy(K):
    rng = np.random.default_rng(K)
    for lags, dates in itertools.product([1, 3], DATES):
        y, Pi = rng.normal(size=(lags + dates, K)), rng.normal(size=(3, K, K * lags + 1))
        A = np.eye(K) + np.tril(rng.normal(size=(3, K, K)), -1)
        ours = Sample(y, lags).up_to(dates * K).residuals(Coefficients(A, Pi, np.empty((3, 0))))
        np.testing.assert_allclose(ours, joint.residuals(A, Pi, y), atol=1e-12)


@pytest.mark.parametrize(("K", "lags"), [*((1, lags) for lags in range(1, 14)), (3, 2), (15, 9)])
def test_weighted_gram_matrix_is_that_of_numpy(K, lags):
    rng = np.random.default_rng(lags)
    for dates in DATES:
        y, log_lambda = rng.normal(size=(lags + dates, K)), rng.normal(size=(K, dates))
        observations = Sample(y, lags).up_to(dates * K)
        observations.exponents[:] = rng.random((dates, K))
        z, weights = joint.regressors(y, lags), observations.exponents.T / np.exp(log_lambda)
        ours = blocks.gram_matrix(observations, log_lambda, K - 1)
        np.testing.assert_allclose(ours, np.triu(z.T * weights[-1] @ z), atol=1e-11)
