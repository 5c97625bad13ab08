"""A run's on-line forecasts, which the ranks take turns to summarise.

A forecast's origin is the last date seen. Every rank simulates paths from its own particles, and
keeps them until there is an origin for every rank. One exchange then brings the paths of the i-th
origin together on rank i, and the root gets only quantiles and scores.
"""

from typing import Any

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.random import derive_key
from smc2mpi.parallel import Team
from smc2mpi.record.scores import OnlineForecasts
from smc2mpi.samplers.population import Population
from smc2mpi.samplers.target import Target

# At most this many origins wait for an exchange. It bounds the memory of a rank that has most of
# the weight, and so most of the paths.
MOST_WAITING = 32
_LARGEST_SINGLE = np.finfo(np.float32).max


class Forecaster:
    """Adds a forecast to the root's `forecasts` at every date. All its methods are collective."""

    def __init__(self, target: Target, forecasts: OnlineForecasts, team: Team) -> None:
        self._target = target
        self._forecasts = forecasts
        self._team = team
        # The row of the table that horizon 1 of the next forecast refers to.
        self._next_row = team.on_root(lambda: forecasts.first_row + len(forecasts.quantiles))
        self._waiting: list[Array] = []  # by origin: (3, own paths, H, K)

    def forecast(self, population: Population, cells_seen: int) -> None:
        """Simulate from the date just completed, unless that was done before a restart."""
        job = self._target.job
        sample = self._target.sample
        dates_seen = cells_seen // sample.K
        is_already_made = sample.lags + dates_seen < self._next_row
        if job.forecast.horizon == 0 or is_already_made:
            return

        key = derive_key(job.seed, "forecast", dates_seen)
        paths = population.simulate(dates_seen, job.forecast.horizon, job.forecast.draws, key)
        # An explosive draw must stay finite in single precision.
        self._waiting.append(paths.clip(-_LARGEST_SINGLE, _LARGEST_SINGLE).astype(np.float32))
        self._next_row += 1

        if len(self._waiting) == min(self._team.size, MOST_WAITING):
            self.flush()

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
            sample = self._target.sample
            row = self._next_row - origins + team.rank
            own_summary = OnlineForecasts(row, self._target.job.forecast.horizon, sample.K)
            own_summary.add_forecast(np.concatenate(received, axis=1), sample.values)

        for summary in team.gather(own_summary):
            if summary is not None:
                self._forecasts.extend(summary)
