"""The outer weights and their resampling, against the flat formulas."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import signal, special

from smc2mpi.errors import Smc2mpiError
from smc2mpi.parallel import Team
from smc2mpi.samplers.population import draw_survivors
from smc2mpi.samplers.weights import Weights, largest_step
from tests.support.monte_carlo import assert_means

LOGS = arrays(
    float,
    array_shapes(min_dims=2, max_dims=2, max_side=8),
    elements=st.floats(-10, 10) | st.sampled_from([-1e5, 900.0]),
)
LEVELS = st.lists(st.floats(0, 1, exclude_max=True), min_size=1, max_size=30).map(np.sort)


@given(LOGS)
def test_mean_and_ess_are_those_of_the_flat_population(logs):
    weights = Weights(logs, Team())
    assert weights.log_mean == pytest.approx(special.logsumexp(logs) - np.log(logs.size))
    assert weights.ess == pytest.approx(1 / (special.softmax(logs) ** 2).sum())


@given(LOGS, LEVELS)
def test_each_level_falls_in_the_interval_of_a_particle_with_weight(logs, levels):
    which, found = Weights(logs, Team()).locate(levels)
    shares = special.softmax(logs).ravel()
    upper = shares.cumsum()[found]
    assert which.tolist() == list(range(len(levels)))
    assert (shares[found] > 0).all()
    assert ((upper - shares[found] - 1e-12 <= levels) & (levels <= upper + 1e-12)).all()


def test_survivors_are_multinomial():
    logs = np.random.default_rng(1).normal(size=(3, 4))
    weights, shares = Weights(logs, Team()), special.softmax(logs).ravel()
    counts = np.array(
        [np.bincount(draw_survivors(weights, 9, key)[1], minlength=12) for key in range(5000)]
    )
    assert_means(counts, 9 * shares)
    assert_means((counts - 9 * shares) ** 2, 9 * shares * (1 - shares))


@pytest.mark.parametrize("spread", [3.0, 1e3, 1e12])
def test_a_tempering_step_is_nearly_the_longest_that_keeps_the_ess(spread):
    factors, equal = np.random.default_rng(1).normal(0, spread, 600), np.zeros((6, 100))
    step, after = largest_step(Weights(equal, Team()), lambda step: step * factors, 1.0, 300)
    np.testing.assert_array_equal(after.logs.ravel(), step * factors)
    assert after.ess >= 300 > Weights(1.05 * after.logs, Team()).ess


@pytest.mark.parametrize("correlation", [0.0, 0.8])
def test_the_error_of_the_mean_weight_is_that_of_an_autoregression(correlation):
    shocks = np.random.default_rng(1).normal(0, 0.05, (100, 10_000))
    weights = 1 + signal.lfilter([1], [1, -correlation], shocks)
    variance, time = Weights(np.log(weights), Team()).error()
    # A sum over about 50 lags of a million draws has a relative error of √(200 / 10⁶) = 1.4%.
    assert variance == pytest.approx((0.05 / (1 - correlation)) ** 2 / shocks.size, rel=0.07)
    assert time == pytest.approx((1 + correlation) / (1 - correlation), rel=0.07)


def test_a_weight_that_is_nan_is_an_error():
    with pytest.raises(Smc2mpiError, match="not finite"):
        Weights(np.array([[0.0, 1.0], [np.nan, 2.0]]), Team())
