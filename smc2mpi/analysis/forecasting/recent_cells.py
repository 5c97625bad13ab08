"""The latest latent cells as a function of standard normal coordinates, as the future is of shocks.

Given a draw's parameters and variances, these cells are Gaussian within what the data fix of them.
A scenario that concerns a nowcast changes their coordinates. Older cells stay as they are, and so
do shadow rates, which are not Gaussian.
"""

from typing import NamedTuple

import numpy as np

from smc2mpi.analysis import dynamics
from smc2mpi.analysis.draws import Draws
from smc2mpi.analysis.forecasting.targets import sample_of
from smc2mpi.analysis.published import nowcast_dates
from smc2mpi.arrays import Array
from smc2mpi.data.table import Table

_MARGIN = 12  # dates before the first nowcast, whose cells count as recent too


class RecentCells(NamedTuple):
    """The table's last m latent cells in S draws, with d coordinates each."""

    coordinates: Array  # (S, d), standard normal given the data
    on_cells: Array  # (S, m, d), the effects of a unit change in each coordinate
    on_lags: Array  # (S, p, K, d), the same on the table's last p rows

    @classmethod
    def none(cls, draws: Draws) -> "RecentCells":
        """Return no cells, for draws whose latent values are to stay as they are."""
        count, K, _ = draws.A.shape
        return cls(
            np.empty((count, 0)), np.empty((count, 0, 0)), np.empty((count, draws.lags, K, 0))
        )

    def take(self, which: Array | slice) -> "RecentCells":
        """Return the draws at the positions `which`."""
        return RecentCells(*(field[which] for field in self))


class StandardisedShocks(NamedTuple):
    """The structural shocks of n dates, as the product of two arrays (S, n, K)."""

    shocks: Array  # standard normal under the model
    deviations: Array


def standardised_shocks(
    draws: Draws, values: Array, exogenous: Array, log_lambda: Array, key: int
) -> StandardisedShocks:
    """Return the shocks behind the last n of `values` (S, p + n, K), with a draw of their scales.

    `exogenous` is (n, E), and `log_lambda` (S, n, K).
    """
    count, dates, K = log_lambda.shape
    errors = values[:, -dates:] - draws.drifts(exogenous).mT
    for lag in range(1, draws.lags + 1):
        slopes = draws.slopes[:, :, (lag - 1) * K : lag * K]
        errors -= values[:, -dates - lag : -lag] @ slopes.mT
    residuals = errors @ draws.A.mT

    variances = np.exp(log_lambda) + draws.model.volatility.floors
    squares = np.ascontiguousarray((residuals**2 / variances).mT)
    scales = draws.model.shocks.draw_scales_given(draws.particles, squares, np.arange(count), key)
    deviations = np.sqrt(variances * np.broadcast_to(scales, squares.shape).mT)
    return StandardisedShocks(residuals / deviations, deviations)


class RecentWindow:
    """The last dates of a table, and the d directions in which their m latent cells may move."""

    def __init__(self, table: Table, lags: int) -> None:
        from scipy.linalg import null_space

        sample = sample_of(table, lags)
        self._values = sample.values
        self._lags = lags
        self._dates = min(nowcast_dates(table) + _MARGIN, sample.dates)
        self._exogenous = table.exogenous.rows(len(table.values) - self._dates, len(table.values))

        first_step = (sample.dates - self._dates) * sample.K
        is_recent = sample.gaps >= first_step
        fixed = (sample.combinations, sample.ceilings_before(sample.steps))
        known = np.vstack([sums.matrix(len(sample.gaps)) for sums in fixed])[:, is_recent]
        known = known[known.any(axis=1)]
        self._directions = null_space(known) if len(known) > 0 else np.eye(is_recent.sum())

        # The same directions in the last p + W rows of the table: (p + W, K, d).
        shape = (lags + self._dates, sample.K, self._directions.shape[1])
        dates, series = np.divmod(sample.gaps[is_recent] - first_step, sample.K)
        self._in_rows = np.zeros(shape)
        self._in_rows[lags + dates, series] = self._directions

    def cells_of(self, draws: Draws, key: int) -> RecentCells:
        """Return the coordinates of each draw's cells, and their effects."""
        lags = self._lags
        dates = self._dates
        _, K, d = self._in_rows.shape
        if d == 0:
            return RecentCells.none(draws)

        values = dynamics.completed_rows(self._values, draws.missing, slice(-dates - lags, None))
        log_lambda = draws.log_lambda[:, -dates:]
        past = standardised_shocks(draws, values, self._exogenous, log_lambda, key)
        # What each direction adds to each date's regressors: (W, Kp, d).
        in_lags = np.hstack([self._in_rows[lags - lag : -lag] for lag in range(1, lags + 1)])

        # With effects Q U on the shocks, the coordinates are Q' times the shocks.
        coordinates = np.empty((draws.size, d))
        steps = np.empty((draws.size, d, d))
        for block in dynamics.blocks(draws.size, dates * K * d):
            on_errors = self._in_rows[lags:] - draws.slopes[block, None] @ in_lags
            on_shocks = draws.A[block, None] @ on_errors / past.deviations[block, ..., None]
            Q, U = np.linalg.qr(on_shocks.reshape(-1, dates * K, d))
            coordinates[block] = (past.shocks[block].reshape(-1, 1, dates * K) @ Q)[:, 0]
            steps[block] = np.linalg.inv(U)
        on_lags = self._in_rows[-lags:] @ steps[:, None]
        return RecentCells(coordinates, self._directions @ steps, on_lags)
