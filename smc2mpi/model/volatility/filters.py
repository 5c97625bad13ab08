"""The K bootstrap filters of each outer particle, which make the outer loop SMC².

A move leaves each particle with one volatility path. The paper restarts its filters from the
path's last value, whose noise then goes into the next weights. With a look-back of L dates they
start from the value L dates earlier instead: N − 1 fresh continuations join the path's own, all
are weighted by those dates' residuals, and the cloud is resampled. This is conditional importance
sampling, so the cloud is exactly weighted for any N and L.
"""

from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.job.settings import SmcSettings
from smc2mpi.kernels import filter as steps
from smc2mpi.kernels.genealogy import Genealogy
from smc2mpi.kernels.random import derive_key, keyed_normals
from smc2mpi.kernels.simd import LANES, aligned_zeros
from smc2mpi.model.particles import Particles
from smc2mpi.model.sample import Observations


def in_lanes(values: Array) -> Array:
    """(..., N) as (..., groups, LANES). Spare lanes repeat the last value."""
    count = values.shape[-1]
    groups = -(-count // LANES)
    filled = values.take(np.minimum(np.arange(groups * LANES), count - 1), axis=-1)
    return filled.reshape(*values.shape[:-1], groups, LANES)


class Propagation(NamedTuple):
    """What it takes to rebuild one date of a traced line."""

    key: int
    generation: int  # how many resamplings came before it
    conditional: bool  # whether slot 0 followed the particle's own path


class SeriesFilters:
    """The filters of one series. Their memory serves one population after another."""

    def __init__(self, bank: steps.Bank, initial_variance: float) -> None:
        self._bank, self._initial_variance = bank, initial_variance
        self.cloud = aligned_zeros(bank.log_weights.shape, np.float32)
        self.genealogy = Genealogy(self.cloud.shape)
        self._propagations: list[Propagation] = []

    def start(self, paths: Array, Phi: Array, first: int) -> None:
        """Put every particle where `paths` (N, T) are at the date before `first`."""
        self.release()
        self._paths, self._Phi, self._first = paths, Phi, first
        self._roots = paths[:, first - 1].copy() if first else np.zeros(len(paths), np.float32)
        self.cloud[:] = in_lanes(self._roots)[:, None, :]

    def release(self) -> None:
        self._paths = np.empty((0, 0))
        self._propagations.clear()
        self.genealogy.generations.clear()

    @property
    def dates(self) -> int:
        return self._first + len(self._propagations)

    def _step(self, date: int) -> Array:
        return np.sqrt(self._Phi if date else self._Phi + self._initial_variance)

    def look_back(self, residuals: Array, exponents: Array, key: int) -> None:
        """Weigh continuations over the dates of `residuals` (N, L). `resample` must follow."""
        dates = range(self._first, self._first + len(exponents))
        keys = [derive_key(key, date) for date in dates]
        history = steps.History(
            path=in_lanes(self._paths[:, dates.start : dates.stop].T),
            squares=in_lanes((exponents * residuals**2).T),
            steps=in_lanes(np.array([self._step(date) for date in dates])),
            exponents=exponents.copy(),
            keys=np.array(keys),
        )
        steps.propagate_conditionally(self.cloud, history, self._bank)
        self._propagations += [Propagation(key, 0, True) for key in keys]

    def propagate(self, key: int) -> None:
        steps.propagate(self.cloud, in_lanes(self._step(self.dates)), self._bank, key)
        self._propagations.append(Propagation(key, len(self.genealogy.generations), False))

    def resample(self, exponent: float, key: int) -> None:
        parents = self.genealogy.room()
        steps.resample(self.cloud, parents, exponent, self._bank, key)
        self.genealogy.record(parents)

    def draw_slots(self, chosen: Array, key: int) -> Array:
        """A slot of each chosen filter, uniformly: resampling left their weights equal."""
        return steps.draw_slots(self._bank.numbers.ravel()[chosen], self.cloud.shape[1], key)

    def trace(self, chosen: Array, dates: int, key: int) -> Array:
        """(len(chosen), dates): one line of each chosen filter. A date ahead follows the prior."""
        lines = self.genealogy.lines(chosen, self.draw_slots(chosen, key))
        numbers = self._bank.numbers.ravel()[chosen]
        bank = self._bank._replace(numbers=in_lanes(numbers))
        out, x = np.empty((len(chosen), dates)), self._roots[chosen].astype(np.float64)
        out[:, : self._first] = self._paths[chosen, : self._first]
        for date, made in enumerate(self._propagations, self._first):
            slots = lines[made.generation]
            shocks = steps.recall_shocks(in_lanes(slots), bank, made.key).ravel()[: len(chosen)]
            x = x + self._step(date)[chosen] * shocks
            if made.conditional:
                x = np.where(slots == 0, self._paths[chosen, date], x)
            out[:, date] = x
        if dates > self.dates:
            shocks = keyed_normals(derive_key(key, "ahead"), numbers, 1)[:, 0]
            out[:, -1] = x + self._step(self.dates)[chosen] * shocks
        return out


class Filters:
    """The `Likelihood` of stochastic volatility."""

    def __init__(self, numbers: Array, initial_variance: float, settings: SmcSettings) -> None:
        self._count, self._initial_variance = len(numbers), initial_variance
        self._look_back, multinomial = settings.look_back, settings.algorithm == "paper"
        self._bank = steps.make_bank(in_lanes(numbers), settings.inner_particles, multinomial)
        self._series: list[SeriesFilters] = []

    def restart(self, particles: Particles, observations: Observations, key: int) -> None:
        ends = (observations.exponents > 0).sum(axis=0)
        firsts = np.maximum(ends - self._look_back, 0)
        residuals = observations.residuals(particles.coefficients, firsts.min())
        self._series = self._series or [
            SeriesFilters(self._bank, self._initial_variance) for _ in ends
        ]
        for k, (series, first, end) in enumerate(zip(self._series, firsts, ends, strict=True)):
            series.start(particles["log_lambda"][:, k], particles["Phi"][:, k].copy(), first)
            if end > first:
                recent = residuals[:, k, first - firsts.min() : end - firsts.min()]
                series.look_back(recent, observations.exponents[first:end, k], derive_key(key, k))
                series.resample(1.0, derive_key(key, k, "resample"))

    def release(self) -> None:
        for series in self._series:
            series.release()

    def predict(self, k: int, key: int) -> None:
        self._series[k].propagate(key)

    def observe(self, k: int, residuals: Array) -> None:
        steps.weigh(self._series[k].cloud, in_lanes(residuals**2), self._bank)

    def log_increments(self, exponent: float) -> Array:
        return steps.log_mean_weights(exponent, self._bank).ravel()[: self._count]

    def absorb(self, k: int, exponent: float, key: int) -> None:
        self._series[k].resample(exponent, key)

    def latest(self, k: int, chosen: Array, key: int) -> Array:
        series = self._series[k]
        if not series.dates:  # The clouds integrate x_0 out, so they hold no draw of it.
            shocks = keyed_normals(key, self._bank.numbers.ravel()[chosen], 1)[:, 0]
            return np.sqrt(self._initial_variance) * shocks
        slots = series.draw_slots(chosen, key)
        return series.cloud[chosen // LANES, slots, chosen % LANES].astype(np.float64)

    def paths(self, chosen: Array, dates: int, key: int) -> Array:
        traced = [s.trace(chosen, dates, derive_key(key, k)) for k, s in enumerate(self._series)]
        return np.stack(traced, axis=1)
