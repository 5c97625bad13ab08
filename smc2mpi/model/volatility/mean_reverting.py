"""Log variances that are stationary autoregressions, so that a spike dies away.

A vague prior of μ or ρ lets λ vanish at the first dates, which no sweep can follow. A run from the
prior therefore takes its `startup_dates` under a moderate prior, and then widens it.
"""

from copy import copy
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.random import Generator

from smc2mpi.arrays import Array
from smc2mpi.kernels.impact.labels import VolatilityLevels
from smc2mpi.kernels.volatility.reversion import ReversionPrior, draw_reversion
from smc2mpi.model.parts import LOG_LAMBDA, Arrays, Unknown
from smc2mpi.model.specification import Specification
from smc2mpi.model.sweep import Sweep
from smc2mpi.model.volatility.base import PHI, Stochastic
from smc2mpi.model.volatility.likelihood import Transition

_RHO = "volatility_persistence"
_MU = "volatility_mean"

# The prior is vague if the variance of μ is above this,
_VAGUE_MEAN_VARIANCE = 10.0
# or if ±1 is within this many standard deviations of the prior mean of ρ.
_PERSISTENCE_SDS = 2.5

# The start-up lasts this many dates more than an equation has regressors, up to a limit.
_SPARE_STARTUP_DATES = 4
_LONGEST_STARTUP = 100

# The moderate prior: at most this variance of μ, this mean of |ρ|, and ±1 at least this many
# standard deviations away from that mean.
_MODERATE_MEAN_VARIANCE = 3.0
_MODERATE_PERSISTENCE = 0.9
_MODERATE_PERSISTENCE_SDS = 4

_LARGEST_FIRST_PERSISTENCE = 0.99  # of |ρ|, at the start of a chain


