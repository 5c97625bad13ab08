"""A unit lower triangular A with Gaussian elements: the paper's Cholesky form."""

from copy import copy
from typing import Self

import numpy as np
from numpy.random import Generator

from smc2mpi.arrays import Array
from smc2mpi.kernels.impact.rows import draw_triangular
from smc2mpi.model.impact.base import Impact
from smc2mpi.model.parts import Arrays
from smc2mpi.model.specification import Specification
from smc2mpi.model.sweep import Sweep

_VAGUE = 4.0  # a prior variance


class Triangular(Impact):
    sentence = "The errors are combinations of independent structural shocks, in Cholesky order."

    def __init__(self, specification: Specification) -> None:
        super().__init__(specification, np.tri(specification.K, k=-1, dtype=bool))
        variance, units = specification.job.prior.a_variance, specification.units
        self.precision = units / units[:, None] / variance
        self._added = np.maximum(self._relative_precision - self.precision, 0)
        if variance > _VAGUE and self._added[self.free].any():
            self.startup_dates = 2 * specification.K + 6  # A row's posterior then has light tails.
        self.prior_words = f"A N(0, {variance:g})"

    def draw_prior(self, count: int, rng: Generator) -> Arrays:
        elements = rng.normal(0, self.precision**-0.5, (count, *self.free.shape))
        return {"A": np.eye(len(self.free)) + self.free * elements}

    def step(self, sweep: Sweep) -> None:
        state, work = sweep.coefficients, sweep.regressions
        precision = self.precision[None]
        draw_triangular(sweep.design, precision, state, sweep.residuals, work, sweep.key("A"))

    def narrowed(self, share: float) -> Self:
        narrow = copy(self)
        narrow.precision = self.precision + share * self._added
        return narrow

    def log_narrowing(self, particles: Arrays, share: float) -> Array:
        precision = (self.precision + share * self._added)[self.free]
        squares = np.ascontiguousarray(particles["A"][:, self.free]) ** 2
        return (np.log(precision) - precision * squares).sum(axis=1) / 2
