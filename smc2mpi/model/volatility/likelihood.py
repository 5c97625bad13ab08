"""What the outer loop asks of a volatility law."""

from typing import Protocol

from smc2mpi.arrays import Array
from smc2mpi.model.particles import Particles
from smc2mpi.model.sample import Observations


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
