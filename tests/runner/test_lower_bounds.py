"""Values at a lower bound, against simulation from the prior that keeps the draws below it."""

from functools import cache

import numpy as np
import pytest

import smc2mpi
from smc2mpi.kernels.base.random import derive_key
from smc2mpi.model.particles import concatenate
from smc2mpi.model.sample import Sample
from tests.runner.test_gaps import FAMILY
from tests.samplers import test_geweke as geweke
from tests.support import joint, small_models
from tests.support.monte_carlo import Estimate, assert_agree, assert_means, average
from tests.support.runs import replicate, stored_features

BOUNDS = np.array([0.2, -0.3])
SERIES = {
    "data.series": [
        {"name": name, "lower_bound": bound} for name, bound in zip("ab", BOUNDS, strict=True)
    ]
}
# A stretch at the bound, both series at theirs, a gap beside one, and a value exactly at it.
VALUES = np.array([[0.5, 1.0], [0.1, 1.1], [0.0, -0.9], [0.2, np.nan], [1.2, -0.5], [0.1, 0.6]])
LATENT = np.where(VALUES <= BOUNDS, np.nan, VALUES)
MODELS = {
    "paper": {},
    "full": FAMILY["full"],
    "restricted": {
        "model.external": ["a"],
        "prior.steady_state": {"a": {"mean": -0.3, "sd": 0.5}, "b": {"mean": 0.1, "sd": 0.7}},
    },
}


@cache
def exact(model):
    """The running log weights (N, T) of draws from the prior, and those draws."""
    prior = small_models.prior(2, MODELS[model])
    draws, log_weights = joint.simulate(prior, LATENT, 1_000_000, np.random.default_rng(0))
    is_above = ((draws.y > BOUNDS) & (VALUES <= BOUNDS)).any(axis=2)[:, 1:]
    running = np.where(is_above, -np.inf, log_weights).cumsum(axis=1)
    return running, draws


def exact_evidence(model):
    mean, error, freedom = average(np.exp(exact(model)[0]))
    return Estimate(np.log(mean), error / mean, freedom)


SIZES = {"smc.chains": 32, "smc.chain_length": 30}
# Each stage that the particles choose biases the evidence by about 1 / N, so this has more of them.
TEMPERED = {"smc.ess_threshold": 0.7, "smc.ess_collapse": 0.7, "smc.chains": 64}
ANTICIPATED = {"smc.anticipate": "always", "kernel.solver": "iterative"}


@pytest.mark.parametrize(
    ("model", "changes"),
    [
        pytest.param("paper", {}, id="default"),
        pytest.param("paper", TEMPERED, id="tempered", marks=pytest.mark.long),
        pytest.param("restricted", ANTICIPATED, id="restricted", marks=pytest.mark.long),
        pytest.param("full", {}, id="full", marks=pytest.mark.long),
        pytest.param("full", TEMPERED, id="full, tempered", marks=pytest.mark.long),
    ],
)
def test_a_date_at_the_bound_adds_its_probability_to_the_evidence(model, changes):
    keys = MODELS[model] | SERIES | SIZES | changes
    runs = replicate(small_models.job(2, keys), small_models.frame(VALUES), 24)
    assert (runs.tempered.min() > 0) or changes is not TEMPERED
    assert_agree(runs.pooled(), exact_evidence(model), within=0.25)


@pytest.mark.long
@pytest.mark.parametrize("command", ["run", "fit"])
def test_shadow_values_and_parameters_have_their_exact_posterior(tmp_path, command):
    running, draws = exact("restricted")
    is_kept = np.isfinite(running[:, -1])
    features = small_models.features(draws.take(is_kept).particles(np.isnan(LATENT)))
    expected = joint.weighted_average(features[:, None], running[is_kept, -1:])

    sizes = {"smc.chains": 128, "smc.chain_length": 300}
    sizes |= {"mcmc.chains": 128, "mcmc.draws": 300, "mcmc.burn_in": 100}
    job = small_models.job(2, MODELS["restricted"] | SERIES | sizes)
    results = getattr(smc2mpi, command)(job, tmp_path, data=small_models.frame(VALUES), quiet=True)
    assert_agree(stored_features(results), expected, within=0.08)


@pytest.mark.parametrize(
    "model", ["tuned", pytest.param("external, steady state, full", marks=pytest.mark.long)]
)
def test_sweeps_given_censored_data_keep_the_joint_distribution(model):
    prior = geweke.prior_of(model)
    exponents = geweke.exponents_of("whole")
    bounds = np.array([0.3, -np.inf, 1.0])
    draws = geweke.exact_draws(prior, exponents, 1000, np.random.default_rng(2))
    before = geweke.statistics(prior, draws, exponents)

    ends = []
    for chain, y in enumerate(draws.y):
        published = y.copy()
        published[geweke.LAGS :] = np.maximum(y[geweke.LAGS :], bounds)
        terms = prior.deterministic(geweke.DATES)
        sample = Sample(published, geweke.LAGS, terms, "full" in model, bounds=bounds)
        is_latent = np.isnan(sample.values)
        start = draws.take([chain]).particles(is_latent)
        gibbs = geweke.sampler(prior, sample.up_to(sample.steps), start, np.array([chain]))
        for sweep in range(4):
            gibbs.sweep(derive_key(2, sweep))
        assert (gibbs.state["latent"] <= sample.ceilings).all()
        y[is_latent] = gibbs.state["latent"][0]
        ends.append(gibbs.state.but(latent=np.empty((1, 0))))
    assert_means(
        geweke.statistics(prior, concatenate(ends) | {"y": draws.y}, exponents) - before, 0
    )
