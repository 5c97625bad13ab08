"""A prior on the steady state μ, in place of one on the intercepts (Villani, 2009).

    y_t − μ = Σ_l Π_l (y_{t−l} − μ) + shocks

Π keeps its column of intercepts, which always holds (I − Σ Π_l) μ. So all that only reads Π needs
to know nothing of this. What changes the lags makes the intercepts follow, by `prior.centres`.
"""

import numpy as np
from numpy.random import Generator

from smc2mpi.arrays import Array
from smc2mpi.errors import InputError
from smc2mpi.kernels.mean.row_prior import CoefficientPrior
from smc2mpi.kernels.mean.steady_state import SteadyStatePrior, draw_steady_state, set_intercepts
from smc2mpi.model.mean.learned import LearnedMinnesota
from smc2mpi.model.mean.minnesota import Minnesota
from smc2mpi.model.parts import STEADY_STATE, Arrays
from smc2mpi.model.specification import Specification
from smc2mpi.model.sweep import Sweep


class SteadyState(Minnesota):
    """The lags under a Minnesota prior, and μ under independent Gaussians."""

    def __init__(self, specification: Specification) -> None:
        if not specification.job.model.intercept:
            raise InputError(
                "prior.steady_state has no meaning with model.intercept = false, which makes every "
                "steady state 0. Remove one of the two."
            )
        super().__init__(specification)
        self.unknowns += (STEADY_STATE,)
        self.words = ", ".join(filter(None, [self.words, "a steady state"]))
        self.sentence += " The intercepts follow from a prior on the steady state."

        means, deviations = specification.steady_state_prior
        self._prior_of_mu = SteadyStatePrior(means, deviations**-2.0)

    def start(self, chains: Array, dates: int, key: int) -> Arrays:
        """Start every chain at the prior's mean."""
        start = super().start(chains, dates, key)
        start[STEADY_STATE.name] = np.tile(self._prior_of_mu.means, (len(chains), 1))
        self.follow_lags(start)
        return start

    def draw_prior(self, count: int, rng: Generator) -> Arrays:
        """Return `count` independent draws of the lags and of μ."""
        draws = super().draw_prior(count, rng)
        means, precisions = self._prior_of_mu
        draws[STEADY_STATE.name] = rng.normal(means, precisions**-0.5, (count, len(means)))
        self.follow_lags(draws)
        return draws

    def prior_given(self, state: Arrays) -> CoefficientPrior:
        """Return the prior of the lags, which are centred on each chain's μ."""
        of_lags = np.tile(state[STEADY_STATE.name], self.lags)
        centres = np.hstack([np.zeros((len(of_lags), self.terms)), of_lags])
        return super().prior_given(state)._replace(centres=centres)

    def step(self, sweep: Sweep) -> None:
        """Draw μ given the lags, and then those given μ."""
        draw_steady_state(
            self._prior_of_mu,
            self.lags,
            sweep.coefficients,
            sweep.state[STEADY_STATE.name],
            sweep.residuals,
            sweep.regressions,
            sweep.key(STEADY_STATE.name),
        )
        super().step(sweep)

    def follow_lags(self, state: Arrays) -> None:
        """Give Π the intercepts that its lags and μ imply."""
        set_intercepts(state["Pi"], state[STEADY_STATE.name], self.lags)


class LearnedSteadyState(SteadyState, LearnedMinnesota):
    """The same, with the tightness of the lags learned."""
