"""Standard normal shocks, as in the paper."""

import numpy as np
from numpy.random import Generator

from smc2mpi.arrays import Array
from smc2mpi.kernels.shocks.scale_mixture import Cells, GaussianDensity
from smc2mpi.model.parts import Arrays
from smc2mpi.model.shocks.base import Shocks
from smc2mpi.model.specification import Specification


class Gaussian(Shocks):
    """The shock law with no unknowns, in which every ω is 1."""

    def __init__(self, specification: Specification) -> None:
        """Take the argument of every part, of which this one needs nothing."""

    def start(self, chains: Array, dates: int, key: int) -> Arrays:
        return {}

    def draw_prior(self, count: int, rng: Generator) -> Arrays:
        return {}

    def draw(self, cells: Cells, state: Arrays, key: int) -> None:
        """Do nothing: the weight factors γ / ω start at γ, and stay there."""

    def density(self, particles: Arrays, k: int, exponent: float) -> GaussianDensity:
        return GaussianDensity(exponent)

    def draw_scales(self, draws: Arrays, dates: int, numbers: Array, key: int) -> Array:
        return np.ones(1)

    def draw_scales_given(self, draws: Arrays, squares: Array, numbers: Array, key: int) -> Array:
        return np.ones(1)

    def variance(self, draws: Arrays) -> Array:
        return np.ones(1)
