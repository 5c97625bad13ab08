"""The marginal likelihood of one series with one lag, against quadrature at every date."""

from functools import cache

import numpy as np
import pytest

import smc2mpi
from tests.support import grid, joint, small_models
from tests.support.monte_carlo import Estimate, assert_agree
from tests.support.runs import replicate
from tests.support.small_models import OUTLIERS, REVERTING, STUDENT

SERIES = {
    "calm": np.array([0.5, 1.4, -0.3, 2.6, 1.9, -1.2, 0.4, 0.9]),
    "outlier": np.array([0.5, 1.4, -0.3, 0.8, 30.0, 2.0, -0.6, 0.9]),
}
# Thresholds this high make even a few calm dates go through several moves.
OFTEN = {"smc.ess_threshold": 0.8, "smc.chains": 16, "smc.chain_length": 60}


@cache
def exact(volatility, series):
    return grid.log_evidence(
        SERIES[series], small_models.prior(1, {"model.volatility": volatility})
    )


@pytest.mark.parametrize("volatility", ["stochastic", "constant"])
def test_the_quadrature_agrees_with_importance_sampling(volatility):
    prior = small_models.prior(1, {"model.volatility": volatility})
    sampled = joint.Posterior(prior, SERIES["calm"][:, None]).log_evidence()
    assert_agree(sampled, exact(volatility, "calm"), within=0.03)


@pytest.mark.parametrize(
    ("volatility", "algorithm", "series"),
    [
        ("stochastic", "tempered", "calm"),
        ("stochastic", "paper", "calm"),
        ("constant", "tempered", "calm"),
        ("constant", "paper", "calm"),
        ("stochastic", "tempered", "outlier"),
        ("constant", "tempered", "outlier"),
    ],
)
def test_evidence_from_the_prior_is_that_of_quadrature(volatility, algorithm, series):
    changes = {"model.volatility": volatility, "smc.algorithm": algorithm}
    changes |= OFTEN if series == "calm" else {"smc.chains": 16}
    runs = replicate(small_models.job(1, changes), small_models.frame(SERIES[series]), 30)
    assert runs.moves.sum(axis=1).min() >= 2
    assert series == "calm" or runs.tempered.min() >= 2
    assert_agree(runs.pooled(), exact(volatility, series), within=0.1 if series == "calm" else 0.4)


@pytest.mark.parametrize("look_back", [0, 2])
@pytest.mark.long
def test_evidence_is_right_with_chains_too_short_to_mend_their_survivors(look_back):
    # Long chains forget where they start, and would hide wrong weights or traced paths.
    changes = {"smc.chains": 400, "smc.chain_length": 2, "smc.look_back": look_back}
    changes |= {"smc.ess_threshold": 0.9, "smc.ess_collapse": 0.9, "kernel.extra_moves": False}
    runs = replicate(small_models.job(1, changes), small_models.frame(SERIES["calm"]), 30)
    assert runs.tempered.min() >= 2
    assert_agree(runs.pooled(), exact("stochastic", "calm"), within=0.15)


@pytest.mark.parametrize("volatility", ["stochastic", "constant"])
def test_evidence_after_training_is_conditional_on_the_training_sample(volatility):
    changes = OFTEN | {"model.volatility": volatility, "smc.train_end": "2000-03"}
    runs = replicate(small_models.job(1, changes), small_models.frame(SERIES["calm"]), 30)
    whole = exact(volatility, "calm")
    assert_agree(runs.pooled(), whole[2:] - whole[1], within=0.1)


def test_a_run_reports_that_evidence_within_its_own_error_bars(tmp_path):
    job, data = (
        small_models.job(1, {"smc.chain_length": 500}),
        small_models.frame(SERIES["outlier"]),
    )
    evidence = smc2mpi.run(job, tmp_path, data=data, quiet=True).evidence
    assert evidence.index.tolist() == [f"2000-0{month}" for month in range(2, 9)]
    np.testing.assert_allclose(evidence["log_predictive"].cumsum(), evidence["log_evidence"])
    ours = Estimate(evidence["log_evidence"].to_numpy(), evidence["std_error"].to_numpy())
    assert_agree(ours, exact("stochastic", "outlier"), within=0.5)


HELD = np.array([0.5, 1.5, 1.5, 1.5, 1.5, 1.5, 0.0, 1.0])
LAWS = {
    "student": (STUDENT, SERIES["outlier"]),
    "outliers": (OUTLIERS, SERIES["outlier"]),
    "mean-reverting": (REVERTING, SERIES["calm"]),
    "constant, student": (STUDENT | {"model.volatility": "constant"}, SERIES["outlier"]),
    "constant, outliers": (OUTLIERS | {"model.volatility": "constant"}, SERIES["outlier"]),
    "held": (small_models.resolutions(0.5), HELD),
    "held, outliers": (small_models.resolutions(1.0) | OUTLIERS, HELD),
}


@pytest.mark.long
@pytest.mark.parametrize("law", LAWS)
def test_evidence_under_each_law_is_that_of_quadrature(law):
    # Collapse at 0.8 tempers most cells, where a scale mixture is not simply a power.
    (changes, y), sizes = LAWS[law], OFTEN | {"smc.ess_collapse": 0.8}
    runs = replicate(small_models.job(1, changes | sizes), small_models.frame(y), 30)
    assert runs.tempered.min() >= 2
    sharp = law == "held" or "constant" in law  # posteriors that need a finer grid
    expected = grid.log_evidence(y, small_models.prior(1, changes), 2 if sharp else 1)
    assert_agree(runs.pooled(), expected, within=0.3)


@pytest.mark.long
@pytest.mark.parametrize(
    ("vague", "K", "startup"),
    [
        ({"prior.a_variance": 30.0}, 2, 10),
        (REVERTING | {"prior.volatility_mean_variance": 25.0}, 1, 7),
    ],
    ids=["A", "mean of log variance"],
)
def test_evidence_is_that_of_the_stated_prior_once_a_vague_one_is_widened(vague, K, startup):
    values = np.random.default_rng(3).normal(0, 0.9, (startup + 2, K))
    if K > 1:  # So that importance sampling from the vague prior still works.
        values[2:-1] = np.nan
    changes = vague | {"smc.chains": 16, "smc.chain_length": 100}
    job = small_models.job(K, changes)
    runs = replicate(job, small_models.frame(values), 20)
    expected = joint.Posterior(small_models.prior(K, changes), values, 600_000).log_evidence()
    ours, theirs = (
        Estimate(e.value[-2:], e.error[-2:], e.freedom) for e in (runs.pooled(), expected)
    )
    assert_agree(ours, theirs, within=0.5)
