"""The moves between the modes of a full A, each by itself."""

import numpy as np
import pytest

import smc2mpi
from smc2mpi.job.load import load_jobs
from smc2mpi.kernels.base.random import derive_key
from smc2mpi.model.impact import full
from smc2mpi.runner.prepare import prepare_fit
from smc2mpi.samplers.gibbs import Gibbs
from tests.samplers import test_geweke as geweke
from tests.support import small_models
from tests.support.monte_carlo import assert_means
from tests.support.small_models import OUTLIERS, REVERTING, SCALE_FREE, STUDENT

MOVES = {
    "labels": lambda m, gibbs: m.impact.relabel(gibbs, m.volatility, m.of_shocks),
    "turns": lambda m, gibbs: m.impact.rotate(gibbs, m.volatility, m.shocks, m.of_shocks),
}


@pytest.mark.parametrize("move", MOVES)
@pytest.mark.parametrize(
    ("changes", "last_date"),
    [
        pytest.param(STUDENT | SCALE_FREE, "tempered whole", id="random walk"),
        pytest.param(
            REVERTING | small_models.resolutions(3.0, 0, 0), "whole", id="reverting, resolution"
        ),
        pytest.param(OUTLIERS | {"model.volatility": "constant"}, "whole", id="constant"),
    ],
)
def test_a_move_between_modes_keeps_the_joint_distribution(move, changes, last_date, monkeypatch):
    monkeypatch.setattr(full, "_SPIKE_TRIES_PER_SD", 100.0)  # Every pair then has a spike.
    # Under a loose prior of A, so that many draws change their labels.
    keys = {"model.lags": geweke.LAGS, "model.impact": "full", "prior.impact_shrinkage_mean": 1.5}
    prior, exponents = small_models.prior(geweke.K, keys | changes), geweke.exponents_of(last_date)
    draws = geweke.exact_draws(prior, exponents, 30_000, np.random.default_rng(4))
    observations, start, _ = geweke.all_latent(prior, draws, exponents)
    gibbs = geweke.sampler(prior, observations, start, np.arange(start.count))
    for sweep in range(3):
        gibbs.draw_weights(derive_key(4, sweep))
        MOVES[move](prior.model, gibbs)
    assert (np.abs(gibbs.state["A"] - draws.A) > 1e-9).any(axis=(1, 2)).mean() > 0.1
    before, after = (
        geweke.statistics(prior, d | {"y": draws.y}, exponents) for d in (draws, gibbs.state)
    )
    assert_means(np.tanh(after / 3) - np.tanh(before / 3), 0)


def test_chains_with_shuffled_labels_and_a_loose_prior_find_their_way_back():
    K, chains, rng = 14, np.arange(8), np.random.default_rng(0)
    job = load_jobs({"model.lags": 1, "model.impact": "full", "prior.scale_free": True})[""]
    _, sample, model, *_ = prepare_fit(job, smc2mpi.simulate(series=K, lags=1, dates=80)).target()
    start, sds = model.start(sample, sample.dates, chains, 1), model.volatility.centres / 2
    start["A"] += rng.normal(0, 0.15, (8, K, K)) * (1 - np.eye(K)) * np.exp(sds[:, None] - sds)
    shuffled = full._permuted(
        start, np.array([rng.permutation(K) for _ in chains]), model.of_shocks
    )
    shuffled["impact_shrinkage"] = np.full(8, 8.0)
    gibbs = Gibbs(sample.up_to(sample.steps), model, job.kernel, shuffled, chains)
    for sweep in range(400):
        gibbs.begin(derive_key(1, sweep))
        MOVES["labels"](model, gibbs)
    np.testing.assert_allclose(gibbs.state["A"], start["A"], rtol=1e-6)
    assert gibbs.state["impact_shrinkage"].max() < 0.05
