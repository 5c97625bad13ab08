"""The synthetic design follows the model that it claims."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.tsa.vector_ar.var_model import is_stable

from smc2mpi.model.synthetic import simulate_var, spectral_radius
from tests.support import joint
from tests.support.monte_carlo import assert_law, assert_standard_normal


@pytest.mark.parametrize(("K", "lags"), [(1, 1), (4, 4), (6, 13)])
def test_simulated_data_have_standard_normal_shocks_and_a_stable_var(K, lags):
    values, A, Pi, log_lambda = simulate_var(K, lags, 5000, 0.001, seed=1)
    assert (A[np.tri(K, k=-1, dtype=bool)] == 0.3).all()
    assert is_stable(Pi[:, 1:].reshape(K, lags, K).swapaxes(0, 1))
    assert_standard_normal(joint.residuals(A, Pi, values).T * np.exp(-log_lambda[lags:] / 2))
    assert_law(np.diff(log_lambda, axis=0), stats.norm(0, 0.001**0.5).cdf)


def test_spectral_radius_is_the_largest_root():
    # y_t = 0.7 y_{t-1} + 0.6 y_{t-2} has the roots 1.2 and −0.5.
    assert spectral_radius(np.array([[0.7, 0.6]])) == pytest.approx(1.2)
