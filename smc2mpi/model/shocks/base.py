"""What may be asked of a shock law. Each is a scale mixture: see `kernels/shocks/`."""

from abc import abstractmethod
from typing import Any

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.shocks.scale_mixture import Cells
from smc2mpi.model.parts import Arrays, Part
from smc2mpi.model.sweep import Sweep


class Shocks(Part):
    sets_outliers_apart = False

    def step(self, sweep: Sweep) -> None:
        self.draw(sweep.cells, sweep.state, sweep.key("shocks"))

    @abstractmethod
    def draw(self, cells: Cells, state: Arrays, key: int) -> None:
        """Update its unknowns in `state`, and draw each ω into the cells' `trust`."""

    @abstractmethod
    def density(self, particles: Arrays, k: int, exponent: float) -> Any:
        """Series k's density for the filters: see `kernels/shocks/scale_mixture.py`."""

    @abstractmethod
    def scales(self, draws: Arrays, dates: int, numbers: Array, key: int) -> Array:
        """(S, dates, K) draws of ω from its prior, or an array that broadcasts to that."""

    @abstractmethod
    def variance(self, draws: Arrays) -> Array:
        """(S, K): the mean of ω, or an array that broadcasts to that."""

    def outlier_chances(self, draws: Arrays, squares: Array) -> Array:
        """(S, K, T), given the squared standardised shocks."""
        return np.zeros(squares.shape)
