"""The K bootstrap filters of each outer particle, which make the outer loop SMC².

A move leaves each particle with one volatility path. The paper restarts its filters from the
path's last value, whose noise then goes into the next weights. With a look-back of L dates they
start from the value L dates earlier instead: N − 1 fresh continuations join the path's own, all
are weighted by those dates' residuals, and the cloud is resampled. This is conditional importance
sampling, so the cloud is exactly weighted for any N and L.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.job.settings import SmcSettings
from smc2mpi.kernels import filter as steps
from smc2mpi.kernels.genealogy import Genealogy
from smc2mpi.kernels.random import derive_key, keyed_normals, keyed_uniforms
from smc2mpi.kernels.simd import LANES, aligned_zeros, in_lanes
from smc2mpi.model.particles import Particles
from smc2mpi.model.sample import Observations
from smc2mpi.model.shocks.base import Shocks
from smc2mpi.model.volatility.likelihood import Transition
from smc2mpi.model.volatility.weighing import Weighing


class Propagation(NamedTuple):
    """What it takes to rebuild one date of a traced line."""

    key: int
    generation: int  # how many resamplings came before it
    conditional: bool  # whether slot 0 followed the particle's own path


class SeriesFilters:
    """The filters of one series. Their memory serves one population after another."""

    def __init__(self, bank: steps.Bank) -> None:
        self._bank = bank
        self.cloud = aligned_zeros(bank.log_weights.shape, np.float32)
        self.genealogy = Genealogy(self.cloud.shape)
        self._propagations: list[Propagation] = []

    def start(self, paths: Array, transition: Transition, first: int) -> None:
        """Put every particle where `paths` (N, T) are at the date before `first`."""
        self.release()
        self._paths, self.transition, self._first = paths, transition, first
        self._roots = paths[:, first - 1].copy() if first else transition.mean
        self._motions = np.array([transition.motion(0), transition.motion(1)])
        self._in_lanes = in_lanes(self._motions.astype(np.float32))
        self.cloud[:] = in_lanes(self._roots)[:, None, :]

    def release(self) -> None:
        self._paths = np.empty((0, 0))
        self._propagations.clear()
        self.genealogy.generations.clear()

    @property
    def dates(self) -> int:
        return self._first + len(self._propagations)

    def look_back(self, residuals: Array, floor: float, laws: tuple[Any, Any], key: int) -> None:
        """Weigh continuations over the dates of `residuals` (N, L). `resample` must follow."""
        dates = range(self._first, self._first + residuals.shape[1])
        keys = [derive_key(key, date) for date in dates]
        history = steps.History(
            path=in_lanes(self._paths[:, dates.start : dates.stop].T),
            squares=in_lanes((residuals**2).T),
            motions=self._in_lanes[[min(self._first, 1), 1]],
            keys=np.array(keys),
            floor=floor,
        )
        steps.propagate_conditionally(self.cloud, history, laws, self._bank)
        self._propagations += [Propagation(key, 0, True) for key in keys]

    def propagate(self, key: int) -> None:
        steps.propagate(self.cloud, self._in_lanes[min(self.dates, 1)], self._bank, key)
        self._propagations.append(Propagation(key, len(self.genealogy.generations), False))

    def resample(self, key: int) -> None:
        parents = self.genealogy.room()
        steps.resample(self.cloud, parents, self._bank, key)
        self.genealogy.record(parents)

    def draw_slots(self, chosen: Array, key: int) -> Array:
        """A slot of each chosen filter, uniformly: resampling left their weights equal."""
        levels = keyed_uniforms(key, self._bank.numbers.ravel()[chosen])
        return np.minimum((levels * self.cloud.shape[1]).astype(np.int64), self.cloud.shape[1] - 1)

    def trace(self, chosen: Array, dates: int, key: int) -> Array:
        """(len(chosen), dates): one line of each chosen filter. A date ahead follows the prior."""
        lines = self.genealogy.lines(chosen, self.draw_slots(chosen, key))
        numbers, motions = self._bank.numbers.ravel()[chosen], self._motions[:, :, chosen]
        bank = self._bank._replace(numbers=in_lanes(numbers))
        out, x = np.empty((len(chosen), dates)), self._roots[chosen].astype(np.float64)
        out[:, : self._first] = self._paths[chosen, : self._first]
        for date, made in enumerate(self._propagations, self._first):
            slots, (drift, rho, step) = lines[made.generation], motions[min(date, 1)]
            shocks = steps.recall_shocks(in_lanes(slots), bank, made.key).ravel()[: len(chosen)]
            x = drift + rho * x + step * shocks
            if made.conditional:
                x = np.where(slots == 0, self._paths[chosen, date], x)
            out[:, date] = x
        for date in range(self.dates, dates):
            drift, rho, step = motions[min(date, 1)]
            shocks = keyed_normals(derive_key(key, "ahead", date), numbers, 1)[:, 0]
            x = out[:, date] = drift + rho * x + step * shocks
        return out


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
        self._series: list[SeriesFilters] = []

    def restart(self, particles: Particles, observations: Observations, key: int) -> None:
        ends = (observations.exponents > 0).sum(axis=0)
        firsts, transition = np.maximum(ends - self._look_back, 0), self._transition(particles)
        residuals = observations.residuals(particles.coefficients, firsts.min())
        self._series = self._series or [SeriesFilters(self._bank) for _ in ends]
        self._begin(particles, [series.cloud for series in self._series])
        for k, (series, first, end) in enumerate(zip(self._series, firsts, ends, strict=True)):
            series.start(particles["log_lambda"][:, k], transition.of_series(k), first)
            if end > first:
                recent = residuals[:, k, first - firsts.min() : end - firsts.min()]
                laws = self._law(k, 1.0), self._law(k, observations.exponents[end - 1, k])
                series.look_back(recent, float(self._floors[k]), laws, derive_key(key, k))
                series.resample(derive_key(key, k, "resample"))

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
        slots = series.draw_slots(chosen, key)
        return series.cloud[chosen // LANES, slots, chosen % LANES].astype(np.float64)

    def paths(self, chosen: Array, dates: int, key: int) -> Array:
        traced = [s.trace(chosen, dates, derive_key(key, k)) for k, s in enumerate(self._series)]
        return np.stack(traced, axis=1)
