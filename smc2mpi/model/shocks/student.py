"""Student t shocks, whose degrees of freedom ν are uniform on a range of integers.

They are not rescaled, so their variance is ν / (ν − 2).
"""

import numpy as np
from numpy.random import Generator

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.simd import in_lanes
from smc2mpi.kernels.shocks.scale_mixture import Cells
from smc2mpi.kernels.shocks.student import (
    StudentDensity,
    draw_student,
    log_constant,
    student_scales,
)
from smc2mpi.model.parts import Arrays, Unknown
from smc2mpi.model.shocks.base import Shocks
from smc2mpi.model.specification import Specification

_NU = Unknown("degrees_of_freedom", ("series",), "ν", "Degrees of freedom")


class Student(Shocks):
    """The shock law whose unknowns are each series' degrees of freedom."""

    unknowns = (_NU,)
    words = "Student t shocks"
    sentence = "The shocks have Student t tails."

    def __init__(self, specification: Specification) -> None:
        lowest = specification.job.prior.degrees_of_freedom_min
        highest = specification.job.prior.degrees_of_freedom_max
        self._K = specification.K
        self._choices = np.arange(lowest, highest + 1.0)
        self.unknowns = (_NU._replace(free=lowest < highest),)
        self.prior_words = f"degrees of freedom from {lowest} to {highest}"

    def start(self, chains: Array, dates: int, key: int) -> Arrays:
        """Start every ν at its lowest value, with the fattest tails."""
        return {_NU.name: np.full((len(chains), self._K), self._choices[0])}

    def draw_prior(self, count: int, rng: Generator) -> Arrays:
        return {_NU.name: rng.choice(self._choices, (count, self._K))}

    def draw(self, cells: Cells, state: Arrays, key: int) -> None:
        draw_student(cells, self._choices, state[_NU.name], key)

    def density(self, particles: Arrays, k: int, exponent: float) -> StudentDensity:
        # There are far fewer choices of ν than particles, so the terms are tabulated by choice.
        constants = [log_constant(nu, exponent) for nu in self._choices]
        powers = -(self._choices + exponent) / 2
        slopes = exponent / self._choices
        table = np.array([constants, powers, slopes], np.float32)

        choice_of_particle = (particles[_NU.name][:, k] - self._choices[0]).astype(int)
        return StudentDensity(exponent, terms=in_lanes(table[:, choice_of_particle]))

    def draw_scales(self, draws: Arrays, dates: int, numbers: Array, key: int) -> Array:
        return student_scales(draws[_NU.name], dates, numbers, key)

    def draw_scales_given(self, draws: Arrays, squares: Array, numbers: Array, key: int) -> Array:
        """1 / ω is Gamma((ν + 1) / 2, rate (ν + s) / 2): the prior for ν + 1, rescaled."""
        nu = draws[_NU.name]
        under_prior = student_scales(nu + 1, squares.shape[2], numbers, key).swapaxes(1, 2)
        return under_prior * (nu[:, :, None] + squares) / (nu[:, :, None] + 1)

    def variance(self, draws: Arrays) -> Array:
        nu = draws[_NU.name]
        return nu / (nu - 2)
