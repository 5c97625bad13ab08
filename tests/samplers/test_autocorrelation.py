"""ESS and R-hat against arviz-stats."""

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy import signal

from smc2mpi.parallel import Team
from smc2mpi.samplers.autocorrelation import (
    asymptotic_variance,
    autocovariances,
    cautious_variance,
    ess_and_rhat,
    spread_ess_and_rhat,
)


def test_autocovariances_are_the_direct_sums():
    x = np.random.default_rng(1).normal(size=37)
    np.testing.assert_allclose(autocovariances(x), np.correlate(x, x, "full")[36:] / 37, atol=1e-14)


@pytest.mark.parametrize("shape", [(4, 2000), (1, 5001)])
@pytest.mark.parametrize(
    ("correlation", "apart"), [(0, 0), (0.6, 0), (0.95, 0), (-0.3, 0), (0.6, 1)]
)
def test_ess_and_rhat_agree_with_arviz(shape, correlation, apart):
    shocks = np.random.default_rng(1).normal(size=(5, *shape))
    # Far from zero, which single precision would not survive without centring first.
    draws = (
        1e6 + signal.lfilter([1], [1, -correlation], shocks) + apart * np.arange(shape[0])[:, None]
    )
    ess, rhat = ess_and_rhat(draws)
    half = shape[1] // 2
    count = 2 * half * shape[0]
    ours, theirs = count / ess, count / array_stats.ess(draws, method="mean")
    # Their autocorrelation time takes in one more lag, where only noise is left, and their
    # correction for the chains' means lowers each lag by 1 / half.
    assert (np.abs(ours - theirs) < 5 * np.sqrt((1 + theirs) / count) + 10 * theirs / half).all()
    halves = np.concatenate([draws[..., :half], draws[..., -half:]], axis=1)
    np.testing.assert_allclose(rhat, array_stats.rhat(halves, method="identity"), rtol=1e-5)


def test_a_stuck_quantity_has_no_effective_draws():
    assert ess_and_rhat(np.full((2, 100), 3.0)) == (0, np.inf)


def test_the_figures_of_a_ranks_own_chains_are_those_of_all_at_once():
    draws = np.random.default_rng(0).normal(size=(3, 5, 41)).cumsum(axis=2) * [
        [[1e-6]],
        [[1]],
        [[0]],
    ]
    ours = spread_ess_and_rhat(draws.swapaxes(0, 1), 5, Team())
    np.testing.assert_allclose(ours, ess_and_rhat(draws), rtol=1e-6)


def test_an_early_dip_does_not_hide_a_slow_tail():
    lags = np.arange(500)
    covariances = 0.9 * 0.6**lags * np.cos(1.2 * lags) + 0.1 * 0.95**lags
    exact = 2 * covariances.sum() - covariances[0]
    assert asymptotic_variance(covariances) < exact / 2
    assert cautious_variance(covariances) == pytest.approx(exact, rel=0.01)
