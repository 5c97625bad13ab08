"""Waste-free SMC² (the paper's Algorithm 5), with outliers tempered in.

With constant variance the likelihood is exact and the same loop is IBIS (Algorithm 3). With no
training sample it starts from the prior (Algorithm 4); where that is vague, from a narrower one,
which is widened once the first dates are in.

All that happens after a resampling is a function of its M survivors and the position, so those
are a complete `Restart`: resuming repeats the move and goes on to the same numbers.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.random import derive_key
from smc2mpi.model.observation.window import latent_cells_bear_on
from smc2mpi.model.particles import Particles
from smc2mpi.parallel import Team
from smc2mpi.samplers.anticipation import Anticipation
from smc2mpi.samplers.chains import Chains
from smc2mpi.samplers.events import Event
from smc2mpi.samplers.failures import Unreachable
from smc2mpi.samplers.guides import (
    pilot_guide,
    survivors_guide,
    uses_anticipation,
    uses_iterative_draw,
)
from smc2mpi.samplers.latent_cells import LatentCellSteps
from smc2mpi.samplers.population import Attempt, Population, grow_chains, prior_particles, raised
from smc2mpi.samplers.target import Target
from smc2mpi.samplers.weights import Weights, largest_step

MOST_STAGES = 1000  # for one observation
_WIDENING = 0.3  # the share of the narrowing that is left which one stage may undo
_LAST_WIDENING = 0.04  # the narrowing that one stage may undo altogether


class Position(NamedTuple):
    """How far a run has come."""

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
    """All that is needed to go on from a resampling."""

    survivors: Particles  # this rank's
    position: Position
    trace: tuple[Stage, ...]


def first_restart(target: Target, team: Team) -> Restart:
    """Return the start of a run: the chains' first states, before any burn-in."""
    job = target.job
    chains = team.share(job.smc.chains)
    key = derive_key(job.seed, "start")
    start = target.model.start(target.sample, target.training_dates, chains, key)
    position = Position(
        seen=target.training_dates * target.sample.K,
        narrowing=1.0 if target.startup_steps > 0 else 0.0,
    )
    return Restart(start, position, trace=())


