"""The error bar of one run against the spread over seeds."""

import numpy as np
import pytest
from scipy import stats

import smc2mpi
from tests.support import small_models
from tests.support.monte_carlo import FALSE_ALARM
from tests.support.runs import replicate

pytestmark = pytest.mark.long

SEEDS = 80


def data_with_an_outlier():
    values = np.random.default_rng(1).normal(size=(16, 2))
    values[11, 0] = 10
    return small_models.frame(values)


@pytest.mark.parametrize("volatility", ["stochastic", "constant"])
def test_std_error_is_the_standard_deviation_over_seeds(volatility):
    changes = {"model.volatility": volatility, "smc.train_end": "2000-06", "smc.burn_in": 30}
    job = small_models.job(2, changes | {"smc.chains": 8, "smc.chain_length": 120})
    runs = replicate(job, data_with_an_outlier(), SEEDS)
    assert runs.moves.sum(axis=1).min() >= 2
    ratios = runs.log_evidence.var(axis=0, ddof=1) / (runs.std_error**2).mean(axis=0)
    tail, law = FALSE_ALARM / 2 / len(ratios), stats.chi2(SEEDS - 1, scale=1 / (SEEDS - 1))
    assert law.ppf(tail) < ratios.min() <= ratios.max() < law.isf(tail)


@pytest.mark.parametrize(("length", "warned"), [(10, True), (600, False)])
def test_chains_too_short_for_their_autocorrelation_are_warned_about(tmp_path, length, warned):
    changes = {"smc.train_end": "2000-06", "smc.chains": 8, "smc.chain_length": length}
    job = small_models.job(2, changes)
    warnings = smc2mpi.run(job, tmp_path, data=data_with_an_outlier(), quiet=True).warnings
    assert any(f"smc.chain_length = {length} is too short" in text for text in warnings) == warned
