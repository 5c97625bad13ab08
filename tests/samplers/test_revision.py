"""Crossing from one release of the data to another."""

import numpy as np
import pytest

from smc2mpi.model.bridge import Bridge
from smc2mpi.model.particles import Particles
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


def target(bridge, seed, chains, length, prior=PRIOR):
    sizes = {"seed": seed, "smc.chains": chains, "smc.chain_length": length}
    return Target(small_models.settings(2, sizes), bridge.new, prior.model, 0)


@pytest.mark.parametrize("fraction", [0.0, 0.4])
@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("floors", np.array([[0, 0], [0, 0.3]]), ids=["", "a new resolution"])
def test_weights_are_the_ratio_of_the_densities_on_the_way(change, fraction, floors):
    new, rng = revised(change), np.random.default_rng(1)
    bridge, gaps = (
        Bridge(Sample(OLD, 1), Sample(new, 1), (np.zeros(2), floors)),
        np.isnan(OLD + new),
    )
    latent, anchors = rng.normal(size=(200, gaps.sum())), rng.gamma(2, size=(2, gaps.sum()))
    particles = Particles(joint.draw_parameters(PRIOR, 5, 200, rng), latent=latent)
    del particles["omega"]

    def log_density(s):
        stand_ins = np.zeros((200, *OLD.shape))
        stand_ins[:, gaps] = latent
        before, after = (np.where(np.isnan(y), stand_ins, y) for y in (OLD, new))
        r = joint.residuals(particles["A"], particles["Pi"], (1 - s) * before + s * after)
        anchored = (1 - s) * ~np.isnan(OLD[gaps]) + s * ~np.isnan(new[gaps])
        variances = np.exp(particles["log_lambda"]) + s * floors[:, None]
        squares = (r**2 / variances + np.log(variances)).sum(axis=(1, 2))
        return -(squares + (latent - anchors[0]) ** 2 @ (anchored / anchors[1])) / 2

    crossing = Crossing(fraction, 0, anchors)
    revision = Revision(target(bridge, 1, 4, 50), Team(), bridge, None, crossing)
    reached, weights = revision._reweight(particles, 1)
    assert fraction < reached <= 1
    assert weights.ess >= 100
    expected = log_density(reached) - log_density(fraction)
    np.testing.assert_allclose(weights.logs.ravel(), expected, atol=1e-9)


# Chains of 2 cannot mend wrong weights. A withdrawn cell needs longer ones, as its posterior has
# heavier tails than its anchor and weights alone reach those only with very many particles.
@pytest.mark.parametrize(
    ("change", "chains", "length", "changes"),
    [
        ("revised", 600, 2, {}),
        ("filled and withdrawn", 64, 40, {}),
        ("revised", 600, 2, small_models.STUDENT | small_models.resolutions(0, 3.0)),
    ],
)
@pytest.mark.long
def test_survivors_arrive_at_the_posterior_given_the_revised_data(change, chains, length, changes):
    new, means, prior = revised(change), [], small_models.prior(2, changes)
    old_posterior = joint.Posterior(
        small_models.prior(2, changes | small_models.resolutions(0, 0)), OLD
    )
    bridge = Bridge(Sample(OLD, 1), Sample(new, 1), (PRIOR.floors, prior.floors))
    for seed in range(30):
        draws = old_posterior.resample(chains, np.random.default_rng(seed))
        start = Restart(draws.particles(np.isnan(OLD)), Position(10), ())
        aim = target(bridge, seed, chains, length, prior)
        revision = Revision(aim, Team(), bridge, *step_onto(bridge, start, aim, Team()))
        for _ in revision.run():
            pass
        means.append(small_models.features(revision.restart.survivors).mean(axis=0))
    expected = small_models.expected_features(joint.Posterior(prior, new), new)
    assert_agree(average(means), expected, within=0.15)
