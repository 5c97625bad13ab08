"""Letting a row of AΠ anticipate its next observation, so that the weights hardly vary.

In a large system nearly all the weights' variance is that of the fitted value z · β. Each particle
settles on one volatility path, redraws β along the direction in which the guide would learn, and
extends its path. docs/method.md derives the weight.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.random import derive_key, keyed_normals
from smc2mpi.kernels.base.simd import LANES, aligned_zeros
from smc2mpi.kernels.mean import preconditioner
from smc2mpi.kernels.mean.anticipation import Line, Mixture, draw_steps, path_precisions, trace_line
from smc2mpi.kernels.mean.conjugate_gradient import Guide
from smc2mpi.kernels.shocks.scale_mixture import Cells
from smc2mpi.model.particles import Particles
from smc2mpi.parallel import Team
from smc2mpi.samplers.population import Population
from smc2mpi.samplers.target import Target

_BLOCK = 2**16  # residuals that are held at once
_VOTES = 500  # draws of the next shock's variance, from which its mixture is made
_BIN = 0.5  # of log variance
_TAIL = 5  # further components, each e^2.5 times as wide and e^-1.5 times as likely


class Shift(NamedTuple):
    """What was done to equation k of a rank's N particles."""

    k: int
    direction: Array
    loadings: Array  # (N, K)
    steps: Array  # (N,)
    log_factors: Array  # (N,): of their weights
    earlier: Array  # (N, L): the residuals of the look-back, as they were


class Anticipation:
    """From one move to the next."""

    def __init__(self, target: Target, population: Population, guide: Guide, team: Team) -> None:
        self._target, self._population, self._guide, self._team = target, population, guide, team
        every = max(target.job.smc.chains * target.job.smc.chain_length // _VOTES, 1)
        self._voters = np.flatnonzero(population.numbers % every == 0)
        self._votes = team.counts(len(self._voters))

    def shift(self, date: int, k: int, key: int) -> Shift:
        """Collective. The likelihood's `advance`, or else `undo`, must follow."""
        (job, sample, *_), population = self._target, self._population
        side = preconditioner.padded(self._guide.Pi.shape[1])
        direction = preconditioner.covariance_times(
            self._guide.whiteners[k], sample.usual(date), side
        )
        if not direction.any():  # Every regressor is 0, and any direction will do.
            direction[0] = 1.0
        mixture = self._mixture(k, derive_key(key, "mixture"))
        population.likelihood.settle(k, derive_key(key, "settle"))

        count, first = len(population.numbers), max(date - job.smc.look_back, 0)
        loadings, drawn = np.empty((count, sample.K)), np.empty((2, count))
        earlier, slopes = np.empty((2, count, date + 1 - first))
        for block, line, weights in self._lines(date, k, direction, derive_key(key, "scales")):
            numbers, own_key = population.numbers[block], derive_key(key, "steps")
            drawn[:, block] = draw_steps(line, weights, date, mixture, numbers, own_key)
            loadings[block] = line.loadings
            earlier[block] = line.residuals[:, first : date + 1]
            slopes[block] = line.slopes[:, first : date + 1]
        steps, log_factors = drawn
        population.shift(loadings, steps, direction)
        recent = earlier - steps[:, None] * slopes
        log_factors += population.likelihood.extend(k, recent, derive_key(key, "filter"))
        return Shift(k, direction, loadings, steps, log_factors, earlier[:, :-1])

    def undo(self, shift: Shift, key: int) -> None:
        self._population.shift(shift.loadings, -shift.steps, shift.direction)
        self._population.likelihood.resume(shift.k, shift.earlier, key)

    def _lines(
        self, date: int, k: int, direction: Array, key: int
    ) -> Iterator[tuple[slice, Line, Array]]:
        """For some particles at a time, with the weights of their residuals before `date`."""
        (_, sample, model, *_), population = self._target, self._population
        design, count = sample.up_to((date + 1) * sample.K).design(), len(population.numbers)
        padded = design.exponents.shape[1]
        at_once = max(min(_BLOCK // padded, count), 1)
        room, floor = aligned_zeros((4, at_once, 1, padded)), model.volatility.floors[k]
        paths, slopes = aligned_zeros((at_once, 1, padded), np.float32), room[3, :, 0]
        slopes, ones = slopes if len(design.cells) else slopes[:1], np.ones(1)
        for block in (slice(i, i + at_once) for i in range(0, count, at_once)):
            some = population.particles.take(block)
            (r, weights, trust), x = room[:3, : some.count], paths[: some.count]
            linear, precision = np.empty((2, some.count))
            loadings = np.empty((some.count, sample.K))
            line = Line(r[:, 0], slopes[: some.count], loadings, linear, precision)
            trace_line(design, model.mean.prior_given(some), some.coefficients, k, direction, line)
            population.likelihood.copy_settled(k, block, x[:, 0, :date])
            path_precisions(x, floor, weights)
            if model.shocks.unknowns:  # The law's step for this one series also moves them.
                own = {u.name: some[u.name][:, k : k + 1].copy() for u in model.shocks.unknowns}
                cells = Cells(r, weights, trust, ones, date, population.numbers[block])
                model.shocks.draw(cells, own, key)
                for name, values in own.items():
                    some[name][:, k] = values[:, 0]
                weights *= trust
            weights[:, :, date:] = 0.0
            yield block, line, weights[:, 0]

    def _mixture(self, k: int, key: int) -> Mixture:
        """Roughly the next shock's density. Its heavier tails keep the weights bounded."""
        (_, sample, model, *_), population, chosen = self._target, self._population, self._voters
        numbers, small = population.numbers[chosen], [u.name for u in model.of_shocks]
        picked = Particles({n: population.particles[n][chosen] for n in small if n != "log_lambda"})
        latest = population.likelihood.latest(k, chosen, key)[:, None].repeat(sample.K, 1)
        normals = keyed_normals(derive_key(key, "step"), numbers, 1)[:, None].repeat(sample.K, 2)
        key = derive_key(key, "scales")
        variances = model.variances_ahead(picked, latest, normals, numbers, key)
        votes = self._team.join(np.rint(np.log(variances[:, 0, k] + 1e-200) / _BIN), self._votes)
        bins, counts = np.unique(votes, return_counts=True)
        tail = np.arange(1, _TAIL + -(len(bins) + _TAIL) % LANES + 1)
        masses = np.concatenate([counts, np.exp(-1.5 * tail) * (tail <= _TAIL)])
        widths = np.concatenate([bins * _BIN, bins[-1] * _BIN + 2.5 * np.minimum(tail, _TAIL)])
        return Mixture(masses, np.exp(widths))
