"""The data in the order it is assimilated, and what a posterior conditions on at each point.

Cells are counted date by date and within a date equation by equation: cell (t, k) is step
t · K + k. Each has an exponent on its density: 1 once seen, 0 before, and in between while it is
tempered in. An empty cell that later ones depend on is latent. Those that end the last date are
never reached, which is the paper's exact truncation of a ragged edge.

With a full A every equation involves every cell of its date, so a date's K cells come in together.
Its empty ones start from Gaussian pseudo-priors, called anchors, which fade out as the date's
exponent rises.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.simd import LANES, aligned_zeros
from smc2mpi.kernels.mean.design import Coefficients, Design, structural_residuals
from smc2mpi.kernels.observation.latent import LatentCells

_RECENT = 25  # values, from which an anchor is made


class Observations(NamedTuple):
    """What a sweep conditions on: T dates after p initial rows."""

    values: Array  # (p + T, K); a latent cell holds its base
    exponents: Array  # (T, K)
    cells: LatentCells
    deterministic: Array  # (T, d): the intercept's ones, and the exogenous regressors

    def design(self, first: int = 0) -> Design:
        """Lay out the regressions of the dates from `first` on, as the kernels read them.

        The kernels never form a matrix of regressors. They read one flat array, made of rows of
        equal width:

            K rows    a series each: its p initial values, then its dates
            d rows    a deterministic regressor each: its dates
            1 row     spare, for a kernel's own response

        A response or a regressor is then known by the position at which its dates begin. Lag l of
        a series begins l places before the series' response does.
        """
        values = self.values[first:]
        rows, K = values.shape
        dates = len(self.exponents) - first
        lags = rows - dates
        terms = self.deterministic.shape[1]
        padded_dates = math.ceil(dates / LANES) * LANES
        width = lags + padded_dates

        series = aligned_zeros((K + terms + 1, width))
        series[:K, :rows] = values.T
        series[K : K + terms, :dates] = self.deterministic[first:].T
        exponents = aligned_zeros((K, padded_dates))
        exponents[:, :dates] = self.exponents[first:].T

        response_starts = np.arange(K) * width + lags
        term_starts = (K + np.arange(terms)) * width
        lag_starts = response_starts - np.arange(1, lags + 1)[:, None]  # (p, K)
        spare_start = (K + terms) * width

        # A latent cell from before the initial rows goes to the spare row, where nothing reads it.
        cell_dates = self.cells.dates - first
        cell_positions = np.where(
            cell_dates >= -lags, response_starts[self.cells.series] + cell_dates, spare_start
        )
        return Design(
            series=series.ravel(),
            regressors=np.concatenate([term_starts, lag_starts.ravel(), [spare_start]]),
            responses=response_starts,
            exponents=exponents,
            cells=cell_positions,
            bases=self.values[lags + self.cells.dates, self.cells.series],
            loadings=self.cells.loadings,
            lags=lags,
        )

    def residuals(self, state: Coefficients, first: int = 0) -> Array:
        """Return r = A (y − Π z) for the dates from `first` on: (particles, K, T − first)."""
        design = self.design(first)
        padded = np.empty((len(state.A), *design.exponents.shape))
        structural_residuals(design, state, padded)
        return padded[:, :, : len(self.exponents) - first]


class Anchor(NamedTuple):
    """The Gaussian pseudo-prior of an empty cell."""

    mean: float
    variance: float


class Sample:
    """A table of p + T rows, NaN where empty. The first p rows are complete.

    Attributes:
        by_date: Whether the K cells of a date come in together, as under a full A.
        width: The number of cells that come in together.
        gaps: The steps of the empty cells. A particle has one latent value for each.
        steps: The number of cells that the samplers reach.
        settled: The number of steps that stay as they are when a release only fills the last date.
    """

    def __init__(
        self, values: Array, lags: int, deterministic: Array | None = None, by_date: bool = False
    ) -> None:
        """`deterministic` is for the T dates and any ahead of them; by default an intercept."""
        self.values = values
        self.lags = lags
        self.dates = len(values) - lags
        self.K = values.shape[1]
        self.deterministic = np.ones((self.dates, 1)) if deterministic is None else deterministic
        self.by_date = by_date
        self.width = self.K if by_date else 1

        is_empty = np.isnan(values[lags:]).ravel()
        self.gaps = np.flatnonzero(is_empty)
        if by_date:
            self.steps = len(is_empty)
            ends_ragged = is_empty[-self.K :].any()
            self.settled = self.steps - self.K if ends_ragged else self.steps
        else:
            last_observed = np.flatnonzero(~is_empty).max(initial=-1)
            self.steps = int(last_observed) + 1
            self.settled = self.steps

    def dates_reached(self, seen: int, exponent: float = 0.0) -> int:
        """Return the number of dates that `up_to` spans, a partly seen one included."""
        touched = seen + 1 if exponent > 0 else seen
        return math.ceil(touched / self.K)

    def up_to(self, seen: int, exponent: float = 0.0) -> Observations:
        """Return the first `seen` cells, and the next `width` with the given exponent."""
        reached = seen + self.width if exponent > 0 else seen
        dates = self.dates_reached(seen, exponent)

        exponents = np.zeros(dates * self.K)
        exponents[:seen] = 1.0
        exponents[seen:reached] = exponent

        values = np.nan_to_num(self.values[: self.lags + dates])
        by_step = values[self.lags :].reshape(-1)
        by_step[reached:] = 0.0

        cells = self._latent_cells(seen, reached, exponent)
        return Observations(
            values, exponents.reshape(dates, self.K), cells, self.deterministic[:dates]
        )

    def _latent_cells(self, seen: int, reached: int, exponent: float) -> LatentCells:
        """Return the gaps before step `reached`. Those from `seen` on keep part of their anchor."""
        gaps = self.gaps[self.gaps < reached]
        anchor_means = np.zeros(len(gaps))
        anchor_precisions = np.zeros(len(gaps))
        for i in np.flatnonzero(gaps >= seen):
            anchor = self.anchor(gaps[i])
            anchor_means[i] = anchor.mean
            anchor_precisions[i] = (1 - exponent) / anchor.variance
        return LatentCells(
            dates=gaps // self.K,
            series=gaps % self.K,
            loadings=np.ones(len(gaps)),
            anchor_means=anchor_means,
            anchor_precisions=anchor_precisions,
        )

    def carried_regressors(self, date: int) -> Array:
        """Return the regressors z of a date, with the last value carried into any gap."""
        newest_first = self.carried[date : date + self.lags][::-1]
        return np.concatenate([self.deterministic[date], newest_first.ravel()])

    @cached_property
    def carried(self) -> Array:
        """The values with the last one carried into each gap, which uses no later data."""
        own_rows = np.arange(len(self.values))[:, None]
        last_observed_rows = np.maximum.accumulate(np.where(np.isnan(self.values), 0, own_rows))
        return np.take_along_axis(self.values, last_observed_rows, axis=0)

    def anchor(self, step: int) -> Anchor:
        """Make the pseudo-prior of an empty cell from the series' recent values.

        Any Gaussian is valid, and one near the cell's posterior needs fewer tempering stages. This
        one is a random walk's forecast, but no wider than the recent values' spread suggests.
        """
        date, k = divmod(step, self.K)
        earlier = self.values[: self.lags + date, k]
        recent_rows = np.flatnonzero(~np.isnan(earlier))[-_RECENT:]
        recent = earlier[recent_rows]
        dates_since = len(earlier) - recent_rows[-1]

        changes = np.diff(recent)
        if not changes.any():
            return Anchor(recent[-1], float(dates_since))
        step_variance = float(np.mean(changes**2))
        widest = step_variance + 4 * np.var(recent)
        return Anchor(recent[-1], min(step_variance * dates_since, widest))

    def last_rows(self, latent: Array, dates: int) -> Array:
        """Return (S, p, K): the last p rows of `dates` dates, with each draw's `latent` cells."""
        rows = np.tile(self.values[dates : dates + self.lags].ravel(), (len(latent), 1))
        first_step = (dates - self.lags) * self.K
        among_them = (self.gaps >= first_step) & (self.gaps < dates * self.K)
        rows[:, self.gaps[among_them] - first_step] = latent[:, among_them]
        return rows.reshape(len(latent), self.lags, self.K)

    def residuals_of_date(self, state: Coefficients, date: int) -> Array:
        """Return one date's residuals: (particles, K).

        With a triangular A, an equation involves no later cell of the date.
        """
        through_date = self.up_to((date + 1) * self.K)
        return through_date.residuals(state, first=date)[:, :, 0]

    def fill_gap(self, state: Coefficients, step: int, shocks: Array) -> None:
        """Give the latent cell at `step` the values at which its residuals equal `shocks` (N,)."""
        date, k = divmod(step, self.K)
        residuals = self.residuals_of_date(state, date)[:, k]
        # A's diagonal is 1, so the residual moves one for one with the cell.
        column = np.searchsorted(self.gaps, step)
        state.latent[:, column] += shocks - residuals
