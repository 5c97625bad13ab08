"""Empty cells at K = 2, against importance sampling from the prior."""

from functools import cache

import numpy as np
import pytest

import smc2mpi
from tests.support import joint, small_models
from tests.support.monte_carlo import Estimate, assert_agree
from tests.support.runs import replicate, stored_features
from tests.support.small_models import FULL, LEARNED, OUTLIERS, REVERTING, SCALE_FREE, STUDENT

NAN = np.nan
TABLES = {
    # A gap before a seen cell of its date, one after, a whole date, and a ragged edge.
    "gaps": np.array(
        [[0.5, -1.0], [NAN, 1.1], [1.6, NAN], [0.9, -0.6], [NAN, NAN], [-0.7, 0.6], [1.8, NAN]]
    ),
    "ragged edge": np.array([[0.5, -1.0], [1.2, 1.4], [-0.6, -0.9], [2.0, NAN]]),
    "first series late": np.array([[0.5, -1.0], [1.2, 1.4], [-0.6, -0.9], [NAN, 1.5]]),
}


@cache
def posterior(table, volatility="stochastic"):
    prior = small_models.prior(2, {"model.volatility": volatility})
    return joint.Posterior(prior, TABLES[table], 800_000 if table == "gaps" else 400_000)


@pytest.mark.parametrize(
    ("volatility", "changes"),
    [
        ("stochastic", {}),
        ("stochastic", {"smc.ess_threshold": 0.9, "smc.ess_threshold_within": 0.9}),
        ("stochastic", {"smc.ess_threshold": 0.8, "smc.ess_collapse": 0.8}),
        ("constant", {"smc.ess_threshold_within": 0.8}),
    ],
    ids=["default", "moves in mid-date", "most cells tempered", "constant"],
)
def test_the_evidence_is_that_of_the_observed_cells(volatility, changes):
    sizes = {"model.volatility": volatility, "smc.chains": 24, "smc.chain_length": 30}
    runs = replicate(small_models.job(2, sizes | changes), small_models.frame(TABLES["gaps"]), 30)
    assert runs.moves.sum(axis=1).min() >= 1
    assert_agree(runs.pooled(), posterior("gaps", volatility).log_evidence(), within=0.2)


@pytest.mark.parametrize("command", ["run", "fit"])
@pytest.mark.parametrize("table", TABLES)
@pytest.mark.long
def test_parameters_and_missing_values_have_their_exact_posterior(tmp_path, table, command):
    sizes = {"smc.chains": 128, "smc.chain_length": 300}
    sizes |= {"mcmc.chains": 128, "mcmc.draws": 300, "mcmc.burn_in": 100}
    values, exact = TABLES[table], posterior(table)
    results = getattr(smc2mpi, command)(
        small_models.job(2, sizes), tmp_path, data=small_models.frame(values), quiet=True
    )
    assert_agree(
        stored_features(results), small_models.expected_features(exact, values), within=0.05
    )

    reported = results.missing
    cells = [(f"2000-0{row + 1}", "ab"[k]) for row, k in np.argwhere(np.isnan(values))]
    assert list(zip(reported["date"], reported["series"], strict=True)) == cells
    for column, level in ("q16", 0.16), ("q50", 0.5), ("q95", 0.95):
        below = exact.mean(exact.draws.y[:, np.isnan(values)] <= reported[column].to_numpy())
        # Of 4,000 resampled draws, taken to be worth half as many independent ones.
        assert_agree(below, Estimate(level, np.sqrt(level * (1 - level) / 2000)))


FAMILY = {
    "triangular": OUTLIERS | REVERTING | LEARNED | SCALE_FREE | small_models.resolutions(2.0, 0),
    "full": FULL | STUDENT | {"prior.impact_shrinkage_mean": 0.6},
    "full, constant": FULL | OUTLIERS | {"model.volatility": "constant", "model.intercept": False},
}


@pytest.mark.long
@pytest.mark.parametrize("model", FAMILY)
def test_the_family_has_the_evidence_and_the_posterior_of_importance_sampling(model, tmp_path):
    values, data = TABLES["gaps"], small_models.frame(TABLES["gaps"])
    exact = joint.Posterior(small_models.prior(2, FAMILY[model]), values, 600_000)
    often = {
        "smc.ess_threshold": 0.8,
        "smc.ess_collapse": 0.8,
        "smc.chains": 24,
        "smc.chain_length": 50,
    }
    runs = replicate(small_models.job(2, FAMILY[model] | often), data, 24)
    assert runs.tempered.min() >= 1
    assert_agree(runs.pooled(), exact.log_evidence(), within=0.3)
    job = small_models.job(2, FAMILY[model] | {"smc.chains": 128, "smc.chain_length": 300})
    results = smc2mpi.run(job, tmp_path, data=data, quiet=True)
    assert_agree(
        stored_features(results), small_models.expected_features(exact, values), within=0.08
    )
