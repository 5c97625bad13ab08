"""Letting a row of AΠ anticipate its next observation, so that the importance weights hardly vary.

In a large system nearly all the variance of the weights is that of the next fitted value z · β,
where β is the row of AΠ. That value varies along one direction, d = Q⁻¹z, where Q is the guide's
precision of the row. So, before the observation comes in, each particle

1. settles on one volatility path and draws its shocks' scales ω. Given these, a step s along d has
   a Gaussian density p(s);
2. draws s in proportion to p(s) ψ(r(s)), where r(s) is its next residual and ψ is a scale mixture
   of Gaussians fitted to the population's forecast of that residual;
3. extends its volatility path to the new date, which gives an estimate p̂ of the density of r(s).

Its weight is then multiplied by

    ∫ p(s) ψ(r(s)) ds  ×  p̂(r(s)) / ψ(r(s)).

The integral does not depend on where the particle was along d, and the ratio is near 1. The weight
is exact for any d and any ψ: poor ones only make it vary more.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.random import derive_key
from smc2mpi.kernels.base.simd import aligned_zeros
from smc2mpi.kernels.mean import preconditioner
from smc2mpi.kernels.mean.anticipation import (
    Mixture,
    StepRegression,
    draw_steps,
    fill_step_regression,
    path_precisions,
)
from smc2mpi.kernels.mean.conjugate_gradient import Guide
from smc2mpi.kernels.shocks.scale_mixture import Cells
from smc2mpi.model.particles import Particles
from smc2mpi.parallel import Team
from smc2mpi.samplers.next_shocks import NextShocks
from smc2mpi.samplers.population import Attempt, Population
from smc2mpi.samplers.target import Target

_RESIDUALS_PER_BATCH = 2**16  # so that memory does not grow with particles times dates


class Shift(NamedTuple):
    """What was done to one equation of a rank's N particles, and all that is needed to undo it."""

    direction: Array  # (regressors,): d
    loadings: Array  # (N, K): column k of A⁻¹
    steps: Array  # (N,): s
    log_factors: Array  # (N,): the logs of ∫ p(s) ψ(r(s)) ds / ψ(r(s))
    residuals: Array  # (N, L + 1): of the look-back and the new date, before the step
    slopes: Array  # (N, L + 1): what a unit step takes from them


class Moments(NamedTuple):
    """A mean and a variance for each of a rank's N particles."""

    means: Array
    variances: Array


class _Batch(NamedTuple):
    """The regressions for s of some consecutive particles. The next batch reuses its arrays."""

    particles: slice
    regression: StepRegression
    weights: Array  # (particles, padded T): of the residuals; 0 from the new date on


