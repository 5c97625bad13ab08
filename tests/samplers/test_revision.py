"""Crossing from one release of the data to another."""

import numpy as np
import pytest

from smc2mpi.model.bridge import Bridge
from smc2mpi.model.sample import Sample
from smc2mpi.parallel import Team
from smc2mpi.samplers.revision import Crossing, Revision, step_onto
from smc2mpi.samplers.smc2 import Position, Restart
from smc2mpi.samplers.target import Target
from tests.support import joint, small_models
from tests.support.monte_carlo import assert_agree, average

PRIOR = small_models.prior(2)
OLD = np.array([[0.5, -1.0], [1.2, 0.4], [np.nan, -0.6], [-0.4, 0.8], [0.3, np.nan], [0.9, 0.2]])
CHANGES = {
    "revised": {(3, 0): 0.9, (5, 1): -0.8},
    "initial row revised": {(0, 1): 1.5},
    "filled and withdrawn": {(2, 0): 1.5, (3, 1): np.nan},
}


def revised(change):
    new = OLD.copy()
    for cell, value in CHANGES[change].items():
        new[cell] = value
    return new


def target(bridge, seed, chains, length):
    sizes = {"seed": seed, "smc.chains": chains, "smc.chain_length": length}
    return Target(small_models.settings(2, sizes), bridge.new, PRIOR.model, 0)


@pytest.mark.parametrize("fraction", [0.0, 0.4])
@pytest.mark.parametrize("change", CHANGES)
def test_weights_are_the_ratio_of_the_densities_on_the_way(change, fraction):
    new, rng = revised(change), np.random.default_rng(1)
    bridge, gaps = Bridge(Sample(OLD, 1), Sample(new, 1)), np.isnan(OLD + new)
    latent, anchors = rng.normal(size=(200, gaps.sum())), rng.gamma(2, size=(2, gaps.sum()))
    particles = small_models.particles(*joint.draw_parameters(PRIOR, 5, 200, rng), latent)

    def log_density(s):
        stand_ins = np.zeros((200, *OLD.shape))
        stand_ins[:, gaps] = latent
        before, after = (np.where(np.isnan(y), stand_ins, y) for y in (OLD, new))
        r = joint.residuals(particles["A"], particles["Pi"], (1 - s) * before + s * after)
        anchored = (1 - s) * ~np.isnan(OLD[gaps]) + s * ~np.isnan(new[gaps])
        squares = (r**2 / np.exp(particles["log_lambda"])).sum(axis=(1, 2))
        return -(squares + (latent - anchors[0]) ** 2 @ (anchored / anchors[1])) / 2

    crossing = Crossing(fraction, 0, anchors)
    revision = Revision(target(bridge, 1, 4, 50), Team(), bridge, None, crossing)
    reached, weights = revision._reweight(particles)
    assert fraction < reached <= 1
    assert weights.ess >= 100
    expected = log_density(reached) - log_density(fraction)
    np.testing.assert_allclose(weights.logs.ravel(), expected, atol=1e-9)


@pytest.fixture(scope="module")
def old_posterior():
    return joint.Posterior(PRIOR, OLD)


# Chains of 2 cannot mend wrong weights. A withdrawn cell needs longer ones, as its posterior has
# heavier tails than its anchor and weights alone reach those only with very many particles.
@pytest.mark.parametrize(
    ("change", "chains", "length"), [("revised", 600, 2), ("filled and withdrawn", 64, 40)]
)
@pytest.mark.long
def test_survivors_arrive_at_the_posterior_given_the_revised_data(
    old_posterior, change, chains, length
):
    new, means = revised(change), []
    bridge = Bridge(Sample(OLD, 1), Sample(new, 1))
    for seed in range(30):
        draws = old_posterior.resample(chains, np.random.default_rng(seed))
        start = Restart(
            small_models.particles(*draws[:4], draws.y[:, np.isnan(OLD)]), Position(10), ()
        )
        aim = target(bridge, seed, chains, length)
        revision = Revision(aim, Team(), bridge, *step_onto(bridge, start, aim, Team()))
        for _ in revision.run():
            pass
        means.append(
            small_models.features(*small_models.arrays(revision.restart.survivors)).mean(axis=0)
        )
    expected = small_models.expected_features(joint.Posterior(PRIOR, new), new)
    assert_agree(average(means), expected, within=0.15)
