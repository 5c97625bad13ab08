"""Taking in a date while recent cells are latent, with those cells integrated out of the weight.

A blind draw of an empty cell is seldom near what the following observations say of it, so the
weights would vary greatly, and a known combination would never be met. So each particle

1. settles on one volatility path for each series, and draws its recent shocks' scales ω. The latent
   cells of the last dates, the *window*, are then Gaussian;
2. lets the observed equations' coefficients anticipate the date, where anticipation is in use;
3. weighs fresh recent paths of the *continued* series by the density of the date, with the window
   integrated out, and keeps one (`kernels/observation/recent_paths.py`). These are the mostly
   latent series, and any whose shocks are hardly observed because latent cells absorb them. For
   now, a mixture ψ stands in for the law of each other series' shock;
4. draws the window's cells again, given the date. A new cell at its lower bound is then drawn once
   more, below that bound, and the probability of being there is a factor on the weight;
5. extends the paths of those other series, which gives an estimate p̂ of their residuals' density.

Its weight is multiplied by the factors of steps 2 to 4, and by p̂ / ψ for each series of step 5.
"""

from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.random import derive_key, keyed_normals
from smc2mpi.kernels.base.simd import LANES
from smc2mpi.kernels.mean.anticipation import Mixture
from smc2mpi.kernels.observation.forecast_errors import precision_shares, residual_moments
from smc2mpi.kernels.observation.latent import draw_latent
from smc2mpi.kernels.observation.recent_paths import (
    Continued,
    Observed,
    log_stand_ins,
    weigh_continuations,
)
from smc2mpi.model.observation.lower_bounds import draw_truncated
from smc2mpi.model.observation.window import Window, find_window
from smc2mpi.parallel import Team
from smc2mpi.samplers.anticipation import Anticipation, Moments, Shift
from smc2mpi.samplers.next_shocks import NextShocks
from smc2mpi.samplers.population import Attempt, Population
from smc2mpi.samplers.target import Target

_CONTINUATIONS = 2 * LANES
_ABSORBED_SHARE = 1 / 3  # of the latent cells' precision, if one equation supplies it


class _Expected(NamedTuple):
    """What the particles expect of each series that is observed at the new date."""

    mixtures: dict[int, Mixture]  # ψ
    added_means: Array  # (N, K): roughly, what the latent cells add to each new residual
    added_variances: Array  # (N, K)


