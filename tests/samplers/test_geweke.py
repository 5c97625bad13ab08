"""Joint-distribution tests (Geweke, 2004) of the whole sweep.

Chains start from exact draws of parameters and data, and alternate sweeps with new data given the
parameters. A correct sweep keeps the joint distribution, which plain simulation also gives.
"""

from functools import cache

import numpy as np
import pytest

from smc2mpi.kernels.random import derive_key
from smc2mpi.model.particles import concatenate
from smc2mpi.model.sample import Sample
from smc2mpi.samplers.gibbs import Gibbs
from tests.support import joint, small_models
from tests.support.monte_carlo import assert_agree, assert_means, average
from tests.support.small_models import arrays

K, LAGS, DATES = 3, 2, 4
UNKNOWN = np.vstack([[[0.5, -1.0, 0.3], [1.2, 0.4, -0.8]], np.full((DATES, K), np.nan)])
LAST_DATES = {"whole": (1, 1, 1), "partly seen": (1, 0, 0), "tempered": (0.6, 0.25, 0)}
KERNELS = {
    "tuned": {},
    "paper": {"kernel.preset": "paper"},
    "ancestral tracing": {"kernel.backward_sampling": False, "kernel.extra_moves": False},
    "constant": {"model.volatility": "constant"},
}


def model(kernel):
    changes = {"model.lags": LAGS, "prior.rho1": 0.2, "prior.rho3": 0.5} | KERNELS[kernel]
    return small_models.prior(K, changes), small_models.settings(K, changes).kernel


def exponents_of(last_date):
    return np.vstack([np.ones((DATES - 1, K)), LAST_DATES[last_date]])


def exact_draws(prior, exponents, proposals, rng):
    draws, log_chances = joint.simulate(prior, UNKNOWN, proposals, rng, exponents)
    return draws.take(np.log(rng.random(proposals)) < log_chances.sum(axis=1))


def statistics(draws, exponents):
    """Light-tailed functions of each block, and of the ties between blocks and data."""
    A, Pi, Phi, x, y = draws
    seen, below = exponents.T > 0, np.tri(K, k=-1, dtype=bool)
    shocks = joint.residuals(A, Pi, y) * np.exp(-x / 2) * seen
    bounded = np.tanh(y[:, LAGS:].mT) * seen
    single = [A[:, below], Pi, x, shocks[:, seen], bounded[:, seen]]
    ties = [
        np.abs(A @ Pi),
        (shocks @ shocks.mT)[:, below],
        (shocks @ bounded.mT),
        shocks @ np.tanh(joint.regressors(y, LAGS)),
        (x * (shocks**2 - seen)).sum(axis=2),
        A[:, 1, :1] * Pi[:, 0] * Pi[:, 1],
    ]
    if Phi.any():
        single += [np.log(Phi), np.diff(x) / np.sqrt(Phi)[..., None]]
        ties += [np.log(Phi) * np.abs(np.diff(x)).sum(axis=2)]
    parts = single + [part**2 for part in single] + ties
    return np.hstack([part.reshape(len(A), -1) for part in parts])


@cache
def expected(constant, last_date):
    prior, exponents = model("constant" if constant else "tuned")[0], exponents_of(last_date)
    rng = np.random.default_rng(0)
    batches = [exact_draws(prior, exponents, 10_000, rng) for _ in range(10)]
    return average(np.vstack([statistics(batch, exponents) for batch in batches]))


@pytest.mark.parametrize(
    ("kernel", "last_date"),
    [
        *(("tuned", last_date) for last_date in LAST_DATES),
        ("paper", "partly seen"),
        ("ancestral tracing", "tempered"),
        ("constant", "whole"),
        ("constant", "tempered"),
    ],
)
def test_a_sweep_with_every_cell_latent_keeps_the_joint_distribution(kernel, last_date):
    # The sweep then draws the new data itself, so thousands of chains can run side by side.
    (prior, settings), exponents = model(kernel), exponents_of(last_date)
    proposals, sweeps = (4000 if last_date == "tempered" else 2000), 20
    draws = exact_draws(prior, exponents, proposals, np.random.default_rng(1))
    seen = exponents > 0
    observations = Sample(UNKNOWN, LAGS).up_to(seen.sum())
    cells = observations.cells._replace(
        anchor_precisions=(exponents[seen] < 1) / joint.ANCHOR_VARIANCE
    )
    observations = observations._replace(exponents=exponents, cells=cells)
    start = small_models.particles(*draws[:4], np.ascontiguousarray(draws.y[:, LAGS:][:, seen]))
    gibbs = Gibbs(observations, prior.model, settings, start, np.arange(start.count))

    total = 0
    for sweep in range(sweeps):
        gibbs.sweep(derive_key(1, sweep))
        draws.y[:, LAGS:][:, seen] = gibbs.state["latent"]
        total += statistics(joint.Joint(*arrays(gibbs.state)[:4], draws.y), exponents)
    assert_agree(average(total / sweeps), expected(prior.constant_variance, last_date))
    for before, after in zip(
        arrays(start), arrays(gibbs.state), strict=True
    ):  # Standing still would pass too.
        assert not before.any() or (before != after).reshape(len(before), -1).any(axis=1).all()


@pytest.mark.parametrize(
    ("last_date", "gaps"),
    [("partly seen", ([], [])), ("tempered", ([0, 1, 1, 2], [1, 0, 2, 2]))],
    ids=["partly seen", "tempered with gaps"],
)
def test_sweeps_given_data_from_plain_simulation_keep_the_joint_distribution(last_date, gaps):
    (prior, settings), exponents = model("tuned"), exponents_of(last_date)
    proposals = 3000 if last_date == "tempered" else 1500
    draws = exact_draws(prior, exponents, proposals, np.random.default_rng(2))
    before, ends = statistics(draws, exponents), []
    for chain, y in enumerate(draws.y):
        values = y.copy()
        values[LAGS:][gaps] = np.nan
        observations = Sample(values, LAGS).up_to((exponents > 0).sum())
        start = small_models.particles(*draws.take([chain])[:4], y[LAGS:][gaps][None])
        gibbs = Gibbs(
            observations._replace(exponents=exponents),
            prior.model,
            settings,
            start,
            np.array([chain]),
        )
        for sweep in range(3):
            gibbs.sweep(derive_key(2, sweep))
        y[LAGS:][gaps] = gibbs.state["latent"][0]
        ends.append(gibbs.state)
    after = statistics(joint.Joint(*arrays(concatenate(ends))[:4], draws.y), exponents)
    assert_means(after - before, 0)


def test_a_chain_does_not_depend_on_the_chains_beside_it():
    (prior, settings), rng = model("tuned"), np.random.default_rng(3)
    draws = exact_draws(prior, exponents_of("whole"), 12, rng)
    values = draws.y[0].copy()
    values[3, 1] = np.nan
    start = small_models.particles(*draws[:4], rng.normal(size=(12, 1)))

    def after_sweeps(chains):
        observations = Sample(values, LAGS).up_to(DATES * K - 2, 0.4)
        gibbs = Gibbs(observations, prior.model, settings, start.take(chains), chains)
        for sweep in range(5):
            gibbs.sweep(derive_key(3, sweep))
        return gibbs.state

    apart = concatenate([after_sweeps(chains) for chains in np.split(np.arange(12), [1, 8])])
    for ours, together in zip(arrays(apart), arrays(after_sweeps(np.arange(12))), strict=True):
        np.testing.assert_array_equal(ours, together)
