"""Log variances that follow random walks, as in the paper."""

import numpy as np

from smc2mpi.kernels.impact.labels import VolatilityLevels
from smc2mpi.kernels.volatility.variances import draw_Phi
from smc2mpi.model.parts import LOG_LAMBDA, Arrays
from smc2mpi.model.specification import Specification
from smc2mpi.model.sweep import Sweep
from smc2mpi.model.volatility.base import PHI, Stochastic
from smc2mpi.model.volatility.likelihood import Transition

# For `pull`: the largest Φ that it assumes, the largest gap, and the size of its grid.
_USUAL_PHI = 0.1
_LARGEST_GAP = 50
_GRID_POINTS = 500


class RandomWalk(Stochastic):
    """x_t = x_{t−1} + N(0, Φ), from x_0 ~ N(centre, σ₀²)."""

    unknowns = (PHI, LOG_LAMBDA)
    words = "stochastic volatility"
    sentence = "Each shock's log variance follows a random walk."

    def __init__(self, specification: Specification) -> None:
        super().__init__(specification)
        self.initial_variance = specification.job.prior.initial_variance
        self.prior_words += f"; initial log variances N(0, {self.initial_variance:g})"

    def step(self, sweep: Sweep) -> None:
        rows = sweep.rows(persistence=np.ones(1), means=self.centres)
        for paths in sweep.paths(rows, self.initial_variance):
            draw_Phi(paths, self.Phi_prior, sweep.key("Phi"))  # the paper's step 3
            self._move_paths(sweep, paths)

    def transition(self, draws: Arrays) -> Transition:
        return Transition.random_walk(self.centres, draws["Phi"], self.initial_variance)

    def levels(self, state: Arrays) -> VolatilityLevels:
        """Return x_1, whose prior variance is σ₀² + Φ."""
        first = state["log_lambda"][:, :, 0].copy()
        return VolatilityLevels(first, self.centres, state["Phi"] + self.initial_variance)

    def prior_bias(self, gap: float, dates: int) -> float:
        """Return how far the most likely path starts from the true log λ.

        If it starts a shift s away, the prior of x_0 pulls it with the force |gap + s| / σ₀². The
        data, to which the path must bend back, resist with √((s + exp(−s) − 1) / Φ). The shift at
        which the two balance is found on a grid.
        """
        Phi = min(self._Phi_mode, _USUAL_PHI)
        shifts = np.linspace(0, -np.clip(gap, -_LARGEST_GAP, _LARGEST_GAP), _GRID_POINTS)
        data_force = np.sqrt(np.maximum(shifts + np.expm1(-shifts), 0) / Phi)
        prior_force = np.abs(gap + shifts) / self.initial_variance
        balance = np.abs(data_force - prior_force).argmin()
        return abs(shifts[balance])
