"""The interface of a shock law.

Each law is a scale mixture of Gaussians, ε = √ω · N(0, 1). `kernels/shocks/scale_mixture.py` says
how the samplers use that. Below, S is a number of posterior draws.
"""

from abc import abstractmethod
from typing import Any

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.shocks.scale_mixture import Cells
from smc2mpi.model.parts import Arrays, Part
from smc2mpi.model.sweep import Sweep


class Shocks(Part):
    """The part of a model that owns the law of the standardised shocks ε."""

    sets_outliers_apart = False  # whether `outlier_probabilities` means anything

    def step(self, sweep: Sweep) -> None:
        """Draw the law's unknowns and every ω of a sweep's chains."""
        self.draw(sweep.cells, sweep.state, sweep.key("shocks"))

    @abstractmethod
    def draw(self, cells: Cells, state: Arrays, key: int) -> None:
        """Update the law's unknowns in `state`, draw each ω, and put γ / ω in `cells`."""

    @abstractmethod
    def density(self, particles: Arrays, k: int, exponent: float) -> Any:
        """Return the density of shock k with ω integrated out, with a particle in each lane.

        It is a named tuple whose method `log_density` compiled code can call.
        """

    @abstractmethod
    def draw_scales(self, draws: Arrays, dates: int, numbers: Array, key: int) -> Array:
        """Return (S, dates, K) draws of ω from its prior, or an array that broadcasts to that."""

    @abstractmethod
    def draw_scales_given(self, draws: Arrays, squares: Array, numbers: Array, key: int) -> Array:
        """Draw ω given the standardised `squares` (S, K, dates), or what broadcasts to that."""

    @abstractmethod
    def variance(self, draws: Arrays) -> Array:
        """Return (S, K): the variance of ε, which is E[ω]; or an array that broadcasts to that."""

    def outlier_probabilities(self, draws: Arrays, squares: Array) -> Array:
        """Return (S, K, T): the probability that each shock is an outlier, given its square ε²."""
        return np.zeros(squares.shape)