class LatentCellSteps:
    """The steps of a run at which latent cells bear on the weights."""

    def __init__(self, target: Target, population: Population, team: Team) -> None:
        self._sample = target.sample
        self._model = target.model
        self._look_back = target.job.smc.look_back
        self._population = population
        self._team = team
        self._population_size = target.job.smc.chains * target.job.smc.chain_length
        self._next_shocks = NextShocks(target, population, team)

    def attempt(
        self, date: int, equations: range, anticipation: Anticipation | None, key: int
    ) -> Attempt:
        """Make the five steps for these cells. All ranks must call it."""
        population = self._population
        likelihood = population.likelihood
        window = find_window(self._sample, date, equations, self._look_back)
        for k in range(self._sample.K):
            likelihood.settle(k, derive_key(key, "settle", k))
        window = window.continuing(self._is_absorbed(window, key))

        latent = population.particles["latent"]
        latent_before = latent[:, window.columns]
        residuals_before = self._residuals(window)
        expected = self._expect(window, residuals_before, key)
        log_factors = self._log_jacobians(window)

        shifts: list[Shift] = []
        if anticipation is not None and date > 0:
            for k, mixture in expected.mixtures.items():
                added = Moments(expected.added_means[:, k], expected.added_variances[:, k].copy())
                shifts.append(anticipation.shift(date, k, mixture, added, derive_key(key, k)))
                log_factors += shifts[-1].log_factors

        log_factors += self._redraw_window(window, expected, key)
        log_factors += self._extend_others(window, expected, key)
        population.forget_residuals()

        def undo() -> None:
            latent[:, window.columns] = latent_before
            for shift in shifts:
                population.shift(shift.loadings, -shift.steps, shift.direction)
            for k in equations:
                looked_back_on = residuals_before[:, k, -1 - window.look_back : -1]
                likelihood.cancel_extension(k, looked_back_on, derive_key(key, "undo", k))

        return Attempt(log_factors, undo)

    def _is_absorbed(self, window: Window, key: int) -> Array:
        """Say of each series (K,) whether mostly latent ones absorb its shocks.

        They do so if its equation supplies much of their cells' precision, in the average particle.
        """
        K = self._sample.K
        if not window.mostly_latent:
            return np.zeros(K, bool)

        population = self._population
        everyone = np.arange(len(population.numbers))
        latest = [population.likelihood.latest(k, everyone, key) for k in range(K)]
        variances = np.exp(np.stack(latest, axis=1)) + self._model.volatility.floors
        shares = precision_shares(window.system, population.particles.coefficients, 1 / variances)
        summed_shares = self._team.sum(shares[:, window.mostly_latent].sum(axis=1))
        return summed_shares >= _ABSORBED_SHARE * self._population_size

    def _residuals(self, window: Window) -> Array:
        """Return the (N, K, W) residuals of the window's dates."""
        coefficients = self._population.particles.coefficients
        return np.ascontiguousarray(window.observations.residuals(coefficients, window.dates.start))

    def _expect(self, window: Window, residuals: Array, key: int) -> _Expected:
        """Forecast the new residuals from each particle's own paths. It only guides the draws."""
        population = self._population
        mixtures = {
            k: self._next_shocks.fit_mixture(k, derive_key(key, "mixture", k))
            for k in window.observed
        }

        log_lambda = self._settled_paths(window)
        weights, _ = self._weights(window, residuals, log_lambda, derive_key(key, "guiding scales"))
        everyone = np.arange(len(residuals))
        for k in window.empty:
            latest = population.likelihood.latest(k, everyone, key)
            weights[:, k, -1] = 1 / (np.exp(latest) + self._model.volatility.floors[k])

        observed = np.array(window.observed, np.int64)
        coefficients = population.particles.coefficients
        means, variances = residual_moments(
            window.system, observed, coefficients, residuals, weights
        )
        return _Expected(mixtures, means, variances)

    def _weights(
        self, window: Window, residuals: Array, log_lambda: Array, key: int
    ) -> tuple[Array, Array]:
        """Draw ω. Returns the residuals' weights, 0 for those not yet seen, and ω: (N, K, W)."""
        population = self._population
        variances = np.exp(log_lambda.astype(float)) + self._model.volatility.floors[:, None]
        precisions = window.is_seen / variances
        squares = residuals**2 * precisions
        shocks = self._model.shocks
        scales = shocks.draw_scales_given(population.particles, squares, population.numbers, key)
        return precisions / scales, np.broadcast_to(scales, residuals.shape)

    def _log_jacobians(self, window: Window) -> Array:
        """Return the (N,) logs of |det A|, over the part of it that defines the new empty cells."""
        A = self._population.particles["A"]
        if not self._sample.by_date:
            return np.zeros(len(A))
        of_empty = A[:, window.empty][:, :, window.empty]
        return np.linalg.slogdet(A).logabsdet - np.linalg.slogdet(of_empty).logabsdet

    def _redraw_window(self, window: Window, expected: _Expected, key: int) -> Array:
        """Make steps 3 and 4, and return the (N,) log factors on the weights."""
        population = self._population
        coefficients = population.particles.coefficients
        residuals = self._residuals(window)
        log_lambda = self._settled_paths(window)
        weights, scales = self._weights(window, residuals, log_lambda, derive_key(key, "scales"))
        weights[:, window.continued, -1 - window.look_back :] = 0.0

        continued = self._continued(window, log_lambda, scales, key)
        log_factors: Array = weigh_continuations(
            window.system,
            window.old_combinations,
            continued,
            _observed(window, expected, residuals[:, :, -1]),
            coefficients,
            residuals,
            weights,
            population.numbers,
            derive_key(key, "continuations"),
        )
        first_date = window.dates.stop - 1 - window.look_back
        for s, k in enumerate(window.continued):
            population.likelihood.propose(k, first_date, continued.paths[:, s])

        cells_key = derive_key(key, "cells")
        draw_latent(
            window.system, coefficients, residuals, weights, 0.0, population.numbers, cells_key
        )
        return log_factors + self._draw_below_bounds(window, weights[:, :, -1], key)

    def _draw_below_bounds(self, window: Window, weights: Array, key: int) -> Array:
        """Draw the new cells that are at a bound, each given all else.

        `weights` (N, K) are those of the date's residuals. Returns the (N,) log probabilities.
        """
        sample = self._sample
        population = self._population
        latent = population.particles["latent"]
        log_probabilities = np.zeros(len(latent))
        for column in window.columns[np.isfinite(sample.ceilings[window.columns])].tolist():
            effects = population.particles["A"][:, :, sample.gaps[column] % sample.K]
            precisions = (weights * effects**2).sum(axis=1)
            pulls = (weights * effects * self._residuals(window)[:, :, -1]).sum(axis=1)
            means = latent[:, column] - pulls / precisions

            normals = keyed_normals(derive_key(key, "bound", column), population.numbers, 1)[:, 0]
            drawn = draw_truncated(means, precisions**-0.5, sample.ceilings[column], normals)
            latent[:, column] = drawn.values
            log_probabilities += drawn.log_masses
        return log_probabilities

    def _settled_paths(self, window: Window) -> Array:
        """Return (N, K, W): log λ at the window's dates, and 0 where it is not yet drawn."""
        population = self._population
        log_lambda = np.zeros((len(population.numbers), *window.is_seen.shape), np.float32)
        for k, dates_seen in enumerate(window.is_seen.sum(axis=1)):
            out = log_lambda[:, k, :dates_seen]
            population.likelihood.copy_settled(k, slice(None), out, window.dates.start)
        return log_lambda

    def _continued(self, window: Window, log_lambda: Array, scales: Array, key: int) -> Continued:
        """Gather what the continuations need. `log_lambda` and the `scales` ω are (N, K, W)."""
        population = self._population
        series = window.continued
        shape = (len(population.numbers), len(series))
        recent = slice(-1 - window.look_back, None)

        roots = np.empty(shape)
        motions = np.empty((*shape, 2, 3))
        first_date = window.dates.stop - 1 - window.look_back
        for s, k in enumerate(series):
            roots[:, s], own_motions = population.likelihood.law_from(k, first_date)
            motions[:, s] = own_motions.transpose(2, 0, 1)

        shocks = self._model.shocks
        of_series = {
            u.name: population.particles[u.name].take(series, axis=1) for u in shocks.unknowns
        }
        scales_key = derive_key(key, "new scales")
        new_scales = np.empty((*shape, _CONTINUATIONS))
        new_scales.mT[:] = shocks.draw_scales(
            of_series, _CONTINUATIONS, population.numbers, scales_key
        )
        return Continued(
            series=np.array(series, np.int64),
            is_empty=np.isin(series, window.empty),
            floors=self._model.volatility.floors[series],
            roots=roots,
            motions=motions,
            paths=np.ascontiguousarray(log_lambda[:, series, recent]),
            past_scales=np.ascontiguousarray(scales[:, series, recent][:, :, :-1]),
            new_scales=new_scales,
        )

    def _extend_others(self, window: Window, expected: _Expected, key: int) -> Array:
        """Make step 5, and return the (N,) logs of p̂ / ψ."""
        residuals = self._residuals(window)
        log_factors = np.zeros(len(residuals))
        for k in window.extended:
            recent = residuals[:, k, -1 - window.look_back :]
            log_factors += self._population.likelihood.extend(
                k, recent, derive_key(key, "filter", k)
            )
            log_factors -= log_stand_ins(expected.mixtures[k], recent[:, -1].copy())
        return log_factors


def _observed(window: Window, expected: _Expected, new_residuals: Array) -> Observed:
    """Lay out the series of step 5. Massless copies of its widest component fill up each ψ."""
    mixtures = [expected.mixtures[k] for k in window.extended]
    components = max((len(mixture.masses) for mixture in mixtures), default=0)
    masses = np.zeros((len(mixtures), components))
    variances = np.empty((len(mixtures), components))
    for e, mixture in enumerate(mixtures):
        masses[e, : len(mixture.masses)] = mixture.masses
        variances[e] = np.pad(mixture.variances, (0, components - len(mixture.masses)), "edge")
    return Observed(
        series=np.array(window.extended, np.int64),
        masses=masses,
        variances=variances,
        errors=np.ascontiguousarray((new_residuals + expected.added_means)[:, window.extended]),
        added_variances=np.ascontiguousarray(expected.added_variances[:, window.extended]),
    )
