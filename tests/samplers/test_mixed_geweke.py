"""Joint-distribution tests (Geweke, 2004) of the sweep when one series is quarterly.

Each chain starts from an exact draw of the parameters and of all months, and is shown only what
would be published of those. A correct sweep keeps the joint distribution.
"""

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


def chain_from(prior, quarterly, draws, chain):
    """The sampler of one draw's published data, and the cells that are latent in it."""
    values = quarterly.published(draws.y[chain])
    values[5, 1] = np.nan  # a monthly series' gap
    sample = FitProblem(prior.job, quarterly.table(values), prior.calibration, DATES).sample
    sample.deterministic = prior.deterministic(DATES)
    empty = np.isnan(sample.values)
    start = draws.take([chain]).particles(empty)
    return geweke.sampler(prior, sample.up_to(sample.steps), start, np.array([chain])), empty


def keys_of_both_kinds(gibbs, monkeypatch):
    """Keys of two sweeps that move the own lags with the months integrated out, and one between."""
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
    return keys[True][0], *keys[False][:1], keys[True][1]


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
    prior = geweke.prior_of(model)
    # A series with a resolution has no collapsed move, so only the last keeps its own.
    resolution = prior.calibration.resolution * (np.arange(geweke.K) != quarterly.series)
    prior = prior._replace(calibration=prior.calibration._replace(resolution=resolution))
    draws, _ = joint.simulate(prior, UNKNOWN, 1500, np.random.default_rng(4), WHOLE)
    before = geweke.statistics(prior, draws, WHOLE)
    # Explosive data fix the own lags so well that hardly a move of them is accepted.
    calmest = np.abs(draws.y).max(axis=(1, 2)).argmin()
    keys = keys_of_both_kinds(chain_from(prior, quarterly, draws, calmest)[0], monkeypatch)

    ends = []
    for chain, y in enumerate(draws.y):
        gibbs, empty = chain_from(prior, quarterly, draws, chain)
        for key in keys:
            gibbs.sweep(key)
        published = quarterly.published(y)
        assert (y[empty] != gibbs.state["latent"][0]).all()
        y[empty] = gibbs.state["latent"][0]
        quarters = np.s_[::3, quarterly.series]
        error = quarterly.published(y)[quarters] - published[quarters]
        assert np.abs(error).max() < 1e-8 * np.abs(y).max()
        ends.append(gibbs.state)
    assert_means(geweke.statistics(prior, concatenate(ends) | {"y": draws.y}, WHOLE) - before, 0)
