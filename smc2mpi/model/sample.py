"""The data in the order it is assimilated, and what a posterior conditions on at each point.

Cells are counted date by date and within a date equation by equation: cell (t, k) is step
t · K + k. Each has an exponent on its density: 1 once seen, 0 before, and in between while it is
tempered in. An empty cell is latent, and a known combination of such cells comes in with its last.

With a full A every equation involves every cell of its date, so a date's K cells come in together.
If such a date is tempered in, its empty cells start from Gaussian pseudo-priors, called anchors,
which fade out as the exponent rises. A cell that ends a combination needs no anchor, since the
combination fixes it.

A value at its series' lower bound is an empty cell too, whose latent value has that ceiling.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.data.aggregation import Schedule
from smc2mpi.kernels.base.simd import LANES, aligned_zeros
from smc2mpi.kernels.mean.design import Coefficients, Design, structural_residuals
from smc2mpi.kernels.observation.system import NO_COMBINATIONS, Combinations, LatentCells
from smc2mpi.model.observation.known import Combination, first_ragged_row

_RECENT = 25  # values, from which an anchor is made


class Observations(NamedTuple):
    """What a sweep conditions on: T dates after p initial rows."""

    values: Array  # (p + T, K); a latent cell holds its base
    exponents: Array  # (T, K)
    cells: LatentCells
    deterministic: Array  # (T, d): the intercept's ones, and the exogenous regressors
    combinations: Combinations = NO_COMBINATIONS
    ceilings: Combinations = NO_COMBINATIONS  # others, each of which is at most its value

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

    def published_means(self) -> Array:
        """Return (K,): the mean of each series' observed values and known combinations."""
        lags = len(self.values) - len(self.exponents)
        is_observed = np.pad(self.exponents > 0, [(lags, 0), (0, 0)], constant_values=True)
        is_observed[lags + self.cells.dates, self.cells.series] = False
        totals = (self.values * is_observed).sum(axis=0)
        counts = is_observed.sum(axis=0, dtype=float)

        combinations = self.combinations
        series = self.cells.series[combinations.last_cells]
        running_weights = np.cumsum(np.append(0.0, combinations.weights))
        np.add.at(totals, series, combinations.values)
        np.add.at(counts, series, np.diff(running_weights[combinations.starts]))
        return totals / counts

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
        published: (p + T, K), the table, with each slow series at the ends of its periods.
        values: The same, but empty after the initial rows where a series is slow or at its bound.
        bounds: (K,), the series' lower bounds, or −∞.
        by_date: Whether the K cells of a date come in together, as under a full A.
        width: The number of cells that come in together.
        steps: The number of cells, T · K.
        gaps: The steps of the empty cells. A particle has one latent value for each.
        ceilings: For each gap, the bound that its value is at, or ∞.
        combinations: What is known of those latent values.
        combination_steps: The step at which each combination becomes known.
        settled: The steps before the ragged edge. An update takes up the later ones anew.
    """

    def __init__(
        self,
        published: Array,
        lags: int,
        deterministic: Array | None = None,
        by_date: bool = False,
        schedule: Schedule | None = None,
        known: Sequence[Combination] = (),
        bounds: Array | None = None,
    ) -> None:
        """`deterministic` is for the T dates and any ahead of them; by default an intercept."""
        self.published = published
        self.lags = lags
        self.dates = len(published) - lags
        self.K = published.shape[1]
        self.deterministic = np.ones((self.dates, 1)) if deterministic is None else deterministic
        self.by_date = by_date
        self.width = self.K if by_date else 1
        self.schedule = Schedule.every_date(self.K) if schedule is None else schedule
        self.bounds = np.full(self.K, -np.inf) if bounds is None else bounds

        self._is_at_bound = published <= self.bounds
        self._is_at_bound[:lags] = False
        self.values = np.where(self._is_at_bound, np.nan, published)
        self.values[lags:, self.schedule.is_slow] = np.nan
        self.steps = self.dates * self.K
        self.gaps = np.flatnonzero(np.isnan(self.values[lags:]))
        self.ceilings = np.where(self._is_at_bound, self.bounds, np.inf)[lags:].ravel()[self.gaps]
        self.settled = max(first_ragged_row(published, self.schedule) - lags, 0) * self.K

        self.combinations = self._on_latent_values([c for c in known if c.last_row >= lags])
        self.combination_steps = self.gaps[self.combinations.last_cells]

    def _on_latent_values(self, known: Sequence[Combination]) -> Combinations:
        """Restate combinations of the table's cells as combinations of the latent values.

        What the other cells contribute is taken off. Row 0 stands in for any before it.
        """
        starts = [0]
        cells: list[int] = []
        weights: list[float] = []
        values = []
        for combination in known:
            rows = combination.last_row + 1 - np.arange(len(combination.weights), 0, -1)
            given = self.values[np.maximum(rows, 0), combination.series]
            is_latent = np.isnan(given)
            steps = (rows[is_latent] - self.lags) * self.K + combination.series

            cells += np.searchsorted(self.gaps, steps).tolist()
            weights += combination.weights[is_latent].tolist()
            starts.append(len(cells))
            values.append(combination.value - np.nansum(combination.weights * given))
        return Combinations(
            np.array(starts), np.array(cells, np.int64), np.array(weights), np.array(values)
        )

    def combinations_between(self, first_step: int, stop_step: int) -> Combinations:
        """Return the combinations that become known from one step to before another."""
        first, stop = np.searchsorted(self.combination_steps, [first_step, stop_step])
        return self.combinations.between(first, stop)

    def anchored_gaps(self, first_step: int, stop_step: int) -> Array:
        """Return the indexes of the gaps among these steps that end no combination."""
        is_among = (self.gaps >= first_step) & (self.gaps < stop_step)
        return np.flatnonzero(is_among & ~np.isin(self.gaps, self.combination_steps))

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

        return Observations(
            values=values,
            exponents=exponents.reshape(dates, self.K),
            cells=self._latent_cells(seen, reached, exponent),
            deterministic=self.deterministic[:dates],
            combinations=self.combinations_between(0, reached),
            ceilings=self.ceilings_before(reached),
        )

    def ceilings_before(self, stop_step: int) -> Combinations:
        """Return the ceilings of the gaps before a step, each as a sum of one latent value."""
        cells = np.flatnonzero(np.isfinite(self.ceilings) & (self.gaps < stop_step))
        starts = np.arange(len(cells) + 1)
        return Combinations(starts, cells, np.ones(len(cells)), self.ceilings[cells])

    def _latent_cells(self, seen: int, reached: int, exponent: float) -> LatentCells:
        """Return the gaps before step `reached`. Those from `seen` on keep part of their anchor."""
        gaps = self.gaps[self.gaps < reached]
        anchor_means = np.zeros(len(gaps))
        anchor_precisions = np.zeros(len(gaps))
        for i in self.anchored_gaps(seen, reached):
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
        last_observed_rows = np.maximum.accumulate(np.where(np.isnan(self.published), 0, own_rows))
        return np.take_along_axis(self.published, last_observed_rows, axis=0)

    def anchor(self, step: int) -> Anchor:
        """Make the pseudo-prior of an empty cell from the series' recent values.

        Any Gaussian is valid, and one near the cell's posterior needs fewer tempering stages. This
        one is a random walk's forecast, but no wider than the recent values' spread suggests. That
        of a value at its bound is centred on the bound, and only its lower half counts.
        """
        date, k = divmod(step, self.K)
        earlier = np.where(self._is_at_bound[:, k], np.nan, self.published[:, k])
        earlier = earlier[: self.lags + date]
        recent_rows = np.flatnonzero(~np.isnan(earlier))[-_RECENT:]
        recent = earlier[recent_rows]
        dates_since = len(earlier) - recent_rows[-1]

        mean = self.bounds[k] if self._is_at_bound[self.lags + date, k] else recent[-1]
        changes = np.diff(recent)
        if not changes.any():
            return Anchor(mean, float(dates_since))
        step_variance = float(np.mean(changes**2))
        widest = step_variance + 4 * np.var(recent)
        return Anchor(mean, min(step_variance * dates_since, widest))

    def last_rows(self, latent: Array, dates: int) -> Array:
        """Return (S, rows, K): the end of the first `dates` dates, with each draw's `latent` cells.

        There are as many rows as the lags need, or the slow series' next values if that is more.
        """
        count = max(self.lags, self.schedule.weights.shape[1] - 1)
        first_date = dates - count
        chosen_rows = np.maximum(self.lags + np.arange(first_date, dates), 0)
        rows = np.tile(self.values[chosen_rows].ravel(), (len(latent), 1))
        among_them = (self.gaps >= first_date * self.K) & (self.gaps < dates * self.K)
        rows[:, self.gaps[among_them] - first_date * self.K] = latent[:, among_them]
        return rows.reshape(len(latent), count, self.K)

    def residuals_of_date(self, state: Coefficients, date: int) -> Array:
        """Return one date's residuals: (particles, K).

        With a triangular A, an equation involves no later cell of the date.
        """
        through_date = self.up_to((date + 1) * self.K)
        return through_date.residuals(state, first=date)[:, :, 0]
