"""Standard normal shocks, as in the paper."""

import numpy as np
from numpy.random import Generator

from smc2mpi.arrays import Array
from smc2mpi.kernels.shocks.scale_mixture import Cells, GaussianDensity
from smc2mpi.model.parts import Arrays
from smc2mpi.model.shocks.base import Shocks
from smc2mpi.model.specification import Specification


class Gaussian(Shocks):
    def __init__(self, specification: Specification) -> None:
        """It has no constants."""

    def start(self, chains: Array, dates: int, key: int) -> Arrays:
        return {}

    def draw_prior(self, count: int, rng: Generator) -> Arrays:
        return {}

    def draw(self, cells: Cells, state: Arrays, key: int) -> None:
        """Every ω stays 1."""

    def density(self, particles: Arrays, k: int, exponent: float) -> GaussianDensity:
        return GaussianDensity(exponent)

    def scales(self, draws: Arrays, dates: int, numbers: Array, key: int) -> Array:
        return np.ones(1)

    def variance(self, draws: Arrays) -> Array:
        return np.ones(1)
