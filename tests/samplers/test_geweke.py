"""Joint-distribution tests (Geweke, 2004) of the whole sweep.

Chains start from exact draws of parameters and data, and alternate sweeps with new data given the
parameters. A correct sweep keeps the joint distribution, which plain simulation also gives.
"""

from functools import cache

import numpy as np
import pytest

from smc2mpi.kernels.base.random import derive_key
from smc2mpi.model.particles import concatenate
from smc2mpi.model.sweep import PLAIN
from smc2mpi.samplers.baseline import Baseline
from smc2mpi.samplers.population import MOVING
from tests.support import joint, small_models
from tests.support.monte_carlo import assert_agree, assert_means, average
from tests.support.small_models import (
    EXOGENOUS,
    EXTERNAL,
    FULL,
    LEARNED,
    OUTLIERS,
    REVERTING,
    SCALE_FREE,
    STEADY,
    STUDENT,
    SUMS,
)

K, LAGS, DATES = 3, 2, 4
UNKNOWN = np.vstack([[[0.5, -1.0, 0.3], [1.2, 0.4, -0.8]], np.full((DATES, K), np.nan)])
LAST_DATES = {
    "whole": (1, 1, 1),
    "partly seen": (1, 0, 0),
    "tempered": (0.6, 0.25, 0),
    "tempered whole": (0.6, 0.6, 0.6),
}
HELD = small_models.resolutions(3.0, 0, 1.5)
EVERYTHING = REVERTING | LEARNED | SCALE_FREE | SUMS | EXOGENOUS | HELD
ROWS_OF_PI = {"kernel.coefficients": "triangular"}
MODELS = {
    "tuned": {},
    "paper": {"kernel.preset": "paper"},
    "ancestral tracing": {"kernel.backward_sampling": False, "kernel.extra_moves": False},
    "constant": {"model.volatility": "constant"},
    "resolution": HELD,
    "constant, resolution": HELD | {"model.volatility": "constant"},
    "student": STUDENT,
    "outliers": OUTLIERS,
    "mean-reverting": REVERTING,
    "learned": LEARNED,
    "full": FULL,
    "scale-free": SCALE_FREE,
    "sums": SUMS,
    "exogenous, no intercept": EXOGENOUS | {"model.intercept": False},
    "no regressor but lags": LEARNED | {"model.intercept": False},
    "steady state": STEADY,
    "external, steady state, learned": EXTERNAL | STEADY | LEARNED | SUMS | EXOGENOUS,
    "one external, full": FULL | STUDENT | {"model.external": ["a"]},
    "external, steady state, full": EXTERNAL | STEADY | FULL | REVERTING,
    "one external, full, rows of Π": FULL | ROWS_OF_PI | {"model.external": ["a"]},
    "all, outliers": EVERYTHING | OUTLIERS,
    "all, student, full": EVERYTHING | STUDENT | FULL,
    "all, full, rows of Π": EVERYTHING | FULL | ROWS_OF_PI,
}


def prior_of(model):
    changes = {"model.lags": LAGS, "prior.rho1": 0.2, "prior.rho3": 0.5}
    return small_models.prior(K, changes | MODELS[model])


def sampler(prior, observations, start, numbers, tuning=PLAIN):
    """With the default settings the baseline is the default sweep."""
    return Baseline(observations, prior.model, prior.job.kernel, start, numbers, tuning=tuning)


def exponents_of(last_date):
    return np.vstack([np.ones((DATES - 1, K)), LAST_DATES[last_date]])


def exact_draws(prior, exponents, count, rng):
    batches = []
    while sum(len(batch.A) for batch in batches) < count:
        draws, log_chances = joint.simulate(prior, UNKNOWN, 4000, rng, exponents)
        batches.append(draws.take(np.log(rng.random(4000)) < log_chances.sum(axis=1)))
    return joint.Joint(concatenate(batches)).take(slice(count))


def statistics(prior, draws, exponents):
    """Light-tailed functions of each block, and of the ties between blocks and data."""
    A, Pi, Phi, x, y = (draws[name] for name in ("A", "Pi", "Phi", "log_lambda", "y"))
    seen = exponents.T > 0
    below = np.tri(K, k=-1, dtype=bool)
    known = prior.deterministic(len(exponents))
    free = below | below.T if prior.job.model.impact == "full" else below
    shocks = joint.residuals(A, Pi, y, known) / np.sqrt(np.exp(x) + prior.floors[:, None]) * seen
    if prior.job.model.shocks != "gaussian":
        shocks = np.arcsinh(shocks)
    bounded = np.tanh(y[:, LAGS:].mT) * seen
    single = [A[:, free], Pi, x, shocks[:, seen], bounded[:, seen]]
    ties = [
        np.abs(A @ Pi),
        (shocks @ shocks.mT)[:, below],
        (shocks @ bounded.mT),
        shocks @ np.tanh(joint.regressors(y, LAGS, known)),
        (x * (shocks**2 - seen)).sum(axis=2),
        A[:, 1, :1] * Pi[:, 0] * Pi[:, 1],
    ]
    if Phi.any():
        single += [np.log(Phi), np.diff(x) / np.sqrt(Phi)[..., None]]
        ties += [np.log(Phi) * np.abs(np.diff(x)).sum(axis=2)]
    for name in sorted(draws.keys() - {"A", "Pi", "Phi", "log_lambda", "y", "omega", "latent"}):
        values = draws[name] if name.startswith(("volatility", "steady")) else np.log(draws[name])
        single.append(values)
        if values.ndim == 1:
            ties += [values[:, None, None] * np.tanh(part) ** 2 for part in (Pi, A)]
        else:
            ties += [values * part.sum(axis=2) for part in (shocks**2, x, np.abs(np.diff(x)))]
    parts = single + [part**2 for part in single] + ties
    return np.hstack([part.reshape(len(A), -1) for part in parts])


