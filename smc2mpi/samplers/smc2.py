"""Waste-free SMC² (the paper's Algorithm 5), with outliers tempered in.

With constant variance the likelihood is exact and the same loop is IBIS (Algorithm 3). With no
training sample it starts from the prior (Algorithm 4).

All that happens after a resampling is a function of its M survivors and the position, so those
are a complete `Restart`: resuming repeats the move and goes on to the same numbers.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from smc2mpi.errors import Smc2mpiError
from smc2mpi.kernels.random import derive_key
from smc2mpi.model.particles import Particles
from smc2mpi.parallel import Team
from smc2mpi.samplers.chains import Chains
from smc2mpi.samplers.events import Event
from smc2mpi.samplers.population import Population, grow_chains, prior_particles
from smc2mpi.samplers.target import Target
from smc2mpi.samplers.weights import Weights, largest_step

MOST_STAGES = 1000  # for one observation


class Position(NamedTuple):
    seen: int  # cells assimilated, training included
    exponent: float = 0.0  # of the next cell
    burned: int = 0  # sweeps of burn-in done
    moves: int = 0
    variance: float = 0.0  # of the log evidence, up to the last move


class Stage(NamedTuple):
    """One reweighting: a whole sub-step, or part of one that is tempered in."""

    step: int
    exponent: float  # reached by this stage
    log_increment: float
    ess: float
    moved: bool
    # These two are NaN except at the end of a date and at a move.
    variance: float  # of the log evidence so far
    autocorrelation_time: float


class Restart(NamedTuple):
    survivors: Particles  # this rank's
    position: Position
    trace: tuple[Stage, ...]


def first_restart(target: Target, team: Team) -> Restart:
    job, sample, model, dates = target
    start = model.start(sample, dates, team.share(job.smc.chains), derive_key(job.seed, "start"))
    return Restart(start, Position(seen=dates * sample.K), ())


class Smc2:
    def __init__(self, target: Target, team: Team, restart: Restart) -> None:
        self._target, self._team = target, team
        self._settings, self._sample = target.job.smc, target.sample
        self.restart, self.position, self.trace = restart, restart.position, list(restart.trace)
        self.population = Population(target, team)

    def run(self) -> Iterator[Event]:
        yield from self._burn_in()
        yield from self._move()
        while True:
            if self.position.seen % self._sample.K == 0 and self.position.exponent == 0:
                yield Event.DATE
            if self.position.seen == self._sample.steps:
                return
            stage = self._assimilate()
            self.trace.append(stage)
            if stage.moved:
                self.restart = self.resample()
                self.population.release()
                yield from self._move()
            else:
                yield Event.PAUSE

    def _assimilate(self) -> Stage:
        """Reweight by as much of the next cell as the particles can bear."""
        step, exponent = self.position.seen, self.position.exponent
        date, k = divmod(step, self._sample.K)
        population, is_gap = self.population, step in self._sample.gaps
        likelihood, before = population.likelihood, population.weights

        if exponent == 0:
            likelihood.predict(k, self._key("predict"))
        if is_gap:
            population.fill_gap(step, self._key("gap"))
        likelihood.observe(k, population.residuals(date)[:, k])
        taken, population.weights = (1.0, before) if is_gap else self._reweight(before)
        likelihood.absorb(k, taken, self._key("absorb"))

        whole = taken == 1 - exponent
        self.position = self.position._replace(
            seen=step + whole, exponent=0.0 if whole else exponent + taken
        )
        return self._judge(step, population.weights.log_mean - before.log_mean)

    def _reweight(self, before: Weights) -> tuple[float, Weights]:
        """The rest of the cell's exponent, or less where that would collapse the ESS."""
        settings, rest = self._settings, 1 - self.position.exponent
        tempering = self.position.exponent > 0
        log_increments = self.population.likelihood.log_increments
        after = before.times(log_increments(rest))
        stage_ess = settings.ess_threshold * before.ess
        collapse = min(settings.ess_collapse * after.count, stage_ess)
        # Once tempering has begun, its last stage is no steeper than the others.
        if after.ess >= (stage_ess if tempering else collapse) or settings.algorithm == "paper":
            return rest, after
        if len(self.trace) >= MOST_STAGES and self.trace[-MOST_STAGES].step == self.position.seen:
            raise Unreachable(self.position.seen)
        return largest_step(before, log_increments, rest, stage_ess)

    def _judge(self, step: int, log_increment: float) -> Stage:
        """Record a reweighting, and decide whether a move follows it."""
        seen, exponent = self.position.seen, self.position.exponent
        weights, settings = self.population.weights, self._settings
        ends_date = seen % self._sample.K == 0 and exponent == 0
        threshold = settings.ess_threshold if ends_date else settings.ess_threshold_within
        moved = exponent > 0 or weights.ess < threshold * weights.count
        reported = moved or ends_date or seen == self._sample.steps
        variance, time = weights.error() if reported else (np.nan, np.nan)
        variance += self.position.variance
        return Stage(step, exponent or 1.0, log_increment, weights.ess, moved, variance, time)

    def resample(self) -> Restart:
        """M survivors of the current population, each with a path from its filters."""
        position = self.position
        dates = self._sample.dates_reached(position.seen, position.exponent)
        survivors = self.population.survivors(dates, self._key("survivors"))
        variance = self.trace[-1].variance if self.trace else position.variance
        position = position._replace(moves=position.moves + 1, variance=variance)
        return Restart(survivors, position, tuple(self.trace))

    def _move(self) -> Iterator[Event]:
        """From the survivors to a fresh, equally weighted population with restarted filters."""
        survivors, self.position, _ = self.restart
        observations = self._sample.up_to(self.position.seen, self.position.exponent)
        key, team = self._key("move"), self._team
        if len(observations.exponents):
            particles = yield from grow_chains(self._target, observations, survivors, team, key)
        else:
            particles = prior_particles(self._target, team, key)
        self.population.renew(particles, observations, self._key("filters"))

    def _burn_in(self) -> Iterator[Event]:
        """M chains on the training sample; their last states are the first survivors."""
        settings, position = self._settings, self.position
        if position.moves or position.seen == 0 or position.burned == settings.burn_in:
            return
        training = self._sample.up_to(position.seen)
        chains = Chains(self._target, training, self.restart.survivors, settings.chains, self._team)
        for sweeps in chains.stretches(position.burned, settings.burn_in):
            chains.advance(self._key("burn-in"), sweeps)
            self.position = position._replace(burned=sweeps.stop)
            self.restart = Restart(chains.state(), self.position, ())
            yield Event.PAUSE

    def _key(self, purpose: str) -> int:
        return derive_key(self._target.job.seed, purpose, self.position.seen, self.position.moves)


class Unreachable(Smc2mpiError):
    """Tempering did not bring in the cell at step `args[0]`."""
