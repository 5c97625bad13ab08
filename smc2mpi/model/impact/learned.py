"""A triangular A whose elements are N(0, κ₃ σ_i² / σ_j²), with κ₃ learned (Chan, 2023)."""

import numpy as np
from numpy.random import Generator

from smc2mpi.arrays import Array
from smc2mpi.kernels.impact.rows import draw_triangular
from smc2mpi.kernels.mean.shrinkage import Group, draw_shrinkage
from smc2mpi.model.impact.base import Impact
from smc2mpi.model.impact.triangular import Triangular
from smc2mpi.model.parts import Arrays, Unknown
from smc2mpi.model.specification import Specification
from smc2mpi.model.sweep import Sweep

KAPPA = Unknown("impact_shrinkage", (), "κ₃", "Prior variance of A's elements")


class LearnedImpact(Impact):
    sentence = Triangular.sentence
    _draw = staticmethod(draw_triangular)

    def __init__(self, specification: Specification, free: Array | None = None) -> None:
        free = np.tri(specification.K, k=-1, dtype=bool) if free is None else free
        super().__init__(specification, free)
        self.unknowns += (KAPPA,)
        prior_mean = specification.job.prior.impact_shrinkage_mean
        self._group = Group(self._relative_precision * free, np.empty(0), prior_mean)
        self.prior_words = f"A with exponential shrinkage of mean {prior_mean:g}"

    def start(self, chains: Array, dates: int, key: int) -> Arrays:
        kappa = np.full(len(chains), self._group.prior_mean)
        return super().start(chains, dates, key) | {KAPPA.name: kappa}

    def draw_prior(self, count: int, rng: Generator) -> Arrays:
        draws = {KAPPA.name: rng.exponential(self._group.prior_mean, count)}
        elements = rng.normal(0, self._precision(draws) ** -0.5)
        return draws | {"A": np.eye(len(self.free)) + self.free * elements}

    def _precision(self, state: Arrays) -> Array:
        return self._relative_precision / state[KAPPA.name][:, None, None]

    def step(self, sweep: Sweep) -> None:
        state, work, zero = sweep.state, sweep.regressions, np.zeros(self.free.shape)
        precision, key = self._precision(state), sweep.key("A")
        self._draw(sweep.design, precision, sweep.coefficients, sweep.residuals, work, key)
        kappa, key = state[KAPPA.name], sweep.key(KAPPA.name)
        draw_shrinkage(state["A"], zero, self._group, kappa, sweep.numbers, key)
