"""A small VAR on which the draws of A, of AΠ and of the latent cells meet dense Gaussians.

No formula of a conditional is used. Each block's log density is minus half the squared norm of
some terms that are linear in it, and the dense precision is read off those terms.
"""

import numpy as np

from smc2mpi.model.particles import Particles
from smc2mpi.model.sample import Sample
from tests.support import blocks, joint, small_models

K = 3
LAGS = 2
DATES = 11
DRAWS = 20_000
PRIOR = small_models.prior(K, {"model.lags": LAGS})
LAST_EXPONENTS = (1, 0.35, 0)

# Together in a date, within each other's lags, just out of reach, and in the last date.
GAP_DATES = [0, 0, 1, 2, 5, 7, 10]
GAP_SERIES = [0, 2, 1, 1, 2, 0, 0]


class Case:
    """Data and a state. The last date has one cell seen, one tempered in part, one not reached."""

    def __init__(self, with_gaps):
        rng = np.random.default_rng(1)
        self.y = rng.normal(size=(LAGS + DATES, K))
        observed = self.y.copy()
        if with_gaps:
            observed[LAGS:][GAP_DATES, GAP_SERIES] = np.nan
        self.gaps = np.isnan(observed)
        self.observations = Sample(observed, LAGS).up_to(DATES * K - 2, LAST_EXPONENTS[1])

        self.state = Particles(
            A=np.array([[1, 0, 0], [0.9, 1, 0], [-0.6, 1.3, 1]]),
            Pi=rng.normal(0, 0.5, (K, K * LAGS + 1)),
            log_lambda=rng.normal(0.5, 1, (K, DATES)),
            latent=self.y[self.gaps],
        )

    def draw(self, name):
        """Return the kernel's draws of the block "A", "Pi" or "latent", given the rest."""
        return blocks.draw_block(name, self.observations, PRIOR, self.state, DRAWS)

    def terms(self, **changes):
        """Return the standardised residuals and coefficients of the state, with these changes."""
        state = self.state.but(**changes)
        y = self.y.copy()
        y[self.gaps] = state["latent"]

        exponents = np.ones((K, DATES))
        exponents[:, -1] = LAST_EXPONENTS
        weights = exponents / np.exp(state["log_lambda"])
        of_data = joint.residuals(state["A"], state["Pi"], y) * np.sqrt(weights)

        Pi_mean, Pi_variances = joint.minnesota(PRIOR)
        of_Pi = (state["Pi"] - Pi_mean) / np.sqrt(Pi_variances)
        of_A = np.tril(state["A"], -1) / np.sqrt(PRIOR.job.prior.a_variance)
        return np.concatenate([of_data.ravel(), of_Pi.ravel(), of_A.ravel()])


def dense_gaussian(terms, size):
    """Return the mean and the precision of u, whose density is exp(−|terms(u)|² / 2)."""
    offset = terms(np.zeros(size))
    slopes = np.array([terms(unit) - offset for unit in np.eye(size)])
    precision = slopes @ slopes.T
    return np.linalg.solve(precision, -slopes @ offset), precision
