"""What the outer loop asks of a likelihood, and the exact one that makes it IBIS (Algorithm 3)."""

from typing import Protocol

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.filter import LOG_2PI
from smc2mpi.model.sample import Observations
from smc2mpi.samplers.particles import Particles


class Likelihood(Protocol):
    """The volatilities of a rank's N outer particles, from one move to the next.

    For each cell the loop calls `predict`, `observe`, `log_increments` and `absorb`. Each key is
    the same on all ranks. `chosen` indexes the rank's particles.
    """

    def restart(self, particles: Particles, observations: Observations, key: int) -> None:
        """Begin with fresh particles on the posterior given `observations`."""

    def release(self) -> None:
        """Let go of the particles, so that two populations are never in memory at once."""

    def predict(self, k: int, key: int) -> None:
        """Carry the volatility of series k to the next date."""

    def observe(self, k: int, residuals: Array) -> None:
        """Take the N residuals of equation k."""

    def log_increments(self, exponent: float) -> Array:
        """(N,): the log of an estimate of the residuals' density to this power."""

    def absorb(self, k: int, exponent: float, key: int) -> None:
        """Condition on the residuals' density to this power."""

    def latest(self, k: int, chosen: Array, key: int) -> Array:
        """A draw of the current log λ of series k for each chosen particle."""

    def paths(self, chosen: Array, dates: int, key: int) -> Array:
        """(len(chosen), K, dates): a draw of the whole log λ path for each chosen particle."""


class ExactLikelihood:
    """Constant variances are part of θ, and the likelihood given θ is Gaussian."""

    def restart(self, particles: Particles, observations: Observations, key: int) -> None:
        self._log_lambda = particles.log_lambda[:, :, 0].astype(np.float64)

    def release(self) -> None:
        """It holds only a small copy."""

    def predict(self, k: int, key: int) -> None:
        """A constant stays as it is."""

    def observe(self, k: int, residuals: Array) -> None:
        x = self._log_lambda[:, k].copy()
        self._log_densities = -0.5 * (LOG_2PI + x + residuals**2 * np.exp(-x))

    def log_increments(self, exponent: float) -> Array:
        return exponent * self._log_densities

    def absorb(self, k: int, exponent: float, key: int) -> None:
        """The outer weights do all the conditioning."""

    def latest(self, k: int, chosen: Array, key: int) -> Array:
        return self._log_lambda[chosen, k]

    def paths(self, chosen: Array, dates: int, key: int) -> Array:
        return np.repeat(self._log_lambda[chosen, :, None], dates, axis=2)
