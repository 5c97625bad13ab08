"""What may be asked of a shock law. Each is a scale mixture: see `kernels/tails.py`."""

from abc import abstractmethod
from typing import Any

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.model.parts import Arrays, Part


class Shocks(Part):
    """Its `step` also draws each ω, into the sweep's `trust`."""

    sets_outliers_apart = False

    @abstractmethod
    def density(self, particles: Arrays, k: int, exponent: float) -> Any:
        """For the filters: a named tuple as `kernels/tails.py` describes, for series k."""

    @abstractmethod
    def scales(self, draws: Arrays, dates: int, numbers: Array, key: int) -> Array:
        """(S, dates, K) draws of ω from its prior, or an array that broadcasts to that."""

    @abstractmethod
    def variance(self, draws: Arrays) -> Array:
        """(S, K): the mean of ω, or an array that broadcasts to that."""

    def outlier_chances(self, draws: Arrays, squares: Array) -> Array:
        """(S, K, T), given the squared standardised shocks."""
        return np.zeros(squares.shape)
