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
from smc2mpi.kernels.base.random import derive_key, keyed_normals
from smc2mpi.kernels.base.simd import LANES, aligned_zeros, round_up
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
from smc2mpi.samplers.population import Population
from smc2mpi.samplers.target import Target

_RESIDUALS_PER_BATCH = 2**16  # so that memory does not grow with particles times dates

# ψ is a histogram of the next shock's log variance, over an evenly spaced subsample of particles.
_SUBSAMPLE_SIZE = 500  # at least, if the population has so many
_BIN_WIDTH = 0.5
_TINY_VARIANCE = 1e-200  # keeps the log finite
# Beyond the widest bin come further components, each wider and less likely than the one before.
_TAIL_COMPONENTS = 5
_TAIL_LOG_VARIANCE_STEP = 2.5
_TAIL_LOG_MASS_STEP = -1.5


class Shift(NamedTuple):
    """What was done to equation k of a rank's N particles, and all that is needed to undo it."""

    k: int
    direction: Array  # (regressors,): d
    loadings: Array  # (N, K): column k of A⁻¹
    steps: Array  # (N,): s
    log_factors: Array  # (N,): the logs of the factors on their weights
    earlier: Array  # (N, L): the residuals of the look-back, before the step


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
        self._team = team

        # It goes by the particles' global numbers, so it is the same on any number of ranks.
        population_size = target.job.smc.chains * target.job.smc.chain_length
        spacing = max(population_size // _SUBSAMPLE_SIZE, 1)
        self._subsample = np.flatnonzero(population.numbers % spacing == 0)
        self._subsample_counts = team.counts(len(self._subsample))

    def shift(self, date: int, k: int, key: int) -> Shift:
        """Move row k of each particle's AΠ in the light of series k's observation at `date`.

        All ranks must call it. The caller then either applies the returned factors to the weights
        and calls the likelihood's `accept_extension`, or calls `undo`.
        """
        population = self._population
        direction = self._direction(date, k)
        mixture = self._fit_mixture(k, derive_key(key, "mixture"))
        population.likelihood.settle(k, derive_key(key, "settle"))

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
            steps[batch], log_factors[batch] = draw_steps(
                regression, weights, date, mixture, population.numbers[batch], steps_key
            )
            loadings[batch] = regression.loadings
            residuals[batch] = regression.residuals[:, recent_dates]
            slopes[batch] = regression.slopes[:, recent_dates]

        population.shift(loadings, steps, direction)
        shifted_residuals = residuals - steps[:, None] * slopes
        log_factors += population.likelihood.extend(k, shifted_residuals, derive_key(key, "filter"))
        return Shift(k, direction, loadings, steps, log_factors, earlier=residuals[:, :-1])

    def undo(self, shift: Shift, key: int) -> None:
        """Take the steps back, and leave the filters as before the observation."""
        self._population.shift(shift.loadings, -shift.steps, shift.direction)
        self._population.likelihood.cancel_extension(shift.k, shift.earlier, key)

    def _direction(self, date: int, k: int) -> Array:
        """Return d = Q⁻¹z, along which the guide's mean of row k would learn from this date."""
        regressors = self._target.sample.carried_regressors(date)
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
        if not len(design.cells):  # With no latent cell, all particles have the same regressors.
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

    def _fit_mixture(self, k: int, key: int) -> Mixture:
        """Return ψ, roughly the density of the next shock of series k. All ranks must call it."""
        variances = self._draw_next_variances(k, key)
        own_bins = np.rint(np.log(variances + _TINY_VARIANCE) / _BIN_WIDTH)
        all_bins = self._team.join(own_bins, self._subsample_counts)
        bins, counts = np.unique(all_bins, return_counts=True)
        return _with_heavy_tail(masses=counts, log_variances=bins * _BIN_WIDTH)

    def _draw_next_variances(self, k: int, key: int) -> Array:
        """Draw the variance ω (λ + c) of series k's next shock, for each subsampled particle."""
        model = self._target.model
        population = self._population
        particle_numbers = population.numbers[self._subsample]

        # The laws' parameters are needed, but not the long paths.
        names = [unknown.name for unknown in model.of_shocks if unknown.name != "log_lambda"]
        parameters = Particles(
            {name: population.particles[name][self._subsample] for name in names}
        )
        log_lambda = population.likelihood.latest(k, self._subsample, key)
        normals = keyed_normals(derive_key(key, "step"), particle_numbers, 1)

        # The model forecasts all K series at once. Each gets series k's inputs, and one is read.
        K = self._target.sample.K
        variances = model.variances_ahead(
            parameters,
            log_lambda[:, None].repeat(K, axis=1),
            normals[:, None].repeat(K, axis=2),
            particle_numbers,
            derive_key(key, "scales"),
        )
        return variances[:, 0, k]


def _with_heavy_tail(masses: Array, log_variances: Array) -> Mixture:
    """Return the mixture of these components, given in rising order, and of a few wider ones.

    ψ divides the weights, so a tail heavier than the true density's keeps them bounded.
    """
    # The kernel reads whole vectors. Copies of the widest component, with no mass, fill them up.
    components = round_up(len(masses) + _TAIL_COMPONENTS, LANES)
    positions = np.arange(1, components - len(masses) + 1)
    tail_masses = np.exp(_TAIL_LOG_MASS_STEP * positions)
    tail_masses[_TAIL_COMPONENTS:] = 0.0
    widening = _TAIL_LOG_VARIANCE_STEP * np.minimum(positions, _TAIL_COMPONENTS)
    tail_log_variances = log_variances[-1] + widening

    return Mixture(
        masses=np.concatenate([masses, tail_masses]),
        variances=np.exp(np.concatenate([log_variances, tail_log_variances])),
    )
