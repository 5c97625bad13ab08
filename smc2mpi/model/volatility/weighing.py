"""Weighing clouds of log λ by the residuals' density under the shock law."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.simd import in_lanes
from smc2mpi.kernels.filters.bootstrap import LOG_2PI, log_mean_weights, make_bank, weigh
from smc2mpi.model.particles import Particles
from smc2mpi.model.shocks.base import Shocks


class Weighing(ABC):
    """The part of a `Likelihood` that is the same for every volatility law."""

    def __init__(
        self, numbers: Array, inner: int, shocks: Shocks, floors: Array, multinomial: bool = False
    ) -> None:
        self._count, self._shocks, self._floors = len(numbers), shocks, floors
        self._bank = make_bank(in_lanes(numbers), inner, multinomial)
        self._observed: dict[int, tuple[Array, Any]] = {}
        self._weighed: tuple[int, float] | None = None  # what the bank's log weights are for

    def _begin(self, particles: Particles) -> None:
        self._parameters = {u.name: particles[u.name] for u in self._shocks.unknowns}

    @abstractmethod
    def _cloud(self, k: int) -> Array:
        """(groups, N, LANES)."""

    def _law(self, k: int, exponent: float) -> Any:
        return self._shocks.density(self._parameters, k, float(exponent))

    def observe(self, k: int, residuals: Array, reached: float) -> None:
        self._observed[k], self._weighed = (in_lanes(residuals**2), self._law(k, reached)), None

    def _weigh(self, k: int, exponent: float) -> None:
        if self._weighed != (k, exponent):
            squares, before = self._observed[k]
            laws = before, self._law(k, exponent)
            weigh(self._cloud(k), squares, float(self._floors[k]), laws, self._bank)
            self._weighed = k, exponent

    def log_increments(self, k: int, exponent: float) -> Array:
        self._weigh(k, exponent)
        constant = (exponent - self._observed[k][1].exponent) * LOG_2PI / 2
        return np.ravel(log_mean_weights(self._bank))[: self._count] - constant
