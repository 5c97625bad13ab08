"""What the parts share while they update a rank's chains: the state, the data and work arrays.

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
from smc2mpi.kernels.mean.shrinkage import Columns
from smc2mpi.kernels.mean.structural_rows import draw_structural_rows, make_regressions
from smc2mpi.kernels.observation.system import System, make_system
from smc2mpi.kernels.shocks.scale_mixture import Cells
from smc2mpi.kernels.volatility.csmc import Cloud, csmc, make_cloud
from smc2mpi.kernels.volatility.gaussian_approximation import Workspace, make_workspace
from smc2mpi.kernels.volatility.hamiltonian import NEARLY_HALF_TURN, QUARTER_TURN
from smc2mpi.kernels.volatility.paths import Paths, Rows, empty_lanes, fill_lanes
from smc2mpi.model.particles import Particles
from smc2mpi.model.sample import Observations


class Tuning(NamedTuple):
    """How a sweep is tuned. No setting changes the posterior."""

    correlation: float = 0.0  # of a Gaussian draw with the last; below 0 is over-relaxation
    period: int = 1  # CSMC and the slower extra moves are each made in one sweep of so many
    collapse_period: int = 3  # and so is the move that integrates latent cells out
    leaps: int = QUARTER_TURN  # of the Hamiltonian move


PLAIN = Tuning()
# A mostly latent series, its coefficients and its volatility hold each other in place. Strong
# over-relaxation of all three lets them travel together. The same holds for a shadow rate.
_CORRELATION_WITH_LATENT_SERIES = -0.9
# The paths then mix faster than the own lags do, so their other moves can come less often.
_LEAST_PATH_PERIOD_WITH_LATENT_SERIES = 2


class _LaneGroup(NamedTuple):
    """LANES (chain, series) pairs whose volatility paths are updated side by side."""

    pairs: Array  # (LANES,): chain · K + series
    paths: Paths


class Sweep:
    """The C chains of a rank, and all that a part needs to update them.

    Between sweeps `residuals` are a function of the state, and nothing else is kept.

    Attributes:
        state: The chains' unknowns.
        floors: (K,), what rounding adds to each shock's variance.
        ceilings: The sums of latent cells that are known to be at most their values.
        numbers: (C,), the chains' numbers, which name their random streams.
        log_lambda: (C, K, padded T). The state's paths are a view of it.
        residuals: (C, K, padded T), the structural residuals r = A (y − Π z).
        scaled_exponents: (C, K, padded T), each observation's exponent γ over its shock's scale ω.
        stretched_columns: Those of the shrinkage moves, once the mean has chosen them.
    """

    def __init__(
        self,
        observations: Observations,
        floors: Array,
        settings: KernelSettings,
        start: Particles,
        numbers: Array,
        guide: Guide | None = None,
        tuning: Tuning = PLAIN,
    ) -> None:
        """The chains begin at a copy of `start`. With a `guide`, AΠ is drawn iteratively."""
        self.settings = settings
        self.floors = floors
        self.ceilings = observations.ceilings
        self.numbers = numbers
        self.tuning = tuning
        self._observations = observations
        self._guide = guide
        self._lane_groups: list[_LaneGroup] = []
        self.stretched_columns: dict[float, Columns] = {}

        self.dates = len(observations.exponents)
        self._path_period = tuning.period
        has_latent_series = len(self.mostly_latent) > 0 or len(self.ceilings.values) > 0
        if has_latent_series and settings.extra_moves:
            self._path_period = max(tuning.period, _LEAST_PATH_PERIOD_WITH_LATENT_SERIES)
            self.tuning = tuning._replace(
                correlation=_CORRELATION_WITH_LATENT_SERIES, leaps=NEARLY_HALF_TURN
            )
        self.design = observations.design()
        self.regressions = make_regressions(self.design, numbers, self.tuning.correlation)

        shape = self.regressions.weights.shape
        self.log_lambda = aligned_zeros(shape)
        self.residuals = aligned_zeros(shape)
        self.scaled_exponents = aligned_zeros(shape)
        self.scaled_exponents[:] = self.design.exponents

        unpadded_paths = self.log_lambda[:, :, : self.dates]
        unpadded_paths[:] = start["log_lambda"]
        self.state = start.copied().but(log_lambda=unpadded_paths)
        self.coefficients = self.state.coefficients
        self.refresh_residuals()

    def begin(self, key: int) -> None:
        """Open a sweep with this key. Until `weigh`, the regressions' weights are 1 / (λ + c)."""
        self._key = key
        self._keys: dict[str, int] = {}
        precisions(self.log_lambda, self.floors, self.regressions.weights)

    def key(self, purpose: str) -> int:
        """Return this sweep's key for the random numbers of one purpose."""
        if purpose not in self._keys:
            self._keys[purpose] = derive_key(self._key, purpose)
        return self._keys[purpose]

    def makes_occasional_move(self, turn: int) -> bool:
        """Say whether this sweep makes the occasional move numbered `turn`.

        The sweep's key decides, so the choice is random and does not depend on the state.
        """
        return (self._key - turn) % self.tuning.period == 0

    def makes_path_move(self, turn: int) -> bool:
        """Say the same of an occasional move of the volatility paths."""
        return (self._key - turn) % self._path_period == 0

    def weigh(self) -> None:
        """Give each observation its weight in the Gaussian blocks: γ / (ω (λ + c))."""
        np.multiply(self.regressions.weights, self.scaled_exponents, out=self.regressions.weights)

    def refresh_residuals(self) -> None:
        """Compute the residuals anew from the state."""
        structural_residuals(self.design, self.coefficients, self.residuals)

    @cached_property
    def cells(self) -> Cells:
        """The arrays by observation that a shock law's step works on."""
        last_exponents = self._observations.exponents[-1].copy()
        return Cells(
            self.residuals,
            self.regressions.weights,
            self.scaled_exponents,
            last_exponents,
            self.dates,
            self.numbers,
        )

    def rows(self, persistence: Array, means: Array) -> Rows:
        """Return the state with a row for each (chain, series) pair.

        The arguments are (C, K), or broadcast to it. Arrays of the state are passed on as views,
        so that a kernel can update them.
        """
        shape = self.state["Phi"].shape
        padded_dates = self.log_lambda.shape[2]

        def by_pair(values: Array) -> Array:
            if values.shape != shape:
                values = values + np.zeros(shape)
            return values.reshape(-1)

        return Rows(
            self.log_lambda.reshape(-1, padded_dates),
            self.residuals.reshape(-1, padded_dates),
            self.scaled_exponents.reshape(-1, padded_dates),
            by_pair(self.state["Phi"]),
            by_pair(persistence),
            by_pair(means),
            by_pair(self.floors),
        )

    def paths(self, rows: Rows, initial_variance: float) -> Iterator[Paths]:
        """Yield the pairs' paths, LANES at a time. What is done to each goes into the state."""
        if not self._lane_groups:
            self._lane_groups = self._make_lane_groups(initial_variance)
        for group in self._lane_groups:
            fill_lanes(group.paths, group.pairs, rows)
            yield group.paths
            empty_lanes(group.paths, group.pairs, rows)

    def _make_lane_groups(self, initial_variance: float) -> list[_LaneGroup]:
        """Deal the pairs out to lanes. Spare lanes repeat the last pair."""
        K = len(self.floors)
        pair_count = len(self.numbers) * K

        # `fill_lanes` sets these for one group after another, so all groups share them.
        log_lambda = aligned_zeros((self.dates, LANES))
        squares = aligned_zeros((self.dates, LANES))
        Phi = aligned_zeros((LANES,))
        persistence = aligned_zeros((LANES,))
        floors = aligned_zeros((LANES,))

        groups = []
        for first in range(0, pair_count, LANES):
            pairs = np.minimum(np.arange(first, first + LANES), pair_count - 1)
            chains, series = np.divmod(pairs, K)
            exponents = aligned_zeros((self.dates, LANES))
            exponents[:] = self._observations.exponents[:, series]
            stream_numbers = self.numbers[chains] * K + series
            paths = Paths(
                log_lambda,
                squares,
                exponents,
                Phi,
                persistence,
                floors,
                stream_numbers,
                initial_variance,
                floored=bool(self.floors.any()),
            )
            groups.append(_LaneGroup(pairs, paths))
        return groups

    @cached_property
    def regressor_moments(self) -> tuple[Array, Array]:
        """The regressors' means and variances. Empty cells count as 0, to depend on no chain."""
        design = self._observations.design()
        regressors = design.series[design.regressors[:-1, None] + np.arange(self.dates)]
        return regressors.mean(axis=1), regressors.var(axis=1)

    @cached_property
    def workspace(self) -> Workspace:
        """The work arrays of the Metropolis moves of the volatility paths."""
        return make_workspace(self.dates)

    @cached_property
    def solver(self) -> Solver:
        """The work arrays of the iterative draw."""
        return make_solver(self.design, self.dates)

    @cached_property
    def latent_system(self) -> System | None:
        """The work arrays of the draw of the latent cells, if there are any."""
        cells = self._observations.cells
        if len(cells.dates) == 0:
            return None
        K, padded_dates = self.design.exponents.shape
        return make_system(
            cells, self._observations.combinations, K, self.design.lags, padded_dates
        )

    @cached_property
    def mostly_latent(self) -> Array:
        """The series with latent cells at half the dates or more, and no floor under λ."""
        counts = np.bincount(self._observations.cells.series, minlength=len(self.floors))
        return np.flatnonzero((2 * counts >= self.dates) & (self.floors == 0))

    @cached_property
    def published_regressor_means(self) -> Array:
        """The regressors' means, each series' taken from what is published of it."""
        observations = self._observations
        lagged_means = np.tile(observations.published_means(), self.design.lags)
        return np.concatenate([observations.deterministic.mean(axis=0), lagged_means])

    @cached_property
    def _cloud(self) -> Cloud:
        return make_cloud(self.dates, self.settings.particles, self.settings.backward_sampling)

    # The paper's two main blocks, which its baseline replaces.

    def draw_Pi(self, prior: CoefficientPrior) -> None:
        """Draw Π, a row of AΠ at a time. The residuals are then stale until A is drawn."""
        key = self.key("Pi")
        if self._guide is None:
            draw_structural_rows(
                self.design, prior, self.coefficients, self.residuals, self.regressions, key
            )
        else:
            draw_rows_iteratively(
                self.design,
                prior,
                self.coefficients,
                self.residuals,
                self.regressions,
                self._guide,
                self.solver,
                key,
            )

    def draw_paths(self, paths: Paths) -> None:
        """Draw the log-volatility paths by conditional SMC."""
        csmc(paths, self._cloud, self.key("paths"))
