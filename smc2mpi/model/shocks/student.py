"""Student t shocks, not rescaled, with degrees of freedom uniform on a range of integers."""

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

_NU = "degrees_of_freedom"


class Student(Shocks):
    unknowns = (Unknown(_NU, ("series",), "ν", "Degrees of freedom"),)
    words, sentence = "Student t shocks", "The shocks have Student t tails."

    def __init__(self, specification: Specification) -> None:
        settings, self._K = specification.job.prior, specification.K
        low, high = settings.degrees_of_freedom_min, settings.degrees_of_freedom_max
        self._choices = np.arange(low, high + 1.0)
        self.unknowns = (self.unknowns[0]._replace(free=low < high),)
        self.prior_words = f"degrees of freedom from {low} to {high}"

    def start(self, chains: Array, dates: int, key: int) -> Arrays:
        return {_NU: np.full((len(chains), self._K), self._choices[0])}

    def draw_prior(self, count: int, rng: Generator) -> Arrays:
        return {_NU: rng.choice(self._choices, (count, self._K))}

    def draw(self, cells: Cells, state: Arrays, key: int) -> None:
        draw_student(cells, self._choices, state[_NU], key)

    def density(self, particles: Arrays, k: int, exponent: float) -> StudentDensity:
        nu = self._choices
        terms = [[log_constant(n, exponent) for n in nu], -(nu + exponent) / 2, exponent / nu]
        which = (particles[_NU][:, k] - nu[0]).astype(int)
        return StudentDensity(exponent, in_lanes(np.array(terms, np.float32)[:, which]))

    def scales(self, draws: Arrays, dates: int, numbers: Array, key: int) -> Array:
        return student_scales(draws[_NU], dates, numbers, key)

    def variance(self, draws: Arrays) -> Array:
        return draws[_NU] / (draws[_NU] - 2)