class Smc2:
    """The sequential sampler. All ranks make the same calls.

    Attributes:
        restart: What a checkpoint should hold now.
        closing: Once `run` has ended, where an update goes on from: survivors of the last of the
            sample's settled steps.
        trace: Every reweighting so far.
    """

    def __init__(self, target: Target, team: Team, restart: Restart) -> None:
        self._target = target
        self._team = team
        self._settings = target.job.smc
        self._sample = target.sample
        self._anticipation: Anticipation | None = None

        self.restart = restart
        self.closing = restart
        self.position = restart.position
        self.trace = list(restart.trace)
        self.population = Population(target, team)
        self._latent_cells = LatentCellSteps(target, self.population, team)

    def run(self) -> Iterator[Event]:
        """Reweight cell by cell to the end of the sample, with a move whenever the ESS is low."""
        sample = self._sample
        yield from self._burn_in()
        yield from self._move(self.restart)
        while True:
            seen = self.position.seen
            must_widen = self.position.narrowing > 0 and seen == self._target.startup_steps
            is_between_cells = self.position.exponent == 0 and not must_widen
            if is_between_cells:
                if seen % sample.K == 0:
                    yield Event.DATE
                if seen == sample.settled:
                    self.closing = self.resample()
                if seen == sample.steps:
                    return

            stage = self._widen() if must_widen else self._assimilate()
            self.trace.append(stage)
            if not stage.moved:
                yield Event.PAUSE
                continue

            restart = self.resample()
            # An update takes up the steps that are not settled anew, from before them.
            if stage.step < sample.settled:
                self.restart = restart
            self.population.release()
            yield from self._move(restart)

    def _assimilate(self) -> Stage:
        """Reweight by the next cell, or by as much of it as the particles can bear.

        Under a full A "the next cell" is all the cells of the next date.
        """
        sample = self._sample
        step = self.position.seen
        date, first_equation = divmod(step, sample.K)
        equations = range(first_equation, first_equation + sample.width)
        log_mean_before = self.population.weights.log_mean

        taken = self._take_whole(date, equations) if self.position.exponent == 0 else 0
        exponent = 1.0
        if taken == 0:
            exponent = self._filter(date, equations)
            taken = len(equations)

        is_partial = exponent < 1
        if is_partial:
            self.position = self.position._replace(exponent=exponent)
        else:
            self.position = self.position._replace(seen=step + taken, exponent=0.0)
        log_increment = self.population.weights.log_mean - log_mean_before
        return self._close_stage(step, log_increment, is_partial)

    def _filter(self, date: int, equations: range) -> float:
        """Reweight by the filters' estimates of these cells. Returns the exponent reached."""
        population = self.population
        reached = self.position.exponent
        if reached == 0:
            population.start_tempered_gaps(date, equations, self._key("gap"))
            for k in equations:
                population.likelihood.predict(k, self._key("predict", k))
        log_factors = population.observe(date, equations, reached)

        if self._settings.algorithm == "paper":
            rise = 1.0
            population.weights = population.weights.times(log_factors(rise))
        else:
            rise, population.weights = self._temper(log_factors, rest=1 - reached)

        exponent = raised(reached, rise)
        for k in equations:
            population.likelihood.absorb(k, exponent, self._key("absorb", k))
        return exponent

    def _take_whole(self, date: int, equations: range) -> int:
        """Reweight by whole cells, after moving the particles towards them. Returns how many.

        Where latent cells bear on them, the rest of the date is tried first: integrating those
        out costs the same for one equation as for all. 0 leaves the next cells to the filters.
        """
        sample = self._sample
        anticipation = self._anticipation
        # A run of format version 2 can be settled, or end its start-up, in the middle of a date.
        stops = (sample.settled, self._target.startup_steps)
        stops_within = any(self.position.seen < stop < (date + 1) * sample.K for stop in stops)
        rest_of_date = equations if stops_within else range(equations.start, sample.K)

        for tried in dict.fromkeys([rest_of_date, equations]):
            if latent_cells_bear_on(sample, date, tried):
                key = self._key("latent", len(tried))
                attempt = self._latent_cells.attempt(date, tried, anticipation, key)
            elif tried == equations and anticipation is not None and date > 0:
                attempt = anticipation.attempt(date, tried, self._key("shift"))
            else:
                continue
            if self._accept(attempt, tried):
                return len(tried)
        return 0

    def _accept(self, attempt: Attempt, equations: range) -> bool:
        """Reweight by an attempt and return True, or undo it if the ESS would collapse."""
        population = self.population
        reweighted = population.weights.times(attempt.log_factors)
        if reweighted.ess < self._collapse_ess() and self._settings.algorithm != "paper":
            attempt.undo()
            return False

        population.weights = reweighted
        for k in equations:
            population.likelihood.accept_extension(k)
        return True

    def _collapse_ess(self) -> float:
        """Return the ESS below which a cell is tempered in."""
        settings = self._settings
        weights = self.population.weights
        return min(settings.ess_collapse * weights.count, settings.ess_threshold * weights.ess)

    def _widen(self) -> Stage:
        """Reweight from the narrowed priors towards the stated ones, now that the data hold."""
        population = self.population
        model = self._target.model
        narrowing = self.position.narrowing
        log_mean_before = population.weights.log_mean
        log_prior_before = model.log_narrowing(population.particles, narrowing)

        def log_factors(step: float) -> Array:
            return model.log_narrowing(population.particles, narrowing - step) - log_prior_before

        # The ESS cannot see the tails that a wider prior opens, so no stage may widen it by much.
        longest_step = narrowing if narrowing < _LAST_WIDENING else _WIDENING * narrowing
        step, population.weights = self._temper(log_factors, rest=longest_step)
        self.position = self.position._replace(narrowing=narrowing - step)

        log_increment = population.weights.log_mean - log_mean_before
        return self._close_stage(self.position.seen - 1, log_increment, is_partial=step < narrowing)

    def _temper(self, log_factors: Callable[[float], Array], rest: float) -> tuple[float, Weights]:
        """Step all the `rest` of the way, or less where that would collapse the ESS.

        Returns the step, and the weights after it.
        """
        weights = self.population.weights
        stage_ess = self._settings.ess_threshold * weights.ess
        # Once tempering has begun, its last stage is no steeper than the others.
        least_ess = stage_ess if rest < 1 else self._collapse_ess()
        at_the_end = weights.times(log_factors(rest))
        if at_the_end.ess >= least_ess:
            return rest, at_the_end

        if len(self.trace) >= MOST_STAGES and self.trace[-MOST_STAGES].step == self.trace[-1].step:
            raise Unreachable(self.trace[-1].step)
        return largest_step(weights, log_factors, rest, stage_ess)

    def _close_stage(self, step: int, log_increment: float, is_partial: bool) -> Stage:
        """Describe a reweighting, and decide whether a move follows. One follows a partial step."""
        position = self.position
        settings = self._settings
        weights = self.population.weights

        ends_date = position.seen % self._sample.K == 0 and position.exponent == 0
        threshold = settings.ess_threshold if ends_date else settings.ess_threshold_within
        moved = is_partial or weights.ess < threshold * weights.count

        variance_since_move = autocorrelation_time = np.nan
        if moved or ends_date or position.seen == self._sample.steps:
            variance_since_move, autocorrelation_time = weights.error()
        return Stage(
            step=step,
            exponent=position.exponent if position.exponent > 0 else 1.0,
            log_increment=log_increment,
            ess=weights.ess,
            moved=moved,
            variance=variance_since_move + position.variance,
            autocorrelation_time=autocorrelation_time,
        )

    def resample(self) -> Restart:
        """Draw M survivors of the current population, each with a path from its filters."""
        position = self.position
        dates = self._sample.dates_reached(position.seen, position.exponent)
        survivors = self.population.survivors(dates, self._key("survivors"))
        variance = self.trace[-1].variance if self.trace else position.variance
        position = position._replace(moves=position.moves + 1, variance=variance)
        return Restart(survivors, position, tuple(self.trace))

    def _move(self, restart: Restart) -> Iterator[Event]:
        """Grow the survivors into a fresh, equally weighted population with restarted filters."""
        self.position = restart.position
        self._anticipation = None
        team = self._team
        target = self._target._replace(model=self._target.model.narrowed(self.position.narrowing))
        observations = self._sample.up_to(self.position.seen, self.position.exponent)
        dates = len(observations.exponents)
        key = self._key("move")

        if dates == 0:
            particles = prior_particles(target, team, key)
        else:
            anticipating = uses_anticipation(target, dates)
            guide = None
            if anticipating or uses_iterative_draw(target.model, target.job.kernel):
                guide = survivors_guide(target, observations, restart.survivors, team, key)
            particles = yield from grow_chains(
                target, observations, restart.survivors, team, key, guide, self.population.memory
            )
            if anticipating and guide is not None:
                self._anticipation = Anticipation(target, self.population, guide, team)

        # An attempt at a whole cell makes its own look-back, so the filters can skip theirs.
        next_date = self.position.seen // self._sample.K
        meets_latent_cells = latent_cells_bear_on(self._sample, next_date, range(0))
        lazily = self._anticipation is not None or meets_latent_cells
        self.population.renew(particles, observations, self._key("filters"), lazily)

    def _burn_in(self) -> Iterator[Event]:
        """Run M chains on the training sample. Their last states are the first survivors."""
        settings = self._settings
        position = self.position
        is_done = position.moves > 0 or position.burned == settings.burn_in
        if is_done or position.seen == 0:
            return

        training = self._sample.up_to(position.seen)
        guide = pilot_guide(self._target, training)
        start = self.restart.survivors
        chains = Chains(self._target, training, start, settings.chains, self._team, guide)
        for sweeps in chains.stretches(position.burned, settings.burn_in):
            chains.advance(self._key("burn-in"), sweeps)
            self.position = position._replace(burned=sweeps.stop)
            self.restart = Restart(chains.state(), self.position, trace=())
            yield Event.PAUSE

    def _key(self, *purpose: str | int) -> int:
        """Return the key of the random numbers for one purpose at the current position."""
        return derive_key(self._target.job.seed, *purpose, self.position.seen, self.position.moves)
