"""The M · P outer particles, each chain's P on the rank that ran it.

Nothing here gathers them. Only the M survivors of a resampling travel, to the ranks that will
run their chains.
"""

from collections.abc import Callable, Generator

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.random import derive_key, keyed_normals
from smc2mpi.kernels.mean.anticipation import take_steps
from smc2mpi.kernels.mean.conjugate_gradient import Guide
from smc2mpi.kernels.observation.predictive import Origins, simulate_ahead
from smc2mpi.model.particles import Particles, concatenate, numbers_of
from smc2mpi.model.sample import Observations
from smc2mpi.model.sweep import PLAIN, Pace
from smc2mpi.parallel import Team
from smc2mpi.samplers.chains import Chains
from smc2mpi.samplers.events import Event
from smc2mpi.samplers.target import Target
from smc2mpi.samplers.weights import Weights

# What makes the weights' mean precise at the least cost; see docs/method.md.
MOVING = Pace(memory=-0.6, turns=3)


def grow_chains(
    target: Target,
    observations: Observations,
    survivors: Particles,
    team: Team,
    key: int,
    guide: Guide | None,
    memory: Array | None = None,
) -> Generator[Event, None, Particles]:
    """The waste-free move: each survivor and the P − 1 states after it."""
    settings = target.job.smc
    length = settings.chain_length
    pace = MOVING if target.job.kernel.extra_moves else PLAIN
    chains = Chains(target, observations, survivors, settings.chains, team, guide, pace)
    particles = survivors.room_for(length, memory)
    particles.put(slice(0, None, length), survivors)
    for sweeps in chains.stretches(1, length):
        chains.advance(key, sweeps, particles, range(length))
        yield Event.PAUSE
    return particles


def prior_particles(target: Target, team: Team, key: int) -> Particles:
    settings = target.job.smc
    return concatenate(
        [target.model.draw_prior(target.sample, 0, 0, key)]  # for a rank with no chain
        + [
            target.model.draw_prior(target.sample, chain, settings.chain_length, key)
            for chain in team.share(settings.chains)
        ]
    )


def draw_survivors(weights: Weights, count: int, key: int) -> tuple[Array, Array]:
    """Multinomial resampling. Returns which survivors are this rank's particles, and which."""
    return weights.locate(np.sort(np.random.default_rng(key).random(count)))


def send_survivors(survivors: Particles, numbers: Array, count: int, team: Team) -> Particles:
    """Hand the survivors with these numbers to the ranks that run those chains."""
    owners = team.owners(count, numbers)
    parcels: list[Particles | None] = [None] * team.size
    for rank in set(owners.tolist()):
        parcels[rank] = survivors.take(owners == rank)
    received = [parcel for parcel in team.exchange(parcels) if parcel is not None]
    return concatenate([survivors.take(slice(0)), *received])


def raised(exponent: float, rise: float) -> float:
    """Exactly 1 after all the rest."""
    return 1.0 if rise == 1 - exponent else exponent + rise


