"""An A whose free elements are A[i, j] ~ N(0, κ₃ σ_i² / σ_j²), with κ₃ learned (Chan, 2023).

σ² are the Minnesota scales, and κ₃ has an exponential prior.
"""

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
    """An A with learned shrinkage. It is lower triangular, unless a subclass passes `free`."""

    sentence = Triangular.sentence
    _draw_rows = staticmethod(draw_triangular)

    def __init__(self, specification: Specification, free: Array | None = None) -> None:
        if free is None:
            free = np.tri(specification.K, k=-1, dtype=bool)
        super().__init__(specification, free)
        self.unknowns += (KAPPA,)

        prior_mean = specification.job.prior.impact_shrinkage_mean
        self._group = Group(
            precision=self._relative_precision * free, ratios=np.empty(0), prior_mean=prior_mean
        )
        self.prior_words = f"A with exponential shrinkage of mean {prior_mean:g}"

    def start(self, chains: Array, dates: int, key: int) -> Arrays:
        """Start every chain at A = I, with κ₃ at its prior mean."""
        kappa = np.full(len(chains), self._group.prior_mean)
        return super().start(chains, dates, key) | {KAPPA.name: kappa}

    def draw_prior(self, count: int, rng: Generator) -> Arrays:
        """Draw κ₃ (count,) from its prior, and A (count, K, K) given it."""
        kappa = rng.exponential(self._group.prior_mean, count)
        elements = rng.normal(0, self._precision(kappa) ** -0.5)
        A = np.eye(len(self.free)) + self.free * elements
        return {KAPPA.name: kappa, "A": A}

    def precision_given(self, state: Arrays) -> Array:
        return self._precision(state[KAPPA.name])

    def step(self, sweep: Sweep) -> None:
        """Draw A given κ₃, and then κ₃ given A."""
        kappa = sweep.state[KAPPA.name]
        self._draw_rows(
            sweep.design,
            self._precision(kappa) * self.free,
            sweep.coefficients,
            sweep.residuals,
            sweep.regressions,
            sweep.key("A"),
        )

        prior_means = np.zeros(self.free.shape)
        key = sweep.key(KAPPA.name)
        draw_shrinkage(sweep.state["A"], prior_means, self._group, kappa, sweep.numbers, key)

    def _precision(self, kappa: Array) -> Array:
        """Return (N, K, K): the prior precision of each element, given κ₃ (N,)."""
        return self._relative_precision / kappa[:, None, None]
