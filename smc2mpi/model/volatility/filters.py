"""The K bootstrap filters of each outer particle, which make the outer loop SMC².

A move leaves each particle with one volatility path. The paper restarts its filters from the
path's last value, whose noise then goes into the next weights. With a look-back of L dates they
start from the value L dates earlier instead: N − 1 fresh continuations join the path's own, all
are weighted by those dates' residuals, and the cloud is resampled. This is conditional importance
sampling, so the cloud is exactly weighted for any N and L.
"""

from collections.abc import Callable

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.job.settings import SmcSettings
from smc2mpi.kernels.base.random import derive_key, keyed_normals
from smc2mpi.model.particles import Particles
from smc2mpi.model.sample import Observations
from smc2mpi.model.shocks.base import Shocks
from smc2mpi.model.volatility.likelihood import Transition
from smc2mpi.model.volatility.series_filters import CloudPool, Extension, SeriesFilters
from smc2mpi.model.volatility.weighing import Weighing


class Filters(Weighing):
    """The `Likelihood` of stochastic volatility. That protocol describes the public methods.

    They resample systematically, which adds less noise; the paper's algorithm, multinomially.
    """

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
        self._transition = transition
        self._look_back_dates = settings.look_back

        pool = CloudPool(self._bank)
        self._series = [SeriesFilters(self._bank, pool) for _ in floors]
        self._extensions: dict[
            int, Extension
        ] = {}  # by series, until `accept_extension` or `cancel_extension`

    def restart(
        self, particles: Particles, observations: Observations, key: int, lazily: bool = False
    ) -> None:
        self._take_shock_parameters(particles)
        transition = self._transition(particles)

        # In the middle of a date, some series have been seen for one date more than the others.
        ends = (observations.exponents > 0).sum(axis=0)
        firsts = np.maximum(ends - self._look_back_dates, 0)
        earliest = firsts.min()
        residuals = None  # from that date on; they are costly, and a lazy restart may need none

        for k, series in enumerate(self._series):
            first = firsts[k]
            end = ends[k]
            series.start(particles["log_lambda"][:, k], transition.of_series(k), first)

            last_exponent = observations.exponents[end - 1, k] if end else 1.0
            if lazily and last_exponent == 1:
                series.rewind(end)
                continue

            if residuals is None:
                residuals = observations.residuals(particles.coefficients, earliest)
            recent = residuals[:, k, first - earliest : end - earliest]
            self._look_back(k, recent, last_exponent, derive_key(key, k))

    def _look_back(self, k: int, residuals: Array, last_exponent: float, key: int) -> None:
        """Restart the filters of series k over the dates of `residuals` (particles, L), if any."""
        if residuals.shape[1] == 0:
            return
        laws = (self._law(k, 1.0), self._law(k, last_exponent))
        series = self._series[k]
        series.look_back(residuals, float(self._floors[k]), laws, key)
        series.resample(derive_key(key, "resample"))

    def _cloud(self, k: int) -> Array:
        series = self._series[k]
        series.open_clouds()  # A restart with no look-back has not opened them.
        return series.cloud

    def predict(self, k: int, key: int) -> None:
        self._series[k].propagate(key)

    def absorb(self, k: int, exponent: float, key: int) -> None:
        self._weigh(k, exponent)
        self._series[k].resample(key)

    def settle(self, k: int, key: int) -> None:
        self._series[k].settle(key)

    def copy_settled(self, k: int, block: slice, out: Array, first: int = 0) -> None:
        self._series[k].copy_own_paths(block, out, first)

    def law_from(self, k: int, first: int) -> tuple[Array, Array]:
        return self._series[k].law_from(first)

    def propose(self, k: int, first: int, paths: Array) -> None:
        self._extensions[k] = Extension(np.zeros(len(paths)), first, paths)

    def extend(self, k: int, residuals: Array, key: int) -> Array:
        floor = float(self._floors[k])
        extension = self._series[k].extend(residuals, floor, self._law(k, 1.0), key)
        self._extensions[k] = extension
        return extension.log_densities

    def accept_extension(self, k: int) -> None:
        self._series[k].adopt(self._extensions.pop(k))

    def cancel_extension(self, k: int, residuals: Array, key: int) -> None:
        self._extensions.pop(k, None)
        series = self._series[k]
        series.rewind(series.dates - residuals.shape[1])
        self._look_back(k, residuals, last_exponent=1.0, key=key)

    def latest(self, k: int, chosen: Array, key: int) -> Array:
        series = self._series[k]
        if series.dates > 0:
            return series.latest(chosen, key).astype(np.float64)

        # The clouds integrate x_0 out, so they hold no draw of it.
        transition = series.transition
        shocks = keyed_normals(key, self._bank.numbers.ravel()[chosen], 1)[:, 0]
        return transition.mean[chosen] + np.sqrt(transition.initial_variance[chosen]) * shocks

    def paths(self, chosen: Array, dates: int, key: int) -> Array:
        by_series = [
            series.trace(chosen, dates, derive_key(key, k)) for k, series in enumerate(self._series)
        ]
        return np.stack(by_series, axis=1)

    def release(self) -> None:
        for series in self._series:
            series.release()
