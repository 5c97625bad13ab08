"""What the draws of one round expect of the unknown values, given its own data or any others.

Given a draw's parameters and variances, the expected path is linear in the data, and is worked out
with no simulation. Future shocks are 0 on it, so their heavy tails do not matter.
"""

from typing import NamedTuple

import numpy as np

from smc2mpi.analysis import dynamics
from smc2mpi.analysis.draws import Draws
from smc2mpi.analysis.forecasting.recent_cells import standardised_shocks
from smc2mpi.analysis.forecasting.simulate import Outlook, simulate
from smc2mpi.analysis.forecasting.targets import sample_of
from smc2mpi.arrays import Array
from smc2mpi.data.table import Table
from smc2mpi.kernels.observation.latent import set_to_means
from smc2mpi.kernels.observation.system import make_system
from smc2mpi.model.sample import Observations, Sample
from smc2mpi.record.rounds import Round, first_recent_row

# Explosive draws would sway a plain mean. So this share of the draws is left out: those whose
# paths over so many dates lie furthest from the median path.
_TRIMMED_SHARE = 0.05
_DATES_FOR_TRIMMING = 24
_BATCHES = 10  # of consecutive draws, whose spread gives the Monte Carlo error


class Data(NamedTuple):
    """What an expectation is given."""

    sample: Sample
    observations: Observations  # the whole of that sample
    exogenous: Array  # (rows, E), from the table's first row to the last that is forecast

    @classmethod
    def of(cls, table: Table, lags: int, exogenous: Array) -> "Data":
        """Return the data of a table, with these regressors in place of its own."""
        sample = sample_of(table, lags)
        return cls(sample, sample.up_to(sample.steps), exogenous)


class Expectations:
    """The expectations of a round's S draws.

    Attributes:
        means: (rows, K), the round's values, with the posterior mean in each latent cell.
        first_row: Before it, a latent cell keeps its posterior mean whatever the data are.
    """

    def __init__(self, kept: Round) -> None:
        problem = kept.problem
        table = problem.table
        draws = Draws(problem.model, kept.particles)
        self._draws = draws.take(_typical(draws, table))
        self._rows = len(table.values)
        self._deviations = _recent_deviations(self._draws, table)

        self.means = draws.given_values(table)
        self.means[np.isnan(self.means)] = draws.missing.mean(axis=0)
        self.first_row = first_recent_row(problem)

    def given(self, data: Data) -> Array:
        """Return each draw's expected values (S, n, K), from `first_row` to the forecast's end."""
        draws = self._draws
        lags = draws.lags
        rows = len(data.observations.values)
        latent = self._expected_cells(data)

        values = np.where(np.isnan(data.sample.values), np.nan, data.observations.values)
        recent = dynamics.completed_rows(values, latent, slice(self.first_row - lags, rows))
        future = _without_shocks(draws, recent[:, -lags:], data.exogenous[rows:])
        return np.hstack([recent[:, lags:], future])

    def averaged(self, expected: Array, data: Data) -> Array:
        """Return the mean of what `given` gave, and its means by batch: (1 + B, all rows, K)."""
        batches = np.array_split(expected, _BATCHES)
        means = np.stack([expected.mean(axis=0), *(batch.mean(axis=0) for batch in batches)])
        earlier = self._filled(data)[: self.first_row]
        return np.hstack([np.broadcast_to(earlier, (len(means), *earlier.shape)), means])

    def _filled(self, data: Data) -> Array:
        """Return the data's values, with the round's means in their gaps, and 0 after those."""
        values = data.sample.values
        means = np.zeros(values.shape)
        means[: self._rows] = self.means[: len(values)]
        return np.where(np.isnan(values), means, values)

    def _expected_cells(self, data: Data) -> Array:
        """Return the expected values (S, cells) of the data's latent cells."""
        draws = self._draws
        sample = data.sample
        lags = sample.lags
        latent = np.tile(self._filled(data)[lags:].ravel()[sample.gaps], (draws.size, 1))
        columns = np.flatnonzero(sample.gaps >= (self.first_row - lags) * sample.K)
        if len(columns) == 0:
            return latent

        exogenous = data.exogenous[lags : lags + sample.dates]
        intercept = np.ones((sample.dates, int(draws.has_intercept)))
        observations = data.observations._replace(deterministic=np.hstack([intercept, exogenous]))
        cells = observations.cells.take(columns)
        first_date = int(cells.dates[0])
        first_combination = np.searchsorted(sample.combination_steps, first_date * sample.K)
        system = make_system(
            cells._replace(dates=cells.dates - first_date),
            observations.combinations.between(first_combination, len(sample.combination_steps)),
            sample.K,
            lags,
            sample.dates - first_date,
            columns,
        )

        state = draws.particles.but(latent=latent).coefficients
        residuals = np.ascontiguousarray(observations.residuals(state, first_date))
        variances = self._variances(lags + first_date, lags + sample.dates)
        set_to_means(system, state, residuals, np.ascontiguousarray(1 / variances.mT))
        return latent

    def _variances(self, first_row: int, stop_row: int) -> Array:
        """Return the shocks' variances (S, rows, K). After the round, log λ takes no shocks."""
        draws = self._draws
        count, known_dates, K = self._deviations.shape
        no_shocks = np.zeros((count, max(stop_row - self._rows, 0), K))
        ahead = draws.model.volatility.simulate_variances(
            draws.particles, draws.log_lambda[:, -1], no_shocks
        )
        variances = np.hstack([self._deviations**2, ahead])
        positions = np.arange(first_row, stop_row) - (self._rows - known_dates)
        return variances[:, np.maximum(positions, 0)]


def _typical(draws: Draws, table: Table) -> Array:
    """Return the positions of the draws that are not trimmed, in their order."""
    rows = len(table.values)
    last_regressors = table.exogenous.rows(rows - 1, rows).repeat(_DATES_FOR_TRIMMING, axis=0)
    last_rows = draws.completed(table, slice(-draws.lags, None))
    paths = _without_shocks(draws, last_rows, last_regressors)

    distances = np.abs(paths - np.median(paths, axis=0))
    usual = np.median(distances, axis=0)
    relative = np.divide(distances, usual, out=np.zeros(paths.shape), where=usual > 0)
    farthest = relative.max(axis=(1, 2))
    kept_count = draws.size - int(_TRIMMED_SHARE * draws.size)
    return np.sort(np.argsort(farthest, kind="stable")[:kept_count])


def _without_shocks(draws: Draws, last_rows: Array, exogenous: Array) -> Array:
    """Return the paths (S, H, K) that follow `last_rows` (S, p, K), given `exogenous` (H, E)."""
    count, K, _ = draws.A.shape
    no_shocks = np.zeros((count, len(exogenous), K))
    outlook = Outlook(draws.slopes, draws.drifts(exogenous), draws.A, last_rows, no_shocks)
    return simulate(outlook, no_shocks)


def _recent_deviations(draws: Draws, table: Table) -> Array:
    """Return the shocks' standard deviations (S, n, K) at the n last dates that a round keeps."""
    rows = len(table.values)
    dates = draws.log_lambda.shape[1]
    values = draws.completed(table, slice(rows - dates - draws.lags, rows))
    exogenous = table.exogenous.rows(rows - dates, rows)
    return standardised_shocks(draws, values, exogenous, draws.log_lambda, key=0).deviations
