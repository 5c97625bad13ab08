"""Log variances that follow random walks, as in the paper."""

import numpy as np

from smc2mpi.kernels.impact.labels import Levels
from smc2mpi.kernels.volatility.variances import draw_Phi
from smc2mpi.model.parts import LOG_LAMBDA, Arrays
from smc2mpi.model.specification import Specification
from smc2mpi.model.sweep import Sweep
from smc2mpi.model.volatility.base import PHI, Stochastic
from smc2mpi.model.volatility.likelihood import Transition

_USUAL_PHI = 0.1


class RandomWalk(Stochastic):
    unknowns = (PHI, LOG_LAMBDA)
    words, sentence = "stochastic volatility", "Each shock's log variance follows a random walk."

    def __init__(self, specification: Specification) -> None:
        super().__init__(specification)
        self.initial_variance = specification.job.prior.initial_variance
        self.prior_words += f"; initial log variances N(0, {self.initial_variance:g})"

    def step(self, sweep: Sweep) -> None:
        for paths in sweep.paths(sweep.rows(np.ones(1), self.centres), self.initial_variance):
            draw_Phi(paths, self.Phi_prior, sweep.key("Phi"))  # the paper's step 3
            self._move_paths(sweep, paths)

    def transition(self, draws: Arrays) -> Transition:
        fields = np.broadcast_arrays(self.centres, 1.0, draws["Phi"], self.initial_variance)
        return Transition._make(fields)

    def levels(self, state: Arrays) -> Levels:
        first = state["log_lambda"][:, :, 0].copy()
        return Levels(first, self.centres, state["Phi"] + self.initial_variance)

    def pull(self, gap: float, dates: int) -> float:
        """At the first date of the most likely path, where the prior's force meets the data's."""
        Phi = min(self.Phi_prior.scale / (self.Phi_prior.shape + 1), _USUAL_PHI)
        shifts = np.linspace(0, -np.clip(gap, -50, 50), 500)
        force = np.sqrt(np.maximum(shifts + np.expm1(-shifts), 0) / Phi)
        return abs(shifts[np.abs(force - np.abs(gap + shifts) / self.initial_variance).argmin()])