class Population:
    """The particles since the last move, their weights, and their volatilities' likelihood."""

    particles: Particles
    weights: Weights

    def __init__(self, target: Target, team: Team) -> None:
        settings, self._sample, self._team = target.job.smc, target.sample, team
        self._chains, self._length = settings.chains, settings.chain_length
        self.numbers = numbers_of(team.share(settings.chains), settings.chain_length)
        self._residuals: dict[int, Array] = {}  # of the current date alone
        self._model = model = target.model
        self.likelihood = model.volatility.likelihood(self.numbers, model.shocks, settings)
        # For the paths of every move. Ever longer ones, each new, would leave holes in the heap.
        self.memory = np.empty(len(self.numbers) * self._sample.dates * self._sample.K, np.float32)

    def renew(
        self, particles: Particles, observations: Observations, key: int, lazily: bool
    ) -> None:
        """Take equally weighted particles on the posterior given `observations`."""
        self.particles, self._residuals = particles, {}
        self.weights = Weights(np.zeros(len(self.numbers)).reshape(-1, self._length), self._team)
        self.likelihood.restart(particles, observations, key, lazily)

    def release(self) -> None:
        """Before a move: two populations at once would double the memory."""
        del self.particles
        self.likelihood.release()

    def close(self) -> None:
        """Give up all but the weights."""
        del self.particles, self.likelihood, self.memory

    def residuals(self, date: int) -> Array:
        """(N, K)."""
        if date not in self._residuals:
            self._residuals = {
                date: self._sample.residuals_of_date(self.particles.coefficients, date)
            }
        return self._residuals[date]

    def observe(self, date: int, equations: range, reached: float) -> Callable[[float], Array]:
        """The log weights of these cells, as a function of the rise of their exponent."""
        for k in equations:
            self.likelihood.observe(k, self.residuals(date)[:, k], reached)
        common = self.log_date_factors(date)

        def log_factors(rise: float) -> Array:
            own = [self.likelihood.log_increments(k, raised(reached, rise)) for k in equations]
            return sum(own[1:], own[0]) + rise * common

        return log_factors

    def shift(self, loadings: Array, steps: Array, direction: Array) -> None:
        """Move one row of each particle's AΠ."""
        take_steps(self.particles["Pi"], loadings, steps, direction)
        self._residuals = {}

    def fill_gap(self, step: int, key: int) -> None:
        """Let each particle draw an empty cell from its own predictive distribution."""
        everyone, k = np.arange(len(self.numbers)), step % self._sample.K
        x = self.likelihood.latest(k, everyone, derive_key(key, "volatility"))
        shocks = self._model.draw_shocks(self.particles, k, x, self.numbers, key)
        self._sample.fill_gap(self.particles.coefficients, step, shocks)
        self._residuals = {}

    def anchor_gaps(self, date: int, key: int) -> None:
        """Draw the empty cells of a date that comes in whole from their anchors."""
        for column, mean, variance in self._anchors(date):
            normals = keyed_normals(derive_key(key, column), self.numbers, 1)[:, 0]
            self.particles["latent"][:, column] = mean + np.sqrt(variance) * normals
        self._residuals = {}

    def log_date_factors(self, date: int) -> Array | float:
        """What such a date's density has beside its K equations: |det A|, over the anchors."""
        if not self._sample.by_date:
            return 0.0
        logs = np.linalg.slogdet(self.particles["A"])[1]
        for column, mean, variance in self._anchors(date):
            squares = (self.particles["latent"][:, column] - mean) ** 2
            logs = logs + (np.log(2 * np.pi * variance) + squares / variance) / 2
        return logs

    def _anchors(self, date: int) -> list[tuple[int, float, float]]:
        gaps = self._sample.gaps
        columns = np.flatnonzero(gaps // self._sample.K == date).tolist()
        return [(column, *self._sample.anchor(gaps[column])) for column in columns]

    def with_paths(self, chosen: Array, dates: int, key: int) -> Particles:
        """The chosen particles, each with a path traced from its own filters."""
        paths = self.likelihood.paths(chosen, dates, key)
        return self.particles.take(chosen).but(log_lambda=paths)

    def survivors(self, dates: int, key: int) -> Particles:
        """Resample M particles; returns those whose chains this rank runs."""
        numbers, chosen = draw_survivors(self.weights, self._chains, key)
        return send_survivors(
            self.with_paths(chosen, dates, key), numbers, self._chains, self._team
        )

    def simulate(self, dates: int, horizon: int, draws: int, key: int) -> Array:
        """This rank's part of `draws` equally weighted forecasts made after `dates` whole dates.

        As `simulate_ahead` returns them. Parts join in rank order. From the first date that lacks
        an exogenous value on, they are NaN.
        """
        sample = self._sample
        levels = (np.arange(draws) + np.random.default_rng(key).random()) / draws
        numbers, chosen = self.weights.locate(np.minimum(levels, np.nextafter(1.0, 0.0)))
        latest = [self.likelihood.latest(k, chosen, derive_key(key, k)) for k in range(sample.K)]
        picked = Particles({n: v[chosen] for n, v in self.particles.items() if n != "log_lambda"})
        normals = keyed_normals(derive_key(key, "volatility"), numbers, horizon * sample.K)
        variances = self._model.variances_ahead(
            picked,
            np.stack(latest, 1),
            normals.reshape(len(chosen), horizon, sample.K),
            numbers,
            derive_key(key, "scales"),
        )
        recent = np.tile(sample.values[dates : dates + sample.lags].ravel(), (len(chosen), 1))
        cells = sample.gaps - (dates - sample.lags) * sample.K
        among_lags = (cells >= 0) & (cells < sample.lags * sample.K)
        recent[:, cells[among_lags]] = picked["latent"][:, among_lags]
        recent = recent.reshape(len(chosen), sample.lags, sample.K)
        known = sample.deterministic[dates : dates + horizon]
        origins = Origins(picked["A"], picked["Pi"], known, variances, recent, numbers)
        return simulate_ahead(origins, key)