def all_latent(prior, draws, exponents):
    """Observations with every seen cell latent, the draws as particles, and those cells."""
    seen = exponents > 0
    observations, gaps = prior.sample(UNKNOWN).up_to(seen.sum()), np.pad(seen, [(LAGS, 0), (0, 0)])
    anchors = (exponents[seen] < 1) / joint.ANCHOR_VARIANCE
    cells = observations.cells._replace(anchor_precisions=anchors)
    return observations._replace(exponents=exponents, cells=cells), draws.particles(gaps), gaps


@cache
def expected(model, last_date):
    prior, exponents = prior_of(model), exponents_of(last_date)
    draws = exact_draws(prior, exponents, 50_000, np.random.default_rng(0))
    return average(statistics(prior, draws, exponents))


@pytest.mark.parametrize(
    ("model", "last_date"),
    [
        ("tuned", "whole"),
        ("tuned", "partly seen"),
        ("paper", "partly seen"),
        ("constant", "whole"),
        ("full", "whole"),
        *(
            pytest.param(name, "tempered whole", marks=pytest.mark.long)
            if "full" in name
            else (name, "tempered")
            for name in MODELS
            if name != "paper"
        ),
    ],
)
def test_a_sweep_with_every_cell_latent_keeps_the_joint_distribution(model, last_date):
    check_with_every_cell_latent(model, last_date, PLAIN)


@pytest.mark.parametrize("model", ["tuned", "all, outliers"])
def test_the_over_relaxed_sweep_of_a_move_keeps_the_joint_distribution(model):
    check_with_every_cell_latent(model, "tempered", MOVING)


def check_with_every_cell_latent(model, last_date, tuning):
    # The sweep then draws the new data itself, so thousands of chains can run side by side.
    prior, exponents, sweeps = prior_of(model), exponents_of(last_date), 20
    draws = exact_draws(prior, exponents, 2000, np.random.default_rng(1))
    observations, start, gaps = all_latent(prior, draws, exponents)
    gibbs, total = sampler(prior, observations, start, np.arange(start.count), tuning), 0
    for sweep in range(sweeps):
        gibbs.sweep(derive_key(1, sweep))
        draws.y[:, gaps] = gibbs.state["latent"]
        total += statistics(prior, gibbs.state | {"y": draws.y}, exponents)
    assert_agree(average(total / sweeps), expected(model, last_date))
    for name, before in start.items():  # Standing still would pass too.
        moved = (before != gibbs.state[name]).reshape(len(before), -1).any(axis=1)
        assert not before.any() or moved.mean() > (0.9 if name == "degrees_of_freedom" else 0.9999)


GAPS = [0, 1, 1, 2], [1, 0, 2, 2]


@pytest.mark.parametrize(
    ("model", "last_date", "gaps"),
    [
        ("tuned", "partly seen", ([], [])),
        ("tuned", "tempered", GAPS),
        pytest.param("all, outliers", "tempered", GAPS, marks=pytest.mark.long),
        pytest.param("all, student, full", "tempered whole", GAPS, marks=pytest.mark.long),
    ],
)
def test_sweeps_given_data_from_plain_simulation_keep_the_joint_distribution(
    model, last_date, gaps
):
    prior, exponents = prior_of(model), exponents_of(last_date)
    draws, empty = (
        exact_draws(prior, exponents, 1500, np.random.default_rng(2)),
        np.zeros(UNKNOWN.shape, bool),
    )
    before, ends, empty[LAGS:][gaps] = statistics(prior, draws, exponents), [], True
    for chain, y in enumerate(draws.y):
        observations = prior.sample(np.where(empty, np.nan, y)).up_to((exponents > 0).sum())
        start = draws.take([chain]).particles(empty)
        gibbs = sampler(prior, observations._replace(exponents=exponents), start, np.array([chain]))
        for sweep in range(3):
            gibbs.sweep(derive_key(2, sweep))
        y[empty] = gibbs.state["latent"][0]
        ends.append(gibbs.state)
    assert_means(statistics(prior, concatenate(ends) | {"y": draws.y}, exponents) - before, 0)


@pytest.mark.parametrize("model", ["tuned", "all, outliers", "all, student, full"])
def test_a_chain_depends_neither_on_the_chains_beside_it_nor_on_a_restart(model):
    prior, rng = prior_of(model), np.random.default_rng(3)
    draws = exact_draws(prior, exponents_of("whole"), 12, rng)
    values = draws.y[0].copy()
    values[3, 1] = np.nan
    start, sample = draws.particles(np.isnan(values)), prior.sample(values)
    observations = sample.up_to(DATES * K - (K if sample.by_date else 2), 0.4)

    def after(sweeps, state, chains):
        gibbs = sampler(prior, observations, state, chains)
        for sweep in sweeps:
            gibbs.sweep(derive_key(3, sweep))
        return gibbs.state

    halfway, together = (after(range(n), start, np.arange(12)) for n in (2, 5))
    apart = [after(range(2, 5), halfway.take(c), c) for c in np.split(np.arange(12), [1, 8])]
    for name, values in concatenate(apart).items():
        np.testing.assert_array_equal(values, together[name])
