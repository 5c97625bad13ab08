"""A run's on-line forecasts, which the ranks take turns to summarise.

Each rank keeps its part of the draws until there is an origin for every rank. One exchange then
brings each origin's draws together, and the root gets only quantiles and scores.
"""

from typing import Any

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.random import derive_key
from smc2mpi.parallel import Team
from smc2mpi.record.scores import ForecastBook
from smc2mpi.samplers.population import Population
from smc2mpi.samplers.target import Target

MOST_WAITING = 32  # origins. A rank with most of the weight holds most of their draws.


class Forecaster:
    """All its methods are collective. Only the root's `book` counts."""

    def __init__(self, target: Target, book: ForecastBook, team: Team) -> None:
        self._target, self._book, self._team = target, book, team
        self._next_row = team.on_root(lambda: book.first_row + len(book.quantiles))
        self._waiting: list[Array] = []

    def forecast(self, population: Population, seen: int) -> None:
        """From the date just completed, unless an earlier start already did."""
        job, sample, *_ = self._target
        dates = seen // sample.K
        if not job.forecast.horizon or sample.lags + dates < self._next_row:
            return
        key, largest = derive_key(job.seed, "forecast", dates), np.finfo(np.float32).max
        part = population.simulate(dates, job.forecast.horizon, job.forecast.draws, key)
        self._waiting.append(part.clip(-largest, largest).astype(np.float32))
        self._next_row += 1
        if len(self._waiting) == min(self._team.size, MOST_WAITING):
            self.flush()

    def flush(self) -> None:
        """Bring the root's book up to date."""
        if not self._waiting:
            return
        (job, sample, *_), team, page = self._target, self._team, None
        count, self._waiting, waiting = len(self._waiting), [], self._waiting
        parts: list[Any] = team.exchange([*waiting, *[None] * (team.size - count)])
        if team.rank < count:
            page = ForecastBook(self._next_row - count + team.rank, job.forecast.horizon, sample.K)
            page.enter(np.concatenate(parts, axis=1), sample.values)
        for summary in filter(None, team.gather(page)):
            self._book.extend(summary)
