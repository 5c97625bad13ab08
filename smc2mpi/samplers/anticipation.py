"""Letting a row of AΠ anticipate its next observation, so that the weights hardly vary.

In a large system nearly all the weights' variance is that of the fitted value z · β. Each particle
settles on one volatility path, redraws β along the direction in which the guide would learn, and
restarts its filter. docs/method.md derives the weight.
"""

from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels import whitening
from smc2mpi.kernels.anticipation import Line, Mixture, draw_steps, take_steps, trace_line
from smc2mpi.kernels.iterative import Guide
from smc2mpi.kernels.random import derive_key, keyed_normals
from smc2mpi.kernels.regression import precisions
from smc2mpi.kernels.simd import aligned_zeros
from smc2mpi.kernels.tails import Cells
from smc2mpi.model.particles import Particles
from smc2mpi.parallel import Team
from smc2mpi.samplers.population import Population
from smc2mpi.samplers.target import Target

_BLOCK = 2**17  # residuals that are held at once
_VOTES = 500  # draws of the next shock's variance, from which its mixture is made
_BIN = 0.5  # of log variance
_TAIL = np.arange(1, 6)  # further components, each e^2.5 times as wide and e^-1.5 times as likely


class Shift(NamedTuple):
    """What was done to equation k of a rank's N particles."""

    date: int
    k: int
    direction: Array
    loadings: Array  # (N, K)
    steps: Array  # (N,)
    log_factors: Array  # (N,): with the next residual's density, they make up the weights
    earlier: Array  # (N, L + 1): the residuals of the look-back and the date, as they were


class Anticipation:
    """From one move to the next."""

    def __init__(self, target: Target, population: Population, guide: Guide, team: Team) -> None:
        self._target, self._population, self._guide, self._team = target, population, guide, team

    def shift(self, date: int, k: int, key: int) -> Shift:
        """Collective. Before equation k's filter goes on to `date`."""
        (job, sample, model, *_), population = self._target, self._population
        particles, likelihood = population.particles, population.likelihood
        side = whitening.padded(self._guide.Pi.shape[1])
        direction = whitening.covariance_times(self._guide.whiteners[k], sample.usual(date), side)
        if not direction.any():  # Every regressor is 0, and any direction will do.
            direction[0] = 1.0
        mixture = self._mixture(k, derive_key(key, "mixture"))
        likelihood.settle(k, derive_key(key, "settle"))
        design = sample.up_to((date + 1) * sample.K).design()
        padded, recent = (
            design.exponents.shape[1],
            slice(max(date - job.smc.look_back, 0), date + 1),
        )
        loadings, (steps, log_factors) = (
            np.empty((particles.count, sample.K)),
            np.empty((2, particles.count)),
        )
        earlier, slopes = np.empty((2, particles.count, recent.stop - recent.start))
        at_once = max(min(_BLOCK // padded, particles.count), 1)
        room = aligned_zeros((5, at_once, padded))
        for block in (slice(i, i + at_once) for i in range(0, particles.count, at_once)):
            some, numbers = particles.take(block), population.numbers[block]
            (r, g), (linear, precision) = room[:2, : some.count], np.empty((2, some.count))
            line = Line(r, g, loadings[block], linear, precision)
            trace_line(design, model.mean.prior_given(some), some.coefficients, k, direction, line)
            x, weights, trust = (part[: some.count, None] for part in room[2:])
            x[:, 0, :date], trust[:, :, :date] = likelihood.settled(k, block), 1.0
            precisions(x, model.volatility.floors[k : k + 1], weights)
            cells = Cells(line.residuals[:, None], weights, trust, np.ones(1), date, numbers)
            self._draw_scales(some, k, cells, derive_key(key, "scales"))
            weights *= trust
            drawn = draw_steps(
                line, weights[:, 0], date, mixture, numbers, derive_key(key, "steps")
            )
            steps[block], log_factors[block] = drawn
            earlier[block], slopes[block] = line.residuals[:, recent], line.slopes[:, recent]
        take_steps(particles["Pi"], loadings, steps, direction)
        population.follow(date, k, earlier - steps[:, None] * slopes, derive_key(key, "filter"))
        return Shift(date, k, direction, loadings, steps, log_factors, earlier)

    def undo(self, shift: Shift, key: int) -> None:
        take_steps(self._population.particles["Pi"], shift.loadings, -shift.steps, shift.direction)
        self._population.follow(shift.date, shift.k, shift.earlier, key)

    def _draw_scales(self, some: Particles, k: int, cells: Cells, key: int) -> None:
        """The shock law's step for one series, which also moves its unknowns."""
        shocks = self._target.model.shocks
        own = {u.name: some[u.name][:, k : k + 1].copy() for u in shocks.unknowns}
        shocks.draw(cells, own, key)
        for name, values in own.items():
            some[name][:, k] = values[:, 0]

    def _mixture(self, k: int, key: int) -> Mixture:
        """Roughly the next shock's density. Its heavier tails keep the weights bounded."""
        (job, sample, model, *_), population = self._target, self._population
        every = max(job.smc.chains * job.smc.chain_length // _VOTES, 1)
        chosen = np.flatnonzero(population.numbers % every == 0)
        numbers, small = population.numbers[chosen], [u.name for u in model.of_shocks]
        picked = Particles({n: population.particles[n][chosen] for n in small if n != "log_lambda"})
        latest = np.repeat(population.likelihood.latest(k, chosen, key)[:, None], sample.K, 1)
        normals = np.repeat(
            keyed_normals(derive_key(key, "step"), numbers, 1)[:, None], sample.K, 2
        )
        variances = model.variances_ahead(
            picked, latest, normals, numbers, derive_key(key, "scales")
        )
        votes = self._team.join(np.rint(np.log(variances[:, 0, k] + 1e-200) / _BIN))
        bins, counts = np.unique(votes, return_counts=True)
        masses = np.concatenate([counts, np.exp(-1.5 * _TAIL)])
        return Mixture(masses, np.exp(np.concatenate([bins * _BIN, bins[-1] * _BIN + 2.5 * _TAIL])))
