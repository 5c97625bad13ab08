"""A run's on-line forecasts, which the ranks take turns to summarise.

A forecast's origin is the last date seen. Every rank simulates paths from its own particles, and
keeps them until there is an origin for every rank. One exchange then brings the paths of the i-th
origin together on rank i, and the root gets only quantiles and scores.
"""

from typing import Any, NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.random import derive_key
from smc2mpi.parallel import Team
from smc2mpi.record.scores import OnlineForecasts, in_single_precision
from smc2mpi.record.unfinished import Unfinished, horizons_waiting
from smc2mpi.samplers.population import Population
from smc2mpi.samplers.target import Target

# At most this many origins wait for an exchange. It bounds the memory of a rank that has most of
# the weight, and so most of the paths.
MOST_WAITING = 32
_MEANS = 1  # among the three parts of the simulations


class _Share(NamedTuple):
    """One rank's part of the forecast from one origin."""

    paths: Array  # (3, own paths, H, K)
    unfinished: Unfinished | None


class Forecaster:
    """Adds a forecast to the root's `forecasts` at every date. All its methods are collective."""

    def __init__(self, target: Target, forecasts: OnlineForecasts, team: Team) -> None:
        self._target = target
        self._forecasts = forecasts
        self._team = team
        # The row of the table that horizon 1 of the next forecast refers to.
        self._next_row = team.on_root(lambda: forecasts.first_row + len(forecasts.quantiles))
        self._waiting: list[_Share] = []  # by origin

    def forecast(self, population: Population, cells_seen: int) -> None:
        """Simulate from the date just completed, unless that was done before a restart."""
        job = self._target.job
        sample = self._target.sample
        dates_seen = cells_seen // sample.K
        is_already_made = sample.lags + dates_seen < self._next_row
        if job.forecast.horizon == 0 or is_already_made:
            return

        paths = in_single_precision(self._simulate(population, dates_seen, sample.deterministic))
        self._waiting.append(_Share(paths, self._unfinished(population, dates_seen)))
        self._next_row += 1

        if len(self._waiting) == min(self._team.size, MOST_WAITING):
            self.flush()

    def _simulate(self, population: Population, dates_seen: int, deterministic: Array) -> Array:
        """Return this rank's paths (3, own paths, H, K), from the origin's own random numbers."""
        job = self._target.job
        key = derive_key(job.seed, "forecast", dates_seen)
        ahead = deterministic[dates_seen : dates_seen + job.forecast.horizon]
        return population.simulate(dates_seen, ahead, job.forecast.draws, key)

    def _unfinished(self, population: Population, dates_seen: int) -> Unfinished | None:
        """Return what an update needs to finish the horizons that lack a regressor, if any do."""
        sample = self._target.sample
        known = sample.deterministic[: dates_seen + self._target.job.forecast.horizon]
        waiting = horizons_waiting(known[dates_seen:])
        if waiting == 0:
            return None

        def simulate_waiting(deterministic: Array) -> Array:
            return self._simulate(population, dates_seen, deterministic)[:, :, -waiting:]

        at_zero = simulate_waiting(np.nan_to_num(known))
        columns = np.flatnonzero(np.isnan(known).any(axis=0))
        responses = []
        for column in columns:
            # An impulse of the regressor's own size keeps the difference accurate in any units.
            size = np.abs(np.nan_to_num(known[:, column])).max() or 1.0
            with_impulse = np.nan_to_num(known)
            with_impulse[-waiting, column] += size
            responses.append((simulate_waiting(with_impulse)[_MEANS] - at_zero[_MEANS]) / size)
        return Unfinished(at_zero, np.array(responses), columns, known[:, columns])

    def flush(self) -> None:
        """Summarise the waiting origins, which brings the root's forecasts up to date."""
        origins = len(self._waiting)
        if origins == 0:
            return

        team = self._team
        parcels: list[Any] = [*self._waiting, *[None] * (team.size - origins)]
        self._waiting = []
        received = team.exchange(parcels)

        own_summary = None
        if team.rank < origins:
            own_summary = self._summarise(received, row=self._next_row - origins + team.rank)

        for summary in team.gather(own_summary):
            if summary is not None:
                self._forecasts.extend(summary)

    def _summarise(self, shares: list[_Share], row: int) -> OnlineForecasts:
        """Join all ranks' shares of the forecast whose horizon 1 is that row of the table."""
        paths = np.concatenate([share.paths for share in shares], axis=1)
        parts = [share.unfinished for share in shares if share.unfinished is not None]
        unfinished = Unfinished.joined(parts) if parts else None

        sample = self._target.sample
        summary = OnlineForecasts(row, self._target.job.forecast.horizon, sample.K)
        summary.add_forecast(paths, sample.published, sample.bounds, unfinished)
        return summary
