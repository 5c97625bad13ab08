"""Waste-free SMC² (the paper's Algorithm 5), with outliers tempered in.

With constant variance the likelihood is exact and the same loop is IBIS (Algorithm 3). With no
training sample it starts from the prior (Algorithm 4); where that is vague, from a narrower one,
which is widened once the first dates are in.

All that happens after a resampling is a function of its M survivors and the position, so those
are a complete `Restart`: resuming repeats the move and goes on to the same numbers.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.random import derive_key
from smc2mpi.model.particles import Particles
from smc2mpi.parallel import Team
from smc2mpi.samplers.anticipation import Anticipation
from smc2mpi.samplers.chains import Chains
from smc2mpi.samplers.events import Event
from smc2mpi.samplers.failures import Unreachable
from smc2mpi.samplers.guides import anticipates, iterates, pilot_guide, survivors_guide
from smc2mpi.samplers.population import Population, grow_chains, prior_particles, raised
from smc2mpi.samplers.target import Target
from smc2mpi.samplers.weights import Weights, largest_step

MOST_STAGES = 1000  # for one observation
_WIDENING, _LAST_WIDENING = 0.3, 0.04  # of the narrowing that is left; of all the narrowing


class Position(NamedTuple):
    seen: int  # cells assimilated, training included
    exponent: float = 0.0  # of the next cell
    burned: int = 0  # sweeps of burn-in done
    moves: int = 0
    variance: float = 0.0  # of the log evidence, up to the last move
    narrowing: float = 0.0  # of the vague priors, which are the stated ones at 0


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
    job, sample, model, dates, startup = target
    start = model.start(sample, dates, team.share(job.smc.chains), derive_key(job.seed, "start"))
    return Restart(start, Position(seen=dates * sample.K, narrowing=float(startup > 0)), ())


class Smc2:
    def __init__(self, target: Target, team: Team, restart: Restart) -> None:
        self._target, self._team = target, team
        self._settings, self._sample = target.job.smc, target.sample
        self.restart, self.position, self.trace = restart, restart.position, list(restart.trace)
        self.population = Population(target, team)
        self._anticipation: Anticipation | None = None
        self.closing = restart  # When `run` ends: survivors of the last of the settled steps.

    def run(self) -> Iterator[Event]:
        sample = self._sample
        yield from self._burn_in()
        yield from self._move(self.restart)
        while True:
            seen, exponent = self.position[:2]
            widening = self.position.narrowing > 0 and seen == self._target.startup_steps
            if exponent == 0 and not widening:
                if seen % sample.K == 0 and seen <= sample.settled:
                    yield Event.DATE
                if seen == sample.settled:
                    self.closing = self.resample()
                if seen == sample.steps:
                    return
            stage = self._widen() if widening else self._assimilate()
            self.trace.append(stage)
            if stage.moved:
                restart = self.resample()
                # An update takes up the steps that are not settled anew, from before them.
                self.restart = restart if stage.step < sample.settled else self.restart
                self.population.release()
                yield from self._move(restart)
            else:
                yield Event.PAUSE

    def _assimilate(self) -> Stage:
        """Reweight by as much of the next cell, or date, as the particles can bear."""
        sample, (step, reached) = self._sample, self.position[:2]
        date, first = divmod(step, sample.K)
        population, equations = self.population, range(first, first + sample.width)
        before, is_gap = population.weights, not sample.by_date and step in sample.gaps
        if reached == 0 and sample.by_date:
            population.anchor_gaps(date, self._key("gap"))
        anticipated = reached == 0 and not is_gap and self._anticipate(date, equations)
        rise = 1.0 if anticipated else self._filter(date, equations, is_gap)
        whole, exponent = divmod(raised(reached, rise), 1)
        self.position = self.position._replace(
            seen=step + sample.width * int(whole), exponent=exponent
        )
        return self._judge(step, population.weights.log_mean - before.log_mean, exponent > 0)

    def _filter(self, date: int, equations: range, is_gap: bool) -> float:
        """Take the filters through these cells. Returns the rise of their exponent."""
        population, (step, reached) = self.population, self.position[:2]
        for k in equations if reached == 0 else ():
            population.likelihood.predict(k, self._key("predict", k))
        if is_gap:
            population.fill_gap(step, self._key("gap"))
        log_factors = population.observe(date, equations, reached)
        if is_gap:
            rise = 1.0
        elif self._settings.algorithm == "paper":
            rise, population.weights = 1.0, population.weights.times(log_factors(1.0))
        else:
            rise, population.weights = self._temper(log_factors, 1 - reached)
        for k in equations:
            population.likelihood.absorb(k, raised(reached, rise), self._key("absorb", k))
        return rise

    def _anticipate(self, date: int, equations: range) -> bool:
        """Weigh by the whole of these cells, with their rows shifted, unless the ESS collapses."""
        anticipation, population = self._anticipation, self.population
        if anticipation is None or date == 0:
            return False
        shifts = [anticipation.shift(date, k, self._key("shift", k)) for k in equations]
        logs = np.sum([shift.log_factors for shift in shifts], axis=0)
        after = population.weights.times(logs + population.log_date_factors(date))
        if after.ess < self._collapse():
            for shift in shifts:
                anticipation.undo(shift, self._key("undo", shift.k))
            return False
        population.weights = after
        for k in equations:
            population.likelihood.advance(k)
        return True

    def _collapse(self) -> float:
        """The ESS below which a cell is tempered in."""
        settings, before = self._settings, self.population.weights
        return min(settings.ess_collapse * before.count, settings.ess_threshold * before.ess)

    def _widen(self) -> Stage:
        """Reweight from the narrowed priors towards the stated ones, now that the data hold."""
        population, share = self.population, self.position.narrowing
        log_prior = partial(self._target.model.log_narrowing, population.particles)
        before, now = population.weights, log_prior(share)
        # The ESS cannot see the tails that a wider prior opens, so no stage may widen it by much.
        most = share if share < _LAST_WIDENING else _WIDENING * share
        step, population.weights = self._temper(lambda step: log_prior(share - step) - now, most)
        self.position = self.position._replace(narrowing=share - step)
        log_increment = population.weights.log_mean - before.log_mean
        return self._judge(self.position.seen - 1, log_increment, step < share)

    def _temper(self, log_factors: Callable[[float], Array], rest: float) -> tuple[float, Weights]:
        """All the `rest` of the way, or less where that would collapse the ESS."""
        settings, before = self._settings, self.population.weights
        after = before.times(log_factors(rest))
        stage_ess = settings.ess_threshold * before.ess
        # Once tempering has begun, its last stage is no steeper than the others.
        if after.ess >= (stage_ess if rest < 1 else self._collapse()):
            return rest, after
        if len(self.trace) >= MOST_STAGES and self.trace[-MOST_STAGES].step == self.trace[-1].step:
            raise Unreachable(self.trace[-1].step)
        return largest_step(before, log_factors, rest, stage_ess)

    def _judge(self, step: int, log_increment: float, midway: bool) -> Stage:
        """Record a reweighting, and decide whether a move follows it."""
        seen, exponent = self.position.seen, self.position.exponent
        weights, settings = self.population.weights, self._settings
        ends_date = seen % self._sample.K == 0 and exponent == 0
        threshold = settings.ess_threshold if ends_date else settings.ess_threshold_within
        moved = midway or weights.ess < threshold * weights.count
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

    def _move(self, restart: Restart) -> Iterator[Event]:
        """From the survivors to a fresh, equally weighted population with restarted filters."""
        survivors, self.position, _ = restart
        target = self._target._replace(model=self._target.model.narrowed(self.position.narrowing))
        observations = self._sample.up_to(self.position.seen, self.position.exponent)
        key, team, self._anticipation = self._key("move"), self._team, None
        if dates := len(observations.exponents):
            move = target, observations, survivors, team, key
            anticipating = anticipates(target, dates)
            guide = survivors_guide(*move) if anticipating or iterates(target) else None
            particles = yield from grow_chains(*move, guide, self.population.memory)
            if anticipating and guide is not None:
                self._anticipation = Anticipation(target, self.population, guide, team)
        else:
            particles = prior_particles(target, team, key)
        lazily = self._anticipation is not None
        self.population.renew(particles, observations, self._key("filters"), lazily)

    def _burn_in(self) -> Iterator[Event]:
        """M chains on the training sample; their last states are the first survivors."""
        settings, position = self._settings, self.position
        if position.moves or position.seen == 0 or position.burned == settings.burn_in:
            return
        training = self._sample.up_to(position.seen)
        start, guide = self.restart.survivors, pilot_guide(self._target, training)
        chains = Chains(self._target, training, start, settings.chains, self._team, guide)
        for sweeps in chains.stretches(position.burned, settings.burn_in):
            chains.advance(self._key("burn-in"), sweeps)
            self.position = position._replace(burned=sweeps.stop)
            self.restart = Restart(chains.state(), self.position, ())
            yield Event.PAUSE

    def _key(self, *purpose: str | int) -> int:
        return derive_key(self._target.job.seed, *purpose, self.position.seen, self.position.moves)
