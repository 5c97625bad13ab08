"""The M · P outer particles, each chain's P on the rank that ran it.

Nothing here gathers them. Only the M survivors of a resampling travel, to the ranks that will
run their chains.
"""

from collections.abc import Callable, Generator
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.random import derive_key, keyed_normals
from smc2mpi.kernels.mean.anticipation import take_steps
from smc2mpi.kernels.mean.conjugate_gradient import Guide
from smc2mpi.kernels.observation.predictive import Origins, simulate_ahead
from smc2mpi.model.particles import Particles, concatenate, numbers_of
from smc2mpi.model.sample import Anchor, Observations
from smc2mpi.model.sweep import PLAIN, Tuning
from smc2mpi.parallel import Team
from smc2mpi.samplers.chains import Chains
from smc2mpi.samplers.events import Event
from smc2mpi.samplers.target import Target
from smc2mpi.samplers.weights import Located, Weights

# The tuning that makes the weights' mean precise at the least cost; see docs/method/samplers.md.
MOVING = Tuning(correlation=-0.6, period=3, collapse_period=9)


def grow_chains(
    target: Target,
    observations: Observations,
    survivors: Particles,
    team: Team,
    key: int,
    guide: Guide | None,
    memory: Array | None = None,
) -> Generator[Event, None, Particles]:
    """Make the waste-free move. Returns each survivor, followed by the P − 1 states after it."""
    settings = target.job.smc
    length = settings.chain_length
    tuning = MOVING if target.job.kernel.extra_moves else PLAIN
    chains = Chains(target, observations, survivors, settings.chains, team, guide, tuning)

    particles = survivors.allocate(length, memory)
    first_of_each_chain = slice(0, None, length)
    particles.put(first_of_each_chain, survivors)
    for sweeps in chains.stretches(1, length):
        chains.advance(key, sweeps, out=particles, kept=range(length))
        yield Event.PAUSE
    return particles


def prior_particles(target: Target, team: Team, key: int) -> Particles:
    """Draw this rank's part of a population from the prior."""
    settings = target.job.smc
    # An empty set comes first, so that a rank with no chain has arrays of the right shapes.
    draws = [target.model.draw_prior(target.sample, chain=0, length=0, key=key)]
    for chain in team.share(settings.chains):
        draws.append(target.model.draw_prior(target.sample, chain, settings.chain_length, key))
    return concatenate(draws)


def draw_survivors(weights: Weights, count: int, key: int) -> Located:
    """Resample `count` particles multinomially. Returns those that this rank holds."""
    levels = np.sort(np.random.default_rng(key).random(count))
    return weights.locate(levels)


def send_survivors(survivors: Particles, numbers: Array, count: int, team: Team) -> Particles:
    """Hand the survivors with these numbers, of `count`, to the ranks that run those chains."""
    owners = team.owners(count, numbers)
    outgoing: list[Particles | None] = [None] * team.size
    for rank in set(owners.tolist()):
        outgoing[rank] = survivors.take(owners == rank)
    received = [particles for particles in team.exchange(outgoing) if particles is not None]
    none = survivors.take(slice(0))  # for a rank that receives nothing
    return concatenate([none, *received])


def raised(exponent: float, rise: float) -> float:
    """Return exponent + rise, and exactly 1 if the rise is all that was left."""
    return 1.0 if rise == 1 - exponent else exponent + rise


class Attempt(NamedTuple):
    """The particles after a move towards the next cells, and before those are accepted."""

    log_factors: Array  # (N,): the logs of the factors on their weights
    undo: Callable[[], None]  # takes the move back, and leaves the filters ready for those cells


