"""What the outer loop asks of a volatility law."""

from typing import NamedTuple, Protocol

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.model.particles import Particles
from smc2mpi.model.sample import Observations


class Transition(NamedTuple):
    """x_t − μ = ρ (x_{t−1} − μ) + N(0, Φ), from x_0 ~ N(μ, σ₀²). All are (N, K), or (N,)."""

    mean: Array
    persistence: Array
    Phi: Array
    initial_variance: Array

    def of_series(self, k: int) -> "Transition":
        return Transition._make(np.array(field[:, k]) for field in self)

    def motion(self, date: int) -> Array:
        """(3, N): a, ρ and sd of the step x → a + ρ x + N(0, sd²). The first is taken from μ."""
        mean, rho, Phi, initial_variance = self
        variance = Phi if date else Phi + rho**2 * initial_variance
        return np.array([(1 - rho) * mean, rho, np.sqrt(variance)])


class Likelihood(Protocol):
    """The volatilities of a rank's N outer particles, from one move to the next.

    For each cell the loop calls `predict`, `observe`, `log_increments` and `absorb`. Each key is
    the same on all ranks. `chosen` indexes the rank's particles.
    """

    def restart(
        self, particles: Particles, observations: Observations, key: int, lazily: bool = False
    ) -> None:
        """Begin with fresh particles on the posterior given `observations`.

        `lazily` spares the look-back of each series that an `extend` will give one.
        """

    def settle(self, k: int, key: int) -> None:
        """Draw one path of series k for each particle."""

    def copy_settled(self, k: int, block: slice, out: Array) -> None:
        """Put those paths of some particles in `out` (particles, dates)."""

    def extend(self, k: int, residuals: Array, key: int) -> Array:
        """(N,): the log of an estimate of the next cell's density, from those paths.

        The (N, L + 1) residuals are those of the look-back, which may have changed, and of that
        cell. `advance` or `resume` must follow.
        """

    def advance(self, k: int) -> None:
        """Condition on that cell."""

    def resume(self, k: int, residuals: Array, key: int) -> None:
        """Leave that cell out after all, given the (N, L) residuals of the look-back."""

    def release(self) -> None:
        """Let go of the particles, so that two populations are never in memory at once."""

    def predict(self, k: int, key: int) -> None:
        """Carry the volatility of series k to the next date."""

    def observe(self, k: int, residuals: Array, reached: float) -> None:
        """Take the N residuals of equation k, whose exponent so far is `reached`."""

    def log_increments(self, k: int, exponent: float) -> Array:
        """(N,): the log of an estimate of the factor that raises their exponent to this."""

    def absorb(self, k: int, exponent: float, key: int) -> None:
        """Condition on the residuals with this exponent."""

    def latest(self, k: int, chosen: Array, key: int) -> Array:
        """A draw of the current log λ of series k for each chosen particle."""

    def paths(self, chosen: Array, dates: int, key: int) -> Array:
        """(len(chosen), K, dates): a draw of the whole log λ path for each chosen particle."""
