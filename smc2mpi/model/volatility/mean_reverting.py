"""Log variances that are stationary autoregressions, so that a spike dies away."""

import numpy as np
from numpy.random import Generator

from smc2mpi.arrays import Array
from smc2mpi.kernels.labels import Levels
from smc2mpi.kernels.reversion import ReversionPrior, draw_reversion
from smc2mpi.model.parts import LOG_LAMBDA, Arrays, Unknown
from smc2mpi.model.specification import Specification
from smc2mpi.model.sweep import Sweep
from smc2mpi.model.volatility.base import PHI, Stochastic
from smc2mpi.model.volatility.likelihood import Transition

_RHO, _MU = "volatility_persistence", "volatility_mean"


class MeanReverting(Stochastic):
    unknowns = (
        PHI,
        Unknown(_RHO, ("series",), "ρ", "Persistence of log variance"),
        Unknown(_MU, ("series",), "μ", "Long-run mean of log variance", is_log_variance=True),
        LOG_LAMBDA,
    )
    words = "mean-reverting volatility"
    sentence = "Each shock's log variance drifts, and reverts to a mean of its own."
    level_key = "prior.volatility_mean_variance"

    def __init__(self, specification: Specification) -> None:
        super().__init__(specification)
        settings = specification.job.prior
        mean, sd = settings.volatility_persistence_mean, settings.volatility_persistence_sd
        self.prior = ReversionPrior(self.Phi_prior, mean, sd**2, settings.volatility_mean_variance)
        self.prior_words += (
            f"; persistence of log variances N({mean:g}, {sd:g}^2) within (-1, 1), and their means "
            f"N(0, {self.prior.mean_variance:g})"
        )

    def start(self, chains: Array, dates: int, key: int) -> Arrays:
        shape = len(chains), len(self.floors)
        return super().start(chains, dates, key) | {
            _RHO: np.full(shape, np.clip(self.prior.persistence_mean, -0.99, 0.99)),
            _MU: np.full(shape, self._log_scales),
        }

    def draw_prior(self, count: int, rng: Generator) -> Arrays:
        from scipy.special import ndtr, ndtri

        shape, (_, mean, variance, mean_variance) = (count, len(self.floors)), self.prior
        low, high = ndtr((np.array([-1, 1]) - mean) / variance**0.5)
        return super().draw_prior(count, rng) | {
            _RHO: mean + variance**0.5 * ndtri(rng.uniform(low, high, shape)),
            _MU: rng.normal(self.centres, mean_variance**0.5, shape),
        }

    def step(self, sweep: Sweep) -> None:
        rows, key = sweep.rows(sweep.state[_RHO], sweep.state[_MU]), sweep.key("reversion")
        draw_reversion(rows, sweep.dates, self.centres, self.prior, sweep.numbers, key)
        for paths in sweep.paths(rows, initial_variance=0.0):
            self._move_paths(sweep, paths)

    def transition(self, draws: Arrays) -> Transition:
        rho, Phi = draws[_RHO], draws["Phi"]
        return Transition(draws[_MU], rho, Phi, Phi / ((1 - rho) * (1 + rho)))

    def levels(self, state: Arrays) -> Levels:
        return Levels(state[_MU], self.centres, np.full(state[_MU].shape, self.prior.mean_variance))

    def pull(self, gap: float, dates: int) -> float:
        """On μ, which the data fix to within about 1."""
        return abs(gap) / (1 + self.prior.mean_variance)