class MeanReverting(Stochastic):
    """x_t − μ = ρ (x_{t−1} − μ) + N(0, Φ), stationary from the first date."""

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
        rho_mean = settings.volatility_persistence_mean
        rho_sd = settings.volatility_persistence_sd
        mu_variance = settings.volatility_mean_variance
        self.prior = ReversionPrior(
            Phi=self.Phi_prior,
            persistence_mean=rho_mean,
            persistence_variance=rho_sd**2,
            mean_variance=mu_variance,
        )
        self.prior_words += (
            f"; persistence of log variances N({rho_mean:g}, {rho_sd:g}^2) within (-1, 1), "
            f"and their means N(0, {mu_variance:g})"
        )

        reaches_unit_root = abs(rho_mean) + _PERSISTENCE_SDS * rho_sd > 1
        if mu_variance > _VAGUE_MEAN_VARIANCE or reaches_unit_root:
            # With fewer dates than regressors, a vanishing λ fits as well as any. They include
            # the current values of the series, through A.
            regressors = specification.terms + specification.K * (specification.job.model.lags + 1)
            self.startup_dates = min(regressors + _SPARE_STARTUP_DATES, _LONGEST_STARTUP)

    def start(self, chains: Array, dates: int, key: int) -> Arrays:
        """Add ρ at its prior mean, and μ at the Minnesota scales."""
        shape = (len(chains), len(self.floors))
        limit = _LARGEST_FIRST_PERSISTENCE
        values = super().start(chains, dates, key)
        values[_RHO] = np.full(shape, np.clip(self.prior.persistence_mean, -limit, limit))
        values[_MU] = np.full(shape, self._log_scales)
        return values

    def draw_prior(self, count: int, rng: Generator) -> Arrays:
        """Draw Φ, then ρ by inverting its distribution function, then μ."""
        from scipy.special import ndtri

        prior = self.prior
        shape = (count, len(self.floors))
        draws = super().draw_prior(count, rng)

        low, high = self._probabilities_at_unit_roots()
        normals = ndtri(rng.uniform(low, high, shape))
        draws[_RHO] = prior.persistence_mean + prior.persistence_variance**0.5 * normals
        draws[_MU] = rng.normal(self.centres, prior.mean_variance**0.5, shape)
        return draws

    def step(self, sweep: Sweep) -> None:
        rows = sweep.rows(persistence=sweep.state[_RHO], means=sweep.state[_MU])
        key = sweep.key("reversion")
        draw_reversion(rows, sweep.dates, self.centres, self.prior, sweep.numbers, key)
        for paths in sweep.paths(rows, initial_variance=0.0):  # 0 asks for the stationary one.
            self._move_paths(sweep, paths)

    def transition(self, draws: Arrays) -> Transition:
        rho = draws[_RHO]
        Phi = draws["Phi"]
        stationary_variance = Phi / ((1 - rho) * (1 + rho))
        return Transition(draws[_MU], rho, Phi, stationary_variance)

    def levels(self, state: Arrays) -> VolatilityLevels:
        """Return μ, which shifts with its path."""
        mu = state[_MU]
        return VolatilityLevels(mu, self.centres, np.full(mu.shape, self.prior.mean_variance))

    def prior_bias(self, gap: float, dates: int) -> float:
        """Return the pull on μ, which the data fix to within about 1."""
        return abs(gap) / (1 + self.prior.mean_variance)

    def narrowed(self, share: float) -> Self:
        """Return this law with its prior `share` of the way to a moderate one.

        That one has μ near the Minnesota scale, and ρ clear of ±1, where the variance of x_1 has
        no bound. By default it is N(log σ_k², 3) for μ and N(0.9, 0.025²) for ρ.
        """
        prior = self.prior

        stated_mu = _Gaussian(self.centres, prior.mean_variance)
        moderate_mu = _Gaussian(self._log_scales, min(prior.mean_variance, _MODERATE_MEAN_VARIANCE))
        mu = _blend(stated_mu, moderate_mu, share)

        stated_rho = _Gaussian(prior.persistence_mean, prior.persistence_variance)
        moderate_mean = np.clip(stated_rho.mean, -_MODERATE_PERSISTENCE, _MODERATE_PERSISTENCE)
        largest_variance = (1 - abs(moderate_mean)) ** 2 / _MODERATE_PERSISTENCE_SDS**2
        moderate_rho = _Gaussian(moderate_mean, min(stated_rho.variance, largest_variance))
        rho = _blend(stated_rho, moderate_rho, share)

        narrow = copy(self)
        narrow.centres = mu.mean
        narrow.prior = ReversionPrior(
            Phi=prior.Phi,
            persistence_mean=float(rho.mean),
            persistence_variance=rho.variance,
            mean_variance=mu.variance,
        )
        return narrow

    def log_narrowing(self, particles: Arrays, share: float) -> Array:
        """Return the log density (N,) of μ and ρ under `narrowed(share)`, without its 2π."""
        narrow = self.narrowed(share)
        prior = narrow.prior

        squares = (particles[_MU] - narrow.centres) ** 2 / prior.mean_variance
        squares += (particles[_RHO] - prior.persistence_mean) ** 2 / prior.persistence_variance

        low, high = narrow._probabilities_at_unit_roots()
        constant = np.sqrt(prior.mean_variance * prior.persistence_variance) * (high - low)
        return -(squares / 2 + np.log(constant)).sum(axis=1)

    def _probabilities_at_unit_roots(self) -> Array:
        """Return P(ρ < −1) and P(ρ < 1) under the Gaussian that the prior of ρ is cut from."""
        from scipy.special import ndtr

        sd = self.prior.persistence_variance**0.5
        return ndtr((np.array([-1, 1]) - self.prior.persistence_mean) / sd)


class _Gaussian(NamedTuple):
    mean: Any  # a number, or one for each series
    variance: float


def _blend(stated: _Gaussian, moderate: _Gaussian, share: float) -> _Gaussian:
    """Return the Gaussian that is proportional to stated^(1 − share) · moderate^share."""
    stated_precision = (1 - share) / stated.variance
    moderate_precision = share / moderate.variance
    precision = stated_precision + moderate_precision
    mean = (stated_precision * stated.mean + moderate_precision * moderate.mean) / precision
    return _Gaussian(mean, 1 / precision)