class Anticipation:
    """The anticipating steps of one population, from one move to the next."""

    def __init__(self, target: Target, population: Population, guide: Guide, team: Team) -> None:
        self._target = target
        self._population = population
        self._guide = guide
        self._next_shocks = NextShocks(target, population, team)

    def attempt(self, date: int, equations: range, key: int) -> Attempt:
        """Make the three steps for each of these equations. All ranks must call it."""
        population = self._population
        likelihood = population.likelihood
        zeros = np.zeros(len(population.numbers))
        log_factors = zeros + population.log_date_factors(date, equations)
        shifts = []
        for k in equations:
            mixture = self._next_shocks.fit_mixture(k, derive_key(key, "mixture", k))
            likelihood.settle(k, derive_key(key, "settle", k))
            shift = self.shift(date, k, mixture, Moments(zeros, zeros), derive_key(key, k))
            shifted_residuals = shift.residuals - shift.steps[:, None] * shift.slopes
            log_factors += shift.log_factors
            log_factors += likelihood.extend(k, shifted_residuals, derive_key(key, "filter", k))
            shifts.append(shift)

        def undo() -> None:
            for k, shift in zip(equations, shifts, strict=True):
                population.shift(shift.loadings, -shift.steps, shift.direction)
                likelihood.cancel_extension(k, shift.residuals[:, :-1], derive_key(key, "undo", k))

        return Attempt(log_factors, undo)

    def shift(self, date: int, k: int, mixture: Mixture, added: Moments, key: int) -> Shift:
        """Make step 2 for row k of each particle's AΠ, whose path of series k must be settled.

        Latent cells that are yet to be integrated out have `added` to the new residual.
        """
        population = self._population
        direction = self._direction(date, k)

        # The filters need the residuals of the look-back and of the new date.
        count = len(population.numbers)
        first_date = max(date - self._target.job.smc.look_back, 0)
        recent_dates = slice(first_date, date + 1)
        residuals, slopes = np.empty((2, count, date + 1 - first_date))
        loadings = np.empty((count, self._target.sample.K))
        steps = np.empty(count)
        log_factors = np.empty(count)

        steps_key = derive_key(key, "steps")
        batches = self._step_regressions(date, k, direction, derive_key(key, "scales"))
        for batch, regression, weights in batches:
            residuals[batch] = regression.residuals[:, recent_dates]
            regression.residuals[:, date] += added.means[batch]
            steps[batch], log_factors[batch] = draw_steps(
                regression,
                weights,
                date,
                mixture,
                added.variances[batch],
                population.numbers[batch],
                steps_key,
            )
            loadings[batch] = regression.loadings
            slopes[batch] = regression.slopes[:, recent_dates]

        population.shift(loadings, steps, direction)
        return Shift(direction, loadings, steps, log_factors, residuals, slopes)

    def _direction(self, date: int, k: int) -> Array:
        """Return d = Q⁻¹z, along which the guide's mean of row k would learn from this date."""
        regressors = self._target.sample.carried_regressors(date) - self._guide.centres
        side = preconditioner.padded(self._guide.Pi.shape[1])
        direction = preconditioner.covariance_times(self._guide.whiteners[k], regressors, side)
        if not direction.any():  # Every regressor is 0, and any direction will do.
            direction[0] = 1.0
        return direction

    def _step_regressions(self, date: int, k: int, direction: Array, key: int) -> Iterator[_Batch]:
        """Yield, batch by batch, the weighted regressions that give each particle's p(s)."""
        model = self._target.model
        population = self._population
        K = self._target.sample.K
        design = self._target.sample.up_to((date + 1) * K).design()

        count = len(population.numbers)
        padded_dates = design.exponents.shape[1]
        batch_size = max(min(_RESIDUALS_PER_BATCH // padded_dates, count), 1)

        # The shock law's kernels take arrays (particles, series, dates). Here there is one series.
        shape = (batch_size, 1, padded_dates)
        residuals, weights, inverse_scales, slopes = aligned_zeros((4, *shape))
        log_lambda = aligned_zeros(shape, np.float32)
        have_same_regressors = len(design.cells) == 0 and not self._guide.centres.any()
        if have_same_regressors:
            slopes = slopes[:1]

        for start in range(0, count, batch_size):
            batch = slice(start, start + batch_size)
            particles = population.particles.take(batch)
            size = particles.count  # The last batch may be short.

            regression = StepRegression(
                residuals=residuals[:size, 0],
                slopes=slopes[:size, 0],
                loadings=np.empty((size, K)),
                prior_linear=np.empty(size),
                prior_precision=np.empty(size),
            )
            prior = model.mean.prior_given(particles)
            fill_step_regression(design, prior, particles.coefficients, k, direction, regression)

            # A past residual has the weight 1 / (ω (λ + c)).
            population.likelihood.copy_settled(k, batch, log_lambda[:size, 0, :date])
            path_precisions(log_lambda[:size], model.volatility.floors[k], weights[:size])
            if model.shocks.unknowns:
                last_exponents = np.ones(1)
                cells = Cells(
                    residuals[:size],
                    weights[:size],
                    inverse_scales[:size],
                    last_exponents,
                    date,
                    population.numbers[batch],
                )
                self._draw_scales(particles, k, cells, key)
                weights[:size] *= inverse_scales[:size]
            weights[:size, :, date:] = 0.0

            yield _Batch(batch, regression, weights[:size, 0])

    def _draw_scales(self, particles: Particles, k: int, cells: Cells, key: int) -> None:
        """Make the shock law's Gibbs step for series k alone, which puts 1 / ω into `cells`.

        That step also redraws the law's parameters. `particles` is a view of the population, so
        the new values stay.
        """
        shocks = self._target.model.shocks
        names = [unknown.name for unknown in shocks.unknowns]
        parameters = {name: particles[name][:, k : k + 1].copy() for name in names}
        shocks.draw(cells, parameters, key)
        for name in names:
            particles[name][:, k] = parameters[name][:, 0]
