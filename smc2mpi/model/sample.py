"""The data in the order it is assimilated, and what a posterior conditions on at each point.

Cells are counted date by date and within a date equation by equation: cell (t, k) is step
t · K + k. Each has an exponent on its density: 1 once seen, 0 before, and in between while it is
tempered in. An empty cell that later ones depend on is latent. Those that end the last date are
never reached, which is the paper's exact truncation of a ragged edge.
"""

from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.latent import LatentCells
from smc2mpi.kernels.regression import Coefficients, Design, structural_residuals
from smc2mpi.kernels.simd import RUN, aligned_zeros


class Observations(NamedTuple):
    """The target of a sweep: T dates after p initial rows."""

    values: Array  # (p + T, K); a latent cell holds its base
    exponents: Array  # (T, K)
    cells: LatentCells

    def design(self, first: int = 0) -> Design:
        """The regressions of the dates from `first` on."""
        (rows, K), dates = self.values[first:].shape, len(self.exponents) - first
        lags, padded = rows - dates, -(-dates // RUN) * RUN
        width = lags + padded
        series, exponents = aligned_zeros((K + 2, width)), aligned_zeros((K, padded))
        series[:K, :rows], series[K] = self.values[first:].T, 1.0
        exponents[:, :dates] = self.exponents[first:].T
        responses, spare = np.arange(K) * width + lags, (K + 1) * width
        lagged = (responses - np.arange(1, lags + 1)[:, None]).ravel()
        offsets = self.cells.dates - first
        return Design(
            series=series.ravel(),
            regressors=np.concatenate([[K * width], lagged, [spare]]),
            responses=responses,
            exponents=exponents,
            # Cells before the lags of the first date are written where nothing reads them.
            cells=np.where(offsets >= -lags, responses[self.cells.series] + offsets, spare),
            bases=self.values[lags + self.cells.dates, self.cells.series],
            loadings=self.cells.loadings,
        )

    def residuals(self, state: Coefficients, first: int = 0) -> Array:
        """r = A (y − Π z) for the dates from `first` on: (particles, K, T − first)."""
        design = self.design(first)
        out = np.empty((len(state.A), *design.exponents.shape))
        structural_residuals(design, state, out)
        return out[:, :, : len(self.exponents) - first]


class Sample:
    """A table of p + T rows, NaN where empty. The first p rows are complete."""

    def __init__(self, values: Array, lags: int) -> None:
        self.values, self.lags = values, lags
        self.dates, self.K = len(values) - lags, values.shape[1]
        empty = np.isnan(values[lags:]).ravel()
        self.gaps = np.flatnonzero(empty)  # A particle has one latent value for each.
        self.steps = int(np.flatnonzero(~empty).max(initial=-1)) + 1

    def dates_reached(self, seen: int, exponent: float = 0.0) -> int:
        """The dates that `up_to` spans, a partly seen one included."""
        return -(-(seen + (exponent > 0)) // self.K)

    def up_to(self, seen: int, exponent: float = 0.0) -> Observations:
        """The first `seen` cells, and the next with the given exponent."""
        reached = seen + (exponent > 0)
        dates = self.dates_reached(seen, exponent)
        exponents = np.zeros(dates * self.K)
        exponents[:seen], exponents[seen:reached] = 1.0, exponent
        values = np.nan_to_num(self.values[: self.lags + dates])
        values[self.lags :].reshape(-1)[reached:] = 0.0
        gaps = self.gaps[self.gaps < reached]
        none = np.zeros(len(gaps))
        cells = LatentCells(gaps // self.K, gaps % self.K, np.ones(len(gaps)), none, none)
        return Observations(values, exponents.reshape(dates, self.K), cells)

    def residuals_of_date(self, state: Coefficients, date: int) -> Array:
        """(particles, K). That of an equation involves no later cell of the date."""
        return self.up_to((date + 1) * self.K).residuals(state, date)[:, :, 0]

    def fill_gap(self, state: Coefficients, step: int, shocks: Array) -> None:
        """Give the latent cell at `step` the values at which its residuals equal `shocks`."""
        residuals = self.residuals_of_date(state, step // self.K)[:, step % self.K]
        state.latent[:, np.searchsorted(self.gaps, step)] += shocks - residuals
