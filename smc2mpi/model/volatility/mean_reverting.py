"""Log variances that are stationary autoregressions, so that a spike dies away."""

from copy import copy
from typing import Any, Self

import numpy as np
from numpy.random import Generator

from smc2mpi.arrays import Array
from smc2mpi.kernels.impact.labels import Levels
from smc2mpi.kernels.volatility.reversion import ReversionPrior, draw_reversion
from smc2mpi.model.parts import LOG_LAMBDA, Arrays, Unknown
from smc2mpi.model.specification import Specification
from smc2mpi.model.sweep import Sweep
from smc2mpi.model.volatility.base import PHI, Stochastic
from smc2mpi.model.volatility.likelihood import Transition

_RHO, _MU = "volatility_persistence", "volatility_mean"
_VAGUE, _MODERATE = 10.0, 3.0  # prior variances of μ
_LONGEST_STARTUP = 100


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
        if self.prior.mean_variance > _VAGUE or abs(mean) + 2.5 * sd > 1:
            # With fewer dates than regressors, a vanishing λ fits as well as any.
            regressors = specification.terms + specification.K * (specification.job.model.lags + 1)
            self.startup_dates = min(regressors + 4, _LONGEST_STARTUP)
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
        from scipy.special import ndtri

        shape, (_, mean, variance, mean_variance) = (count, len(self.floors)), self.prior
        low, high = self._persistence_levels()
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

    def narrowed(self, share: float) -> Self:
        """Towards a μ near the Minnesota scale, and a ρ clear of 1, where x_1 has no bounds."""
        narrow, (Phi, rho, rho_variance, mu_variance) = copy(self), self.prior
        narrow.centres, mu_variance = _blend(
            (self.centres, mu_variance), (self._log_scales, min(mu_variance, _MODERATE)), share
        )
        inner = np.clip(rho, -0.9, 0.9)
        clear = inner, min(rho_variance, (1 - abs(inner)) ** 2 / 16)
        rho, rho_variance = _blend((rho, rho_variance), clear, share)
        narrow.prior = ReversionPrior(Phi, float(rho), rho_variance, mu_variance)
        return narrow

    def log_narrowing(self, particles: Arrays, share: float) -> Array:
        narrow = self.narrowed(share)
        _, rho, rho_variance, mu_variance = narrow.prior
        low, high = narrow._persistence_levels()
        squares = (particles[_MU] - narrow.centres) ** 2 / mu_variance
        squares += (particles[_RHO] - rho) ** 2 / rho_variance
        return -(squares / 2 + np.log(np.sqrt(mu_variance * rho_variance) * (high - low))).sum(
            axis=1
        )

    def _persistence_levels(self) -> Array:
        """Of −1 and 1, in the Gaussian that the prior of ρ is cut from."""
        from scipy.special import ndtr

        _, mean, variance, _ = self.prior
        return ndtr((np.array([-1, 1]) - mean) / variance**0.5)


def _blend(
    stated: tuple[Any, float], moderate: tuple[Any, float], share: float
) -> tuple[Any, float]:
    """The mean and variance of the one Gaussian to the power 1 − share, times the other."""
    first, second = (1 - share) / stated[1], share / moderate[1]
    return (first * stated[0] + second * moderate[0]) / (first + second), 1 / (first + second)
