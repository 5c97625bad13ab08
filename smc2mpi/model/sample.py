"""The data in the order it is assimilated, and what a posterior conditions on at each point.

Cells are counted date by date and within a date equation by equation: cell (t, k) is step
t · K + k. Each has an exponent on its density: 1 once seen, 0 before, and in between while it is
tempered in. An empty cell that later ones depend on is latent. Those that end the last date are
never reached, which is the paper's exact truncation of a ragged edge.

With a full A every equation involves every cell of its date, so a date's K cells come in together.
Its empty ones start from Gaussian anchors, which fade out as the date's exponent rises.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.simd import LANES, aligned_zeros
from smc2mpi.kernels.mean.design import Coefficients, Design, structural_residuals
from smc2mpi.kernels.observation.latent import LatentCells

_RECENT = 25  # values, from which an anchor is made


class Observations(NamedTuple):
    """The target of a sweep: T dates after p initial rows."""

    values: Array  # (p + T, K); a latent cell holds its base
    exponents: Array  # (T, K)
    cells: LatentCells
    deterministic: Array  # (T, d): the intercept's ones, and the exogenous regressors

    def design(self, first: int = 0) -> Design:
        """The regressions of the dates from `first` on."""
        (rows, K), dates = self.values[first:].shape, len(self.exponents) - first
        lags, padded = rows - dates, -(-dates // LANES) * LANES
        width, terms = lags + padded, self.deterministic.shape[1]
        series, exponents = aligned_zeros((K + terms + 1, width)), aligned_zeros((K, padded))
        series[:K, :rows] = self.values[first:].T
        series[K:-1, :dates] = self.deterministic[first:].T
        exponents[:, :dates] = self.exponents[first:].T
        responses, spare = np.arange(K) * width + lags, (K + terms) * width
        lagged = (responses - np.arange(1, lags + 1)[:, None]).ravel()
        offsets = self.cells.dates - first
        return Design(
            series=series.ravel(),
            regressors=np.concatenate([(K + np.arange(terms)) * width, lagged, [spare]]),
            responses=responses,
            exponents=exponents,
            # Cells before the lags of the first date are written where nothing reads them.
            cells=np.where(offsets >= -lags, responses[self.cells.series] + offsets, spare),
            bases=self.values[lags + self.cells.dates, self.cells.series],
            loadings=self.cells.loadings,
            lags=lags,
        )

    def residuals(self, state: Coefficients, first: int = 0) -> Array:
        """r = A (y − Π z) for the dates from `first` on: (particles, K, T − first)."""
        design = self.design(first)
        out = np.empty((len(state.A), *design.exponents.shape))
        structural_residuals(design, state, out)
        return out[:, :, : len(self.exponents) - first]


class Sample:
    """A table of p + T rows, NaN where empty. The first p rows are complete."""

    def __init__(
        self, values: Array, lags: int, deterministic: Array | None = None, by_date: bool = False
    ) -> None:
        """`deterministic` is for the T dates and any ahead of them; by default an intercept."""
        self.values, self.lags = values, lags
        self.dates, self.K = len(values) - lags, values.shape[1]
        self.deterministic = np.ones((self.dates, 1)) if deterministic is None else deterministic
        self.by_date, self.width = by_date, self.K if by_date else 1  # cells that come in together
        empty = np.isnan(values[lags:]).ravel()
        self.gaps = np.flatnonzero(empty)  # A particle has one latent value for each.
        self.steps = len(empty) if by_date else int(np.flatnonzero(~empty).max(initial=-1)) + 1
        # The steps that a release which only fills the last date leaves as they are.
        self.settled = self.steps - self.K * bool(by_date and empty[-self.K :].any())

    def dates_reached(self, seen: int, exponent: float = 0.0) -> int:
        """The dates that `up_to` spans, a partly seen one included."""
        return -(-(seen + (exponent > 0)) // self.K)

    def up_to(self, seen: int, exponent: float = 0.0) -> Observations:
        """The first `seen` cells, and the next `width` with the given exponent."""
        reached = seen + self.width * (exponent > 0)
        dates = self.dates_reached(seen, exponent)
        exponents = np.zeros(dates * self.K)
        exponents[:seen], exponents[seen:reached] = 1.0, exponent
        values = np.nan_to_num(self.values[: self.lags + dates])
        values[self.lags :].reshape(-1)[reached:] = 0.0
        gaps = self.gaps[self.gaps < reached]
        means, precisions = np.zeros((2, len(gaps)))
        for i in np.flatnonzero(gaps >= seen):
            means[i], variance = self.anchor(gaps[i])
            precisions[i] = (1 - exponent) / variance
        cells = LatentCells(gaps // self.K, gaps % self.K, np.ones(len(gaps)), means, precisions)
        return Observations(
            values, exponents.reshape(dates, self.K), cells, self.deterministic[:dates]
        )

    def usual(self, date: int) -> Array:
        """The regressors z of a date, with the last value carried into any gap."""
        lagged = self.carried[date : date + self.lags][::-1]
        return np.concatenate([self.deterministic[date], lagged.ravel()])

    @cached_property
    def carried(self) -> Array:
        """The values with the last one carried into each gap, which uses no later data."""
        rows = np.where(np.isnan(self.values), 0, np.arange(len(self.values))[:, None])
        return np.take_along_axis(self.values, np.maximum.accumulate(rows), axis=0)

    def anchor(self, step: int) -> tuple[float, float]:
        """A mean and a variance for an empty cell. Any are valid; near ones need fewer stages."""
        date, k = divmod(step, self.K)
        earlier = self.values[: self.lags + date, k]
        rows = np.flatnonzero(~np.isnan(earlier))[-_RECENT:]
        changes = np.diff(earlier[rows])
        usual = float(np.mean(changes**2)) if changes.any() else 1.0
        spread = np.var(earlier[rows]) if changes.any() else np.inf
        return earlier[rows[-1]], min(usual * (len(earlier) - rows[-1]), usual + 4 * spread)

    def residuals_of_date(self, state: Coefficients, date: int) -> Array:
        """(particles, K). With a triangular A, an equation involves no later cell of the date."""
        return self.up_to((date + 1) * self.K).residuals(state, date)[:, :, 0]

    def fill_gap(self, state: Coefficients, step: int, shocks: Array) -> None:
        """Give the latent cell at `step` the values at which its residuals equal `shocks`."""
        residuals = self.residuals_of_date(state, step // self.K)[:, step % self.K]
        state.latent[:, np.searchsorted(self.gaps, step)] += shocks - residuals
