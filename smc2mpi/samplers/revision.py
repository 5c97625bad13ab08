"""Carrying a population from the posterior given old data to that given revised data.

It is adaptive waste-free SMC along a `Bridge`. Particles keep their volatility paths and draw their
shocks' scales, so their weights are exact and need no filters: residuals are linear in the
fraction, and the log weight of a step is a quadratic in its length. If a series gains a resolution,
its floor rises along the way, and its terms are summed in full.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.errors import Smc2mpiError
from smc2mpi.kernels.base.random import derive_key, keyed_normals
from smc2mpi.model.bridge import Bridge, relabel_latent
from smc2mpi.model.particles import Particles, numbers_of
from smc2mpi.model.sample import Observations
from smc2mpi.parallel import Team
from smc2mpi.samplers.events import Event
from smc2mpi.samplers.gibbs import Gibbs
from smc2mpi.samplers.guides import survivors_guide, uses_iterative_draw
from smc2mpi.samplers.population import draw_survivors, grow_chains, send_survivors
from smc2mpi.samplers.smc2 import MOST_STAGES, Restart
from smc2mpi.samplers.target import Target
from smc2mpi.samplers.weights import Weights, largest_step

_BLOCK = 64  # particles whose residuals are held at once


class Crossing(NamedTuple):
    """How far along the bridge the survivors are."""

    fraction: float
    stages: int
    anchors: Array  # (2, gaps), as `Bridge.at` takes them


class _Residuals(NamedTuple):
    """Some particles' residuals at the current fraction. Each array is (particles, series, T)."""

    values: Array  # r
    slopes: Array  # dr / ds, which is the same all along the bridge
    scaled_exponents: Array  # γ / ω
    log_lambda: Array
    weights: Array  # γ / (ω (λ + c))

    def of_series(self, chosen: Array) -> "_Residuals":
        return _Residuals._make(field[:, chosen] for field in self)


def relabelled(restart: Restart, bridge: Bridge) -> Restart:
    """Return survivors for a release that revises nothing, but may have other empty cells."""
    latent = relabel_latent(restart.survivors["latent"], bridge.old.gaps, bridge.new.gaps)
    return restart._replace(survivors=restart.survivors.but(latent=latent))


def step_onto(
    bridge: Bridge, restart: Restart, target: Target, team: Team
) -> tuple[Restart, Crossing]:
    """Start a crossing, from survivors of the posterior given the old data."""
    survivors = restart.survivors
    latent = bridge.onto(survivors["latent"])

    # Any anchor is valid. One near the cell's posterior needs the fewest stages.
    dates, series = np.divmod(bridge.gaps, bridge.old.K)
    log_variances = team.join(survivors["log_lambda"][:, series, dates])
    anchor_variances = np.exp(_column_means(log_variances))
    anchor_means = _column_means(team.join(latent))

    # At the start a withdrawn cell still holds its old value, and only its anchor bears on u.
    key = derive_key(target.job.seed, "anchors", restart.position.moves)
    normals = keyed_normals(key, team.share(target.job.smc.chains), len(bridge.gaps))
    from_anchors = anchor_means + np.sqrt(anchor_variances) * normals
    latent = np.where(bridge.withdrawn, from_anchors, latent)

    crossing = Crossing(fraction=0.0, stages=0, anchors=np.array([anchor_means, anchor_variances]))
    return restart._replace(survivors=survivors.but(latent=latent)), crossing


def _column_means(values: Array) -> Array:
    return np.ascontiguousarray(values).mean(axis=0)  # The order of a sum follows the layout.


