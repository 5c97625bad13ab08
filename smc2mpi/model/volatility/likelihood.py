"""What the outer loop of the sequential sampler asks of a volatility law."""

from typing import NamedTuple, Protocol

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.model.particles import Particles
from smc2mpi.model.sample import Observations


class Transition(NamedTuple):
    """The law of x = log λ: x_t − μ = ρ (x_{t−1} − μ) + N(0, Φ), from x_0 ~ N(μ, σ₀²).

    Each field is (N, K) for N particles or draws, or (N,) for one series.
    """

    mean: Array  # μ
    persistence: Array  # ρ
    Phi: Array
    initial_variance: Array  # σ₀²

    @classmethod
    def random_walk(cls, centres: Array, Phi: Array, initial_variance: float) -> "Transition":
        """Return the law with ρ = 1, given the means of x_0, `centres` (K,), and `Phi` (N, K)."""
        return cls._make(np.broadcast_arrays(centres, 1.0, Phi, initial_variance))

    def of_series(self, k: int) -> "Transition":
        """Return a copy of the law of series k alone."""
        return Transition._make(np.array(field[:, k]) for field in self)

    def motion(self, date: int) -> Array:
        """Return the drift, ρ and sd of the step x → drift + ρ x + N(0, sd²), stacked as (3, ...).

        The step to `date` 0 is taken from μ, with x_0 integrated out, so its variance is larger.
        All later steps are alike.
        """
        rho = self.persistence
        variance = self.Phi
        if date == 0:
            variance = self.Phi + rho**2 * self.initial_variance
        return np.array([(1 - rho) * self.mean, rho, np.sqrt(variance)])


class Likelihood(Protocol):
    """The volatilities of a rank's N outer particles, from one move to the next.

    `restart` comes first and `release` last. In between, the observations come in one at a time,
    series k at one date, in either of two ways:

    - By filtering: `predict`, and then `observe`, `log_increments` and `absorb`. Tempering takes
      these three in stages, with a move between them.
    - By anticipation: `settle`, `extend`, and then `accept_extension`; or `cancel_extension` in
      its place, to go back and filter after all.

    Each key is the same on all ranks. `chosen` indexes the rank's particles.
    """

    def restart(
        self, particles: Particles, observations: Observations, key: int, lazily: bool = False
    ) -> None:
        """Begin with fresh particles, drawn from the posterior given `observations`.

        With `lazily`, a series whose last observation is wholly in skips its look-back, since the
        next `extend` makes one anyway.
        """

    def release(self) -> None:
        """Let go of the particles, so that two populations are never in memory at once."""

    # Filtering.

    def predict(self, k: int, key: int) -> None:
        """Carry the volatility of series k to the next date."""

    def observe(self, k: int, residuals: Array, reached: float) -> None:
        """Take the residuals (N,) of equation k, whose exponent so far is `reached`."""

    def log_increments(self, k: int, exponent: float) -> Array:
        """Return the log of an estimate, (N,), of the factor that raises their exponent to this."""

    def absorb(self, k: int, exponent: float, key: int) -> None:
        """Condition the volatility of series k on those residuals, with this exponent."""

    # Anticipation.

    def settle(self, k: int, key: int) -> None:
        """Draw one path of series k for each particle, and keep only that."""

    def copy_settled(self, k: int, block: slice, out: Array, first: int = 0) -> None:
        """Put a block of those paths, from date `first`, in `out` (particles, dates)."""

    def law_from(self, k: int, first: int) -> tuple[Array, Array]:
        """Return how those paths could go on from date `first`.

        That is log λ (N,) before that date, and the `Transition.motion` of the first step and of
        the later ones, (2, 3, N).
        """

    def propose(self, k: int, first: int, paths: Array) -> None:
        """Take new `paths` (N, dates) from date `first` to the next date, as `extend` would."""

    def extend(self, k: int, residuals: Array, key: int) -> Array:
        """Return the log of an estimate, (N,), of the next observation's density, from those paths.

        The `residuals` (N, L + 1) are those of the look-back, which may have changed, and of that
        observation. `accept_extension` or `cancel_extension` must follow.
        """

    def accept_extension(self, k: int) -> None:
        """Condition the paths on the observation that `extend` was given."""

    def cancel_extension(self, k: int, residuals: Array, key: int) -> None:
        """Leave that observation out after all, given the `residuals` (N, L) of the look-back."""

    # Draws.

    def latest(self, k: int, chosen: Array, key: int) -> Array:
        """Draw the current log λ of series k for each chosen particle, (len(chosen),)."""

    def paths(self, chosen: Array, dates: int, key: int) -> Array:
        """Draw the whole log λ paths of each chosen particle, (len(chosen), K, dates)."""
