"""The K bootstrap filters of each outer particle, which make the outer loop SMC².

A move leaves each particle with one volatility path. The paper restarts its filters from the
path's last value, whose noise then goes into the next weights. With a look-back of L dates they
start from the value L dates earlier instead: N − 1 fresh continuations join the path's own, all
are weighted by those dates' residuals, and the cloud is resampled. This is conditional importance
sampling, so the cloud is exactly weighted for any N and L.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.job.settings import SmcSettings
from smc2mpi.kernels.base.random import derive_key, keyed_normals
from smc2mpi.model.particles import Particles
from smc2mpi.model.sample import Observations
from smc2mpi.model.shocks.base import Shocks
from smc2mpi.model.volatility.likelihood import Transition
from smc2mpi.model.volatility.series_filters import Room, SeriesFilters
from smc2mpi.model.volatility.weighing import Weighing


class Filters(Weighing):
    """The `Likelihood` of stochastic volatility."""

    def __init__(
        self,
        numbers: Array,
        transition: Callable[[Particles], Transition],
        shocks: Shocks,
        floors: Array,
        settings: SmcSettings,
    ) -> None:
        multinomial = settings.algorithm == "paper"
        super().__init__(numbers, settings.inner_particles, shocks, floors, multinomial)
        self._transition, self._look_back = transition, settings.look_back
        spare: list[Room] = []
        self._series = [SeriesFilters(self._bank, spare) for _ in floors]

    def restart(
        self, particles: Particles, observations: Observations, key: int, lazily: bool = False
    ) -> None:
        ends = (observations.exponents > 0).sum(axis=0)
        firsts, transition = np.maximum(ends - self._look_back, 0), self._transition(particles)
        residuals = cache(lambda: observations.residuals(particles.coefficients, firsts.min()))
        self._begin(particles)
        for k, (series, first, end) in enumerate(zip(self._series, firsts, ends, strict=True)):
            series.start(particles["log_lambda"][:, k], transition.of_series(k), first)
            exponent = observations.exponents[end - 1, k] if end else 1.0
            if lazily and exponent == 1:
                series.rewind(end)
            else:
                recent = residuals()[:, k, first - firsts.min() : end - firsts.min()]
                self._look(k, recent, exponent, derive_key(key, k))

    def _cloud(self, k: int) -> Array:
        return self._series[k].cloud

    def _look(self, k: int, residuals: Array, last_exponent: float, key: int) -> None:
        if residuals.shape[1]:
            laws = self._law(k, 1.0), self._law(k, last_exponent)
            self._series[k].look_back(residuals, float(self._floors[k]), laws, key)
            self._series[k].resample(derive_key(key, "resample"))

    def settle(self, k: int, key: int) -> None:
        self._series[k].settle(key)

    def copy_settled(self, k: int, block: slice, out: Array) -> None:
        self._series[k].own(block, 0, out.shape[1], out)

    def extend(self, k: int, residuals: Array, key: int) -> Array:
        return self._series[k].extend(residuals, float(self._floors[k]), self._law(k, 1.0), key)

    def advance(self, k: int) -> None:
        self._series[k].advance()

    def resume(self, k: int, residuals: Array, key: int) -> None:
        self._series[k].rewind(self._series[k].dates - residuals.shape[1])
        self._look(k, residuals, 1.0, key)

    def release(self) -> None:
        for series in self._series:
            series.release()

    def predict(self, k: int, key: int) -> None:
        self._series[k].propagate(key)

    def absorb(self, k: int, exponent: float, key: int) -> None:
        self._weigh(k, exponent)
        self._series[k].resample(key)

    def latest(self, k: int, chosen: Array, key: int) -> Array:
        series = self._series[k]
        if not series.dates:  # The clouds integrate x_0 out, so they hold no draw of it.
            mean, _, _, variance = series.transition
            shocks = keyed_normals(key, self._bank.numbers.ravel()[chosen], 1)[:, 0]
            return mean[chosen] + np.sqrt(variance[chosen]) * shocks
        return series.latest(chosen, key).astype(np.float64)

    def paths(self, chosen: Array, dates: int, key: int) -> Array:
        traced = [s.trace(chosen, dates, derive_key(key, k)) for k, s in enumerate(self._series)]
        return np.stack(traced, axis=1)