class Revision:
    """The sampler that crosses a bridge.

    `restart` and `crossing` together resume it. At the end `restart` suits `Smc2`.
    """

    def __init__(
        self, target: Target, team: Team, bridge: Bridge, restart: Restart, crossing: Crossing
    ) -> None:
        self._target = target
        self._team = team
        self._bridge = bridge
        self.restart = restart
        self.crossing = crossing

    def run(self) -> Iterator[Event]:
        """Go stage by stage to the end of the bridge."""
        while self.crossing.fraction < 1:
            if self.crossing.stages == MOST_STAGES:
                raise Smc2mpiError(
                    f"The revisions are too large to cross in {MOST_STAGES} stages. If the units "
                    "of a series changed, start a new run on the new file."
                )
            yield from self._stage()

    def _stage(self) -> Iterator[Event]:
        """Move the survivors, reweight the particles some way along the bridge, and resample."""
        bridge = self._bridge
        team = self._team
        chains = self._target.job.smc.chains
        position = self.restart.position
        key = derive_key(self._target.job.seed, "revision", position.moves)

        target = self._target_at(self.crossing.fraction)
        observations = bridge.at(self.crossing.fraction, self.crossing.anchors)
        survivors = self.restart.survivors
        guide = None
        if uses_iterative_draw(target.model, target.job.kernel):
            guide = survivors_guide(target, observations, survivors, team, key)
        particles = yield from grow_chains(target, observations, survivors, team, key, guide)

        fraction, weights = self._reweight(particles, derive_key(key, "scales"))
        drawn = draw_survivors(weights, chains, derive_key(key, "survivors"))
        survivors = send_survivors(particles.take(drawn.particles), drawn.draws, chains, team)
        if fraction == 1:
            survivors = survivors.but(latent=bridge.off(survivors["latent"]))

        position = position._replace(moves=position.moves + 1)
        self.restart = self.restart._replace(survivors=survivors, position=position)
        self.crossing = self.crossing._replace(fraction=fraction, stages=self.crossing.stages + 1)

    def _reweight(self, particles: Particles, key: int) -> tuple[float, Weights]:
        """Return the next fraction, as far on as the ESS allows, and the weights there."""
        settings = self._target.job.smc
        rest = 1 - self.crossing.fraction
        log_factors = self._log_ratios(particles, key)
        equal = Weights.equal(particles.count, settings.chain_length, self._team)
        least_ess = settings.ess_threshold * equal.count

        at_the_end = equal.times(log_factors(rest))
        if at_the_end.ess >= least_ess:
            return 1.0, at_the_end
        step, weights = largest_step(equal, log_factors, rest, least_ess)
        return self.crossing.fraction + step, weights

    def _target_at(self, fraction: float) -> Target:
        model = self._target.model.with_floors(self._bridge.floors_at(fraction))
        return self._target._replace(model=model)

    def _log_ratios(self, particles: Particles, key: int) -> Callable[[float], Array]:
        """Return the particles' (N,) log weights, as a function of the step δ from here.

        A step turns a residual r into r + δ g. If its weight w stays as it is, the log likelihood
        changes by −δ w r g − δ² w g² / 2. So two sums for each particle, a slope and a curvature,
        serve for every δ. Only a series whose floor changes has weights that depend on δ, and its
        residuals are kept.
        """
        bridge = self._bridge
        fraction = self.crossing.fraction
        here = bridge.at(fraction, self.crossing.anchors)
        floor_changes = bridge.floors_at(1.0) != bridge.floors_at(0.0)  # (K,)

        slopes = bridge.anchor_slopes(particles["latent"], self.crossing.anchors)
        curvatures = np.empty(particles.count)
        kept_shape = (particles.count, floor_changes.sum(), len(here.exponents))
        kept = _Residuals._make(np.empty(kept_shape) for _ in _Residuals._fields)
        for block, residuals in self._residuals_by_block(particles, here, key):
            weighted_slopes = residuals.weights * residuals.slopes * ~floor_changes[:, None]
            slopes[block] -= _sum_over_cells(weighted_slopes * residuals.values)
            curvatures[block] = _sum_over_cells(weighted_slopes * residuals.slopes)
            for whole, part in zip(kept, residuals.of_series(floor_changes), strict=True):
                whole[block] = part

        lambdas = np.exp(kept.log_lambda)

        def log_likelihood_of_kept(step: float) -> Array:
            variances = lambdas + bridge.floors_at(fraction + step)[floor_changes, None]
            terms = kept.scaled_exponents * (kept.values + step * kept.slopes) ** 2 / variances
            terms += here.exponents.T[floor_changes] * np.log(variances)
            return _sum_over_cells(terms) / -2

        before_the_step = log_likelihood_of_kept(0.0)

        def log_ratios(step: float) -> Array:
            quadratic = step * (slopes - step * curvatures / 2)
            return quadratic + log_likelihood_of_kept(step) - before_the_step

        return log_ratios

    def _residuals_by_block(
        self, particles: Particles, here: Observations, key: int
    ) -> Iterator[tuple[slice, _Residuals]]:
        """Draw the shocks' scales ω, and yield the residuals of a few particles at a time.

        The shock law's own unknowns move with ω, so `particles` are updated in place.
        """
        job = self._target.job
        fraction = self.crossing.fraction
        model = self._target_at(fraction).model
        end = self._bridge.at(1.0, self.crossing.anchors)
        dates = len(here.exponents)
        numbers = numbers_of(self._team.share(job.smc.chains), job.smc.chain_length)

        for first in range(0, particles.count, _BLOCK):
            block = slice(first, first + _BLOCK)
            gibbs = Gibbs(here, model, job.kernel, particles.take(block), numbers[block])
            gibbs.draw_weights(key)
            particles.put(block, gibbs.state)

            values = gibbs.residuals[..., :dates]
            residuals = _Residuals(
                values=values,
                slopes=(end.residuals(gibbs.coefficients) - values) / (1 - fraction),
                scaled_exponents=gibbs.scaled_exponents[..., :dates],
                log_lambda=gibbs.state["log_lambda"],
                weights=gibbs.regressions.weights[..., :dates],
            )
            yield block, residuals


def _sum_over_cells(terms: Array) -> Array:
    """Sum (N, series, T) to (N,), in an order that does not depend on N."""
    return terms.sum(axis=2).sum(axis=1)
