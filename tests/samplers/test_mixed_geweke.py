"""Joint-distribution tests (Geweke, 2004) of the sweep when one series is quarterly.

Each chain starts from an exact draw of the parameters and of all months, and is shown only what
would be published of those. A correct sweep keeps the joint distribution.
"""

from dataclasses import replace

import numpy as np
import pytest

from smc2mpi.kernels.base.random import derive_key
from smc2mpi.model.observation.latent import LatentData
from smc2mpi.model.particles import concatenate
from smc2mpi.record.problem import FitProblem
from tests.samplers import test_geweke as geweke
from tests.support import joint
from tests.support.mixed import Quarterly
from tests.support.monte_carlo import assert_means

DATES = 8
UNKNOWN = np.vstack([[[0.5, -1.0, 0.3]] * geweke.LAGS, np.full((DATES, geweke.K), np.nan)])
WHOLE = np.ones((DATES, geweke.K))


def chain_from(prior, quarterly, draws, chain, bounds):
    """The sampler of one draw's published data, and the cells that are latent in it."""
    values = quarterly.published(draws.y[chain])
    values[5, 1] = np.nan  # a monthly series' gap
    table = replace(quarterly.table(values), lower_bounds=bounds)
    sample = FitProblem(prior.job, table, prior.calibration, DATES).sample
    sample.deterministic = prior.deterministic(DATES)
    empty = np.isnan(sample.values)
    start = draws.take([chain]).particles(empty)
    return geweke.sampler(prior, sample.up_to(sample.steps), start, np.array([chain])), empty


def keys_by_kind(gibbs, monkeypatch):
    """Keys of sweeps that move the own lags with the months integrated out, and of others."""
    move = LatentData.move_own_lags
    keys = {True: [], False: []}

    def move_and_note(part, sweep, *others):
        before = sweep.state["Pi"].copy()
        move(part, sweep, *others)
        keys[bool((before != sweep.state["Pi"]).any())].append(key)

    with monkeypatch.context() as patch:
        patch.setattr(LatentData, "move_own_lags", move_and_note)
        for number in range(100):
            key = derive_key(4, number)
            gibbs.sweep(key)
    return keys[True], keys[False]


def statistics(prior, quarterly, draws):
    """Those of any sweep, and of the factor by which the move of own lags rescales an equation."""
    k = quarterly.series
    own_lags = draws["Pi"][:, k, k - geweke.K * geweke.LAGS :: geweke.K]
    waves = np.exp(1j * np.pi / 6 * np.arange(1, geweke.LAGS + 1))
    log_modulus = np.log(np.abs(1 - own_lags @ waves))
    level = draws["log_lambda"][:, k].mean(axis=1) - prior.calibration.initial_means[k]
    ties = [log_modulus, log_modulus**2, log_modulus * level]
    return np.column_stack([geweke.statistics(prior, draws, WHOLE), *ties])


def check(model, quarterly, advance, monkeypatch, bounds=()):
    """`advance(gibbs, model, moving_keys, other_keys)` must keep the joint distribution."""
    prior = geweke.prior_of(model)
    # A series with a resolution has no collapsed move, so only the others keep theirs.
    resolution = prior.calibration.resolution * (np.arange(geweke.K) != quarterly.series)
    prior = prior._replace(calibration=prior.calibration._replace(resolution=resolution))
    draws, _ = joint.simulate(prior, UNKNOWN, 1500, np.random.default_rng(4), WHOLE)
    before = statistics(prior, quarterly, draws)
    # Explosive data fix the own lags so well that hardly a move of them is accepted.
    calmest = np.abs(draws.y).max(axis=(1, 2)).argmin()
    keys = keys_by_kind(chain_from(prior, quarterly, draws, calmest, dict(bounds))[0], monkeypatch)

    parts = prior.model
    ends = []
    for chain, y in enumerate(draws.y):
        gibbs, empty = chain_from(prior, quarterly, draws, chain, dict(bounds))
        advance(gibbs, parts, *keys)
        published = quarterly.published(y)
        assert (y[empty] != gibbs.state["latent"][0]).all()
        y[empty] = gibbs.state["latent"][0]
        quarters = np.s_[::3, quarterly.series]
        error = quarterly.published(y)[quarters] - published[quarters]
        assert np.abs(error).max() < 1e-8 * np.abs(y).max()
        ends.append(gibbs.state.but(latent=np.empty((1, 0))))
    assert_means(statistics(prior, quarterly, concatenate(ends) | {"y": draws.y}) - before, 0)


@pytest.mark.parametrize(
    ("model", "quarterly"),
    [
        ("tuned", Quarterly(0)),
        pytest.param("tuned", Quarterly(2), marks=pytest.mark.long),
        pytest.param("all, outliers", Quarterly(0, "none"), marks=pytest.mark.long),
        pytest.param("all, student, full", Quarterly(0), marks=pytest.mark.long),
        pytest.param("constant", Quarterly(2, "diff", "last"), marks=pytest.mark.long),
    ],
    ids=["first", "last", "all options, a level", "all options, full A", "constant, period's end"],
)
def test_sweeps_given_a_quarterly_series_keep_the_joint_distribution(model, quarterly, monkeypatch):
    def three_sweeps(gibbs, parts, moving_keys, other_keys):
        for key in moving_keys[0], other_keys[0], moving_keys[1]:
            gibbs.sweep(key)

    check(model, quarterly, three_sweeps, monkeypatch)


@pytest.mark.long
@pytest.mark.parametrize(
    ("model", "quarterly", "bounds"),
    [
        ("tuned", Quarterly(2), {}),
        ("all, student, full", Quarterly(0), {}),
        ("external, steady state, learned", Quarterly(0), {"c": 2.0}),
    ],
    ids=["last", "all options, full A", "external, steady state, lower bound"],
)
def test_the_move_of_own_lags_alone_keeps_the_joint_distribution(
    model, quarterly, bounds, monkeypatch
):
    # In whole sweeps, the other steps would mend most of what a wrong move did.
    def only_that_move(gibbs, parts, moving_keys, other_keys):
        for key in moving_keys[:10]:
            gibbs.draw_weights(key)
            parts.observation.move_own_lags(gibbs, parts.mean, parts.impact, parts.volatility)
            cells = gibbs.state["latent"][0, gibbs.ceilings.cells]
            assert (cells <= gibbs.ceilings.values).all()
            parts.observation.step(gibbs)

    check(model, quarterly, only_that_move, monkeypatch, bounds)
