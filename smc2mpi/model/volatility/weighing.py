"""Weighing clouds of log λ by the residuals' density under the shock law."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.simd import in_lanes
from smc2mpi.kernels.filters.bootstrap import LOG_2PI, log_mean_weights, make_bank, weigh
from smc2mpi.model.particles import Particles
from smc2mpi.model.shocks.base import Shocks


class _Observed(NamedTuple):
    """The current residuals of one equation."""

    squares: Array  # (groups, LANES): r²
    law: Any  # the shocks' density, to the exponent that is already absorbed


class Weighing(ABC):
    """The part of a `Likelihood` that is the same for every volatility law.

    All series share one bank, and so one array of log weights. `absorb` mostly wants the weights
    that `log_increments` has just computed, so they are only renewed for another series, exponent
    or observation.
    """

    def __init__(
        self,
        numbers: Array,
        inner_particles: int,
        shocks: Shocks,
        floors: Array,
        multinomial: bool = False,
    ) -> None:
        self._outer_particles = len(numbers)
        self._shocks = shocks
        self._floors = floors
        self._bank = make_bank(in_lanes(numbers), inner_particles, multinomial)

        self._shock_parameters: dict[str, Array] = {}
        self._observed: dict[int, _Observed] = {}  # by series
        self._weights_are_for: tuple[int, float] | None = None  # a series and an exponent

    def _take_shock_parameters(self, particles: Particles) -> None:
        """Keep a new population's parameters of the shock law. Every `restart` must call it."""
        names = [unknown.name for unknown in self._shocks.unknowns]
        self._shock_parameters = {name: particles[name] for name in names}

    @abstractmethod
    def _cloud(self, k: int) -> Array:
        """Return the inner particles' log λ for series k, (groups, inner particles, LANES)."""

    def _law(self, k: int, exponent: float) -> Any:
        """Return the density of shock k to this exponent, in the form that the kernels take."""
        return self._shocks.density(self._shock_parameters, k, float(exponent))

    def observe(self, k: int, residuals: Array, reached: float) -> None:
        self._observed[k] = _Observed(in_lanes(residuals**2), self._law(k, reached))
        self._weights_are_for = None

    def _weigh(self, k: int, exponent: float) -> None:
        """Set the bank's log weights to those that raise series k's observation to `exponent`."""
        if self._weights_are_for == (k, exponent):
            return
        observed = self._observed[k]
        laws = (observed.law, self._law(k, exponent))
        weigh(self._cloud(k), observed.squares, float(self._floors[k]), laws, self._bank)
        self._weights_are_for = (k, exponent)

    def log_increments(self, k: int, exponent: float) -> Array:
        self._weigh(k, exponent)
        log_means = np.ravel(log_mean_weights(self._bank))[: self._outer_particles]
        # The kernels leave out the Gaussian's constant.
        added_exponent = exponent - self._observed[k].law.exponent
        return log_means - added_exponent * LOG_2PI / 2
