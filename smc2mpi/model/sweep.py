"""What the parts share while they update a rank's chains: the state, the data and room to work.

Chains share vector lanes and working memory but no random numbers, so a chain's draws do not
depend on which others are beside it.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.job.settings import KernelSettings
from smc2mpi.kernels.base.random import derive_key
from smc2mpi.kernels.base.simd import LANES, aligned_zeros
from smc2mpi.kernels.mean.conjugate_gradient import (
    Guide,
    Solver,
    draw_rows_iteratively,
    make_solver,
)
from smc2mpi.kernels.mean.design import precisions, structural_residuals
from smc2mpi.kernels.mean.row_prior import CoefficientPrior
from smc2mpi.kernels.mean.structural_rows import draw_structural_rows, make_regressions
from smc2mpi.kernels.shocks.scale_mixture import Cells
from smc2mpi.kernels.volatility.csmc import Cloud, csmc, make_cloud
from smc2mpi.kernels.volatility.gaussian_approximation import Workspace, make_workspace
from smc2mpi.kernels.volatility.paths import Paths, Rows, empty_lanes, fill_lanes
from smc2mpi.model.particles import Particles
from smc2mpi.model.sample import Observations


class Pace(NamedTuple):
    """How a sweep is tuned. Each leaves the posterior as it is."""

    memory: float = 0.0  # below 0, the Gaussian blocks are over-relaxed
    turns: int = 1  # CSMC and the slower extra moves are each made in one sweep of so many


PLAIN = Pace()


class Sweep:
    """The chains with the given numbers, from `start`. `floors` (K,) add to the variances.

    Between sweeps `residuals` are a function of the state, and nothing else is kept.
    """

    def __init__(
        self,
        observations: Observations,
        floors: Array,
        settings: KernelSettings,
        start: Particles,
        numbers: Array,
        guide: Guide | None = None,
        pace: Pace = PLAIN,
    ) -> None:
        """With a `guide`, the rows of AΠ are drawn iteratively."""
        self.settings, self.floors, self.numbers = settings, floors, numbers
        self.design, self.dates = observations.design(), len(observations.exponents)
        self.regressions = make_regressions(self.design, numbers, pace.memory)
        # All are (chains, K, padded T). Trust is γ / ω: the exponent over the shock's scale.
        shape = self.regressions.weights.shape
        self.log_lambda, self.residuals, self.trust = aligned_zeros((3, *shape))
        self.log_lambda[:, :, : self.dates], self.trust[:] = (
            start["log_lambda"],
            self.design.exponents,
        )
        self.state = start.copied().but(log_lambda=self.log_lambda[:, :, : self.dates])
        self.coefficients, self._observations = self.state.coefficients, observations
        self._guide, self.pace = guide, pace
        self._groups: list[tuple[Array, Paths]] = []
        self.refresh_residuals()

    def begin(self, key: int) -> None:
        """Until `weigh`, the regressions' weights are 1 / (λ + c)."""
        self._key, self._keys = key, dict[str, int]()
        precisions(self.log_lambda, self.floors, self.regressions.weights)

    def key(self, purpose: str) -> int:
        if purpose not in self._keys:
            self._keys[purpose] = derive_key(self._key, purpose)
        return self._keys[purpose]

    def is_turn(self, turn: int) -> bool:
        return (self._key - turn) % self.pace.turns == 0

    def weigh(self) -> None:
        """Give each observation its weight in the Gaussian blocks."""
        np.multiply(self.regressions.weights, self.trust, out=self.regressions.weights)

    def refresh_residuals(self) -> None:
        structural_residuals(self.design, self.coefficients, self.residuals)

    @cached_property
    def cells(self) -> Cells:
        weights, last = self.regressions.weights, self._observations.exponents[-1].copy()
        return Cells(self.residuals, weights, self.trust, last, self.dates, self.numbers)

    def rows(self, persistence: Array, means: Array) -> Rows:
        """The state by (chain, series) pair. The arguments are (chains, K), or broadcast to it."""
        Phi, padded = self.state["Phi"], self.log_lambda.shape[2]
        by_date = (a.reshape(-1, padded) for a in (self.log_lambda, self.residuals, self.trust))
        by_pair = (  # Views of the state's own arrays, which a kernel may update.
            (a if a.shape == Phi.shape else a + np.zeros(Phi.shape)).reshape(-1)
            for a in (Phi, persistence, means, self.floors)
        )
        return Rows(*by_date, *by_pair)

    def paths(self, rows: Rows, initial_variance: float) -> Iterator[Paths]:
        """The pairs, LANES at a time. What is done to each goes into the state."""
        self._groups = self._groups or list(self._lane_groups(initial_variance))
        for chosen, paths in self._groups:
            fill_lanes(paths, chosen, rows)
            yield paths
            empty_lanes(paths, chosen, rows)

    def _lane_groups(self, initial_variance: float) -> Iterator[tuple[Array, Paths]]:
        """Spare lanes repeat the last pair."""
        K, pairs = len(self.floors), len(self.numbers) * len(self.floors)
        log_lambda, squares = aligned_zeros((2, self.dates, LANES))
        Phi, persistence, floors = aligned_zeros((3, LANES))
        for first in range(0, pairs, LANES):
            chosen = np.minimum(np.arange(first, first + LANES), pairs - 1)
            exponents = aligned_zeros((self.dates, LANES))
            exponents[:] = self._observations.exponents[:, chosen % K]
            numbers = self.numbers[chosen // K] * K + chosen % K
            arrays = log_lambda, squares, exponents, Phi, persistence, floors, numbers
            yield chosen, Paths(*arrays, initial_variance, bool(self.floors.any()))

    @cached_property
    def regressor_moments(self) -> tuple[Array, Array]:
        """Their means and variances, with empty cells at 0 so that they depend on no chain."""
        design = self._observations.design()
        regressors = design.series[design.regressors[:-1, None] + np.arange(self.dates)]
        return regressors.mean(axis=1), regressors.var(axis=1)

    @cached_property
    def workspace(self) -> Workspace:
        return make_workspace(self.dates)

    @cached_property
    def solver(self) -> Solver:
        return make_solver(self.design, self.dates)

    @cached_property
    def _cloud(self) -> Cloud:
        return make_cloud(self.dates, self.settings.particles, self.settings.backward_sampling)

    # The paper's two main blocks, which its baseline replaces.

    def draw_Pi(self, prior: CoefficientPrior) -> None:
        """It leaves the residuals out of date, for the draw of A to renew."""
        state, work = self.coefficients, self.regressions
        given = self.design, prior, state, self.residuals, work
        if self._guide is None:
            draw_structural_rows(*given, self.key("Pi"))
        else:
            draw_rows_iteratively(*given, self._guide, self.solver, self.key("Pi"))

    def draw_paths(self, paths: Paths) -> None:
        csmc(paths, self._cloud, self.key("paths"))