class Population:
    """This rank's N particles since the last move, their weights, and their filters.

    Attributes:
        numbers: (N,), the particles' numbers in the whole population.
        likelihood: What integrates the volatilities out of each particle's weight.
        memory: One block for the paths of every move. Ever longer arrays, each new, would leave
            holes in the heap.
    """

    particles: Particles
    weights: Weights

    def __init__(self, target: Target, team: Team) -> None:
        settings = target.job.smc
        self._settings = settings
        self._sample = target.sample
        self._model = target.model
        self._team = team
        self._residuals: dict[int, Array] = {}  # of the current date alone

        self.numbers = numbers_of(team.share(settings.chains), settings.chain_length)
        self.likelihood = self._model.volatility.likelihood(
            self.numbers, self._model.shocks, settings
        )
        self.memory = np.empty(len(self.numbers) * self._sample.dates * self._sample.K, np.float32)

    def renew(
        self, particles: Particles, observations: Observations, key: int, lazily: bool
    ) -> None:
        """Take equally weighted particles on the posterior given `observations`."""
        self.particles = particles
        self._residuals = {}
        self.weights = Weights.equal(len(self.numbers), self._settings.chain_length, self._team)
        self.likelihood.restart(particles, observations, key, lazily)

    def release(self) -> None:
        """Let go of the particles before a move, as two populations would double the memory."""
        del self.particles
        self.likelihood.release()

    def close(self) -> None:
        """Let go of all but the weights."""
        del self.particles, self.likelihood, self.memory

    def residuals(self, date: int) -> Array:
        """Return the (N, K) structural residuals of a date."""
        if date not in self._residuals:
            residuals = self._sample.residuals_of_date(self.particles.coefficients, date)
            self._residuals = {date: residuals}
        return self._residuals[date]

    def observe(self, date: int, equations: range, reached: float) -> Callable[[float], Array]:
        """Show the filters these cells, whose exponent so far is `reached`.

        Returns the (N,) log factors on the weights, as a function of the rise of that exponent.
        """
        for k in equations:
            self.likelihood.observe(k, self.residuals(date)[:, k], reached)
        of_date = self.log_date_factors(date, equations)

        def log_factors(rise: float) -> Array:
            exponent = raised(reached, rise)
            first, *others = (self.likelihood.log_increments(k, exponent) for k in equations)
            return sum(others, start=first) + rise * of_date

        return log_factors

    def shift(self, loadings: Array, steps: Array, direction: Array) -> None:
        """Move one row of each particle's AΠ by its step (N,) along `direction`.

        `loadings` (N, K) are that row's column of A⁻¹, which spreads the move over the rows of Π.
        """
        take_steps(self.particles["Pi"], loadings, steps, direction)
        self._model.mean.follow_lags(self.particles)
        self.forget_residuals()

    def forget_residuals(self) -> None:
        """Note that the particles have changed."""
        self._residuals = {}

    def start_tempered_gaps(self, date: int, equations: range, key: int) -> None:
        """Give the empty ones of these cells values from which they can be tempered in.

        One that ends a known combination takes the value that meets it. The others are drawn from
        their anchors.
        """
        latent = self.particles["latent"]
        for column, anchor in self._anchors(date, equations).items():
            normals = keyed_normals(derive_key(key, column), self.numbers, 1)[:, 0]
            if np.isfinite(self._sample.ceilings[column]):
                normals = -np.abs(normals)
            latent[:, column] = anchor.mean + np.sqrt(anchor.variance) * normals

        combinations = self._sample.combinations_between(*self._steps(date, equations))
        for i, value in enumerate(combinations.values):
            cells, weights = combinations.terms(i)
            earlier = (np.ascontiguousarray(latent[:, cells[:-1]]) * weights[:-1]).sum(axis=1)
            latent[:, cells[-1]] = (value - earlier) / weights[-1]
        self.forget_residuals()

    def log_date_factors(self, date: int, equations: range) -> Array | float:
        """Return the log of what the weight of these cells has beside their equations' densities.

        That is the Jacobian |det A| of a date that comes in whole, and what `start_tempered_gaps`
        calls for: the anchors divide, and so does the weight of a cell that meets a combination.
        """
        combinations = self._sample.combinations_between(*self._steps(date, equations))
        logs = -np.log(np.abs(combinations.last_weights)).sum()
        if self._sample.by_date:
            logs = logs + np.linalg.slogdet(self.particles["A"]).logabsdet
        for column, anchor in self._anchors(date, equations).items():
            squares = (self.particles["latent"][:, column] - anchor.mean) ** 2
            logs = logs + (np.log(2 * np.pi * anchor.variance) + squares / anchor.variance) / 2
            if np.isfinite(self._sample.ceilings[column]):
                logs = logs - np.log(2)  # Half an anchor has twice the density.
        return logs

    def _steps(self, date: int, equations: range) -> tuple[int, int]:
        """Return the first step of these cells, and the step after their last."""
        return date * self._sample.K + equations.start, date * self._sample.K + equations.stop

    def _anchors(self, date: int, equations: range) -> dict[int, Anchor]:
        """Return the anchors of the empty ones of these cells, by their column in `latent`."""
        columns = self._sample.anchored_gaps(*self._steps(date, equations)).tolist()
        return {column: self._sample.anchor(self._sample.gaps[column]) for column in columns}

    def with_paths(self, chosen: Array, dates: int, key: int) -> Particles:
        """Return the chosen particles, each with a path traced from its own filters."""
        paths = self.likelihood.paths(chosen, dates, key)
        return self.particles.take(chosen).but(log_lambda=paths)

    def survivors(self, dates: int, key: int) -> Particles:
        """Resample M particles. Returns those whose chains this rank runs."""
        chains = self._settings.chains
        drawn = draw_survivors(self.weights, chains, key)
        own = self.with_paths(drawn.particles, dates, key)
        return send_survivors(own, drawn.draws, chains, self._team)

    def draw_equally(self, draws: int, key: int) -> tuple[Located, Particles]:
        """Resample systematically. Returns this rank's part of the draws, less their paths."""
        systematic_levels = (np.arange(draws) + np.random.default_rng(key).random()) / draws
        drawn = self.weights.locate(np.minimum(systematic_levels, np.nextafter(1.0, 0.0)))
        parameters = Particles()
        for name, values in self.particles.items():
            if name != "log_lambda":
                parameters[name] = values[drawn.particles]
        return drawn, parameters

    def simulate(self, dates: int, deterministic: Array, draws: int, key: int) -> Array:
        """Make this rank's part of `draws` equally weighted forecasts after `dates` whole dates.

        `deterministic` (H, d) has the intercept and the regressors at the dates ahead. The
        forecasts are laid out as `simulate_ahead` returns them, and the parts join in rank order.
        From the first date that lacks an exogenous value on, they are NaN. So is a slow series,
        but at the ends of its periods.
        """
        horizon = len(deterministic)
        drawn, parameters = self.draw_equally(draws, key)
        origins = Origins(
            A=parameters["A"],
            Pi=parameters["Pi"],
            deterministic=deterministic,
            variances=self._variances_ahead(parameters, drawn, horizon, key),
            recent=self._sample.last_rows(parameters["latent"], dates),
            weights=self._sample.schedule.weights,
            numbers=drawn.draws,
        )
        simulated = simulate_ahead(origins, key)
        first_row = self._sample.lags + dates
        simulated[:, :, ~self._sample.schedule.is_due(first_row, first_row + horizon)] = np.nan
        return simulated

    def _variances_ahead(
        self, parameters: Particles, drawn: Located, horizon: int, key: int
    ) -> Array:
        """Draw the (S, H, K) variances of the next shocks, starting from the filters' clouds."""
        K = self._sample.K
        latest = [self.likelihood.latest(k, drawn.particles, derive_key(key, k)) for k in range(K)]
        normals = keyed_normals(derive_key(key, "volatility"), drawn.draws, horizon * K)
        return self._model.variances_ahead(
            parameters,
            latest=np.stack(latest, axis=1),
            normals=normals.reshape(parameters.count, horizon, K),
            numbers=drawn.draws,
            key=derive_key(key, "scales"),
        )
