"""A unit lower triangular A with Gaussian elements: the paper's Cholesky form (section 2.3)."""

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

_VAGUE_VARIANCE = 4.0  # A prior variance above it counts as vague.


class Triangular(Impact):
    """An A whose elements below the diagonal are independent N(0, `prior.a_variance`).

    If that prior is vague, a run that starts from the prior takes its first 2K + 6 dates under a
    narrower one, in which A[i, j] has the variance σ_i² / σ_j² wherever that is smaller. After so
    many dates a row's posterior has light tails, and the run tempers its way to the stated prior.
    """

    sentence = "The errors are combinations of independent structural shocks, in Cholesky order."

    def __init__(self, specification: Specification) -> None:
        below_diagonal = np.tri(specification.K, k=-1, dtype=bool)
        super().__init__(specification, free=below_diagonal)

        variance = specification.job.prior.a_variance
        units = specification.units
        self.precision = units / units[:, None] / variance  # (K, K)
        self.prior_words = f"A N(0, {variance:g})"

        self._narrowing_precision = np.maximum(self._relative_precision - self.precision, 0)
        if variance > _VAGUE_VARIANCE and self._narrowing_precision[self.free].any():
            self.startup_dates = 2 * specification.K + 6

    def draw_prior(self, count: int, rng: Generator) -> Arrays:
        """Draw A (count, K, K) from its prior."""
        elements = rng.normal(0, self.precision**-0.5, (count, *self.free.shape))
        return {"A": np.eye(len(self.free)) + self.free * elements}

    def precision_given(self, state: Arrays) -> Array:
        return self.precision[None]

    def step(self, sweep: Sweep) -> None:
        """Draw A row by row: the paper's step 1."""
        draw_triangular(
            sweep.design,
            self.precision_given(sweep.state),
            sweep.coefficients,
            sweep.residuals,
            sweep.regressions,
            sweep.key("A"),
        )

    def narrowed(self, share: float) -> Self:
        """Return a copy whose prior is the stated one at `share` 0, and the narrow one at 1."""
        narrow = copy(self)
        narrow.precision = self._narrowed_precision(share)
        return narrow

    def log_narrowing(self, particles: Arrays, share: float) -> Array:
        """Return (N,): the log prior density of A under `narrowed(share)`, up to a constant."""
        precision = self._narrowed_precision(share)[self.free]
        # Contiguous, so that a particle's terms are summed in the same order whatever N is.
        squares = np.ascontiguousarray(particles["A"][:, self.free]) ** 2
        return (np.log(precision) - precision * squares).sum(axis=1) / 2

    def _narrowed_precision(self, share: float) -> Array:
        return self.precision + share * self._narrowing_precision
