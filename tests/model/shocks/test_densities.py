"""What the filters take for each law's density to a power, against sums over ω."""

import numpy as np
import pytest
from scipy import special, stats

from smc2mpi.model.particles import Particles
from tests.support import small_models

RESIDUALS = np.concatenate([[0], np.geomspace(0.01, 3000, 200)])


def mixture(law):
    """Its parameter, and values of ω with their log masses."""
    if law == "outliers":
        return 0.03, np.arange(1, 21.0) ** 2, np.log([0.97] + [0.03 / 19] * 19)
    logs, width = np.linspace(-8, 45, 3000, retstep=True)
    return (
        5.0,
        np.exp(logs),
        stats.invgamma.logpdf(np.exp(logs), 2.5, scale=2.5) + logs + np.log(width),
    )


@pytest.mark.parametrize("law", ["student", "outliers"])
@pytest.mark.parametrize(("reached", "exponent"), [(0, 1.0), (0, 0.02), (0.3, 0.7)])
def test_the_factor_from_one_exponent_to_another(law, reached, exponent):
    changes = {"model.shocks": law, "model.volatility": "constant"} | small_models.resolutions(1.5)
    prior, (parameter, scales, masses), count = (
        small_models.prior(1, changes),
        mixture(law),
        len(RESIDUALS),
    )
    model = prior.model
    particles = Particles(log_lambda=np.full((count, 1, 1), -0.5))
    particles[model.shocks.unknowns[0].name] = np.full((count, 1), parameter)
    likelihood = model.volatility.likelihood(np.arange(count), model.shocks, prior.job.smc)
    likelihood.restart(particles, None, 0)
    likelihood.observe(0, RESIDUALS, reached)
    logs = stats.norm.logpdf(RESIDUALS[:, None], 0, np.sqrt((np.exp(-0.5) + 1.5**2 / 12) * scales))
    before, after = (
        special.logsumexp(power * logs + masses, axis=1) for power in (reached, exponent)
    )
    np.testing.assert_allclose(
        likelihood.log_increments(0, exponent), after - before, rtol=1e-5, atol=1e-5
    )


@pytest.mark.parametrize("law", ["gaussian", "student", "outliers"])
def test_a_vanishing_variance_gets_no_weight(law):
    prior = small_models.prior(1, {"model.shocks": law, "model.volatility": "constant"})
    model, x = prior.model, -np.geomspace(40, 5000, 50)
    particles = Particles(model.shocks.start(x, 1, 0), log_lambda=x[:, None, None])
    likelihood = model.volatility.likelihood(np.arange(len(x)), model.shocks, prior.job.smc)
    likelihood.restart(particles, None, 0)
    likelihood.observe(0, np.ones(len(x)), 0.0)
    assert likelihood.log_increments(0, 1.0).max() < -50
