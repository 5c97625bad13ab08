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
from smc2mpi.parallel import Team
from smc2mpi.samplers.events import Event
from smc2mpi.samplers.gibbs import Gibbs
from smc2mpi.samplers.guides import iterates, survivors_guide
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


def step_onto(
    bridge: Bridge, restart: Restart, target: Target, team: Team
) -> tuple[Restart, Crossing]:
    """The start of a crossing, from survivors of the posterior given the old data."""
    survivors, old = restart.survivors, bridge.old
    latent = relabel_latent(survivors["latent"], old.gaps, bridge.gaps)
    latent[:, bridge.withdrawn] = old.values[old.lags :].ravel()[bridge.gaps[bridge.withdrawn]]
    dates, series = np.divmod(bridge.gaps, old.K)
    # Any anchor is valid. One near the cell's posterior needs the fewest stages.
    log_variances = team.join(survivors["log_lambda"][:, series, dates])
    anchors = np.array([_column_means(team.join(latent)), np.exp(_column_means(log_variances))])
    key = derive_key(target.job.seed, "anchors", restart.position.moves)
    noise = keyed_normals(key, team.share(target.job.smc.chains), len(bridge.gaps))
    latent = np.where(bridge.withdrawn, anchors[0] + np.sqrt(anchors[1]) * noise, latent)
    return restart._replace(survivors=survivors.but(latent=latent)), Crossing(0.0, 0, anchors)


def _column_means(values: Array) -> Array:
    return np.ascontiguousarray(values).mean(axis=0)  # The order of a sum follows the layout.


class Revision:
    """`restart` and `crossing` together resume it. At the end `restart` suits `Smc2`."""

    def __init__(
        self, target: Target, team: Team, bridge: Bridge, restart: Restart, crossing: Crossing
    ) -> None:
        self._target, self._team, self._bridge = target, team, bridge
        self.restart, self.crossing = restart, crossing

    def run(self) -> Iterator[Event]:
        job, team, bridge = self._target.job, self._team, self._bridge
        while self.crossing.fraction < 1:
            (survivors, position, trace), (fraction, stages, anchors) = self.restart, self.crossing
            if stages == MOST_STAGES:
                raise Smc2mpiError(
                    f"The revisions are too large to cross in {MOST_STAGES} stages. If the units "
                    "of a series changed, start a new run on the new file."
                )
            key = derive_key(job.seed, "revision", position.moves)
            observations = bridge.at(fraction, anchors)
            move = self._target_at(fraction), observations, survivors, team, key
            guide = survivors_guide(*move) if iterates(self._target) else None
            particles = yield from grow_chains(*move, guide)
            fraction, weights = self._reweight(particles, derive_key(key, "scales"))
            numbers, chosen = draw_survivors(weights, job.smc.chains, derive_key(key, "survivors"))
            survivors = send_survivors(particles.take(chosen), numbers, job.smc.chains, team)
            del particles  # Two populations at once would double the memory.
            if fraction == 1:
                latent = relabel_latent(survivors["latent"], bridge.gaps, bridge.new.gaps)
                survivors = survivors.but(latent=latent)
            self.restart = Restart(survivors, position._replace(moves=position.moves + 1), trace)
            self.crossing = Crossing(fraction, stages + 1, anchors)

    def _reweight(self, particles: Particles, key: int) -> tuple[float, Weights]:
        """The next fraction, as far on as the ESS allows, and the weights there."""
        settings, fraction = self._target.job.smc, self.crossing.fraction
        log_factors = self._log_ratios(particles, key)
        equal = Weights(np.zeros(particles.count).reshape(-1, settings.chain_length), self._team)
        weights = equal.times(log_factors(1 - fraction))
        if weights.ess >= settings.ess_threshold * equal.count:
            return 1.0, weights
        step, weights = largest_step(
            equal, log_factors, 1 - fraction, settings.ess_threshold * equal.count
        )
        return fraction + step, weights

    def _target_at(self, fraction: float) -> Target:
        model = self._target.model.with_floors(self._bridge.floors_at(fraction))
        return self._target._replace(model=model)

    def _log_ratios(self, particles: Particles, key: int) -> Callable[[float], Array]:
        """Each particle's log weight, as a function of the step from here."""
        bridge, (fraction, _, anchors), job = self._bridge, self.crossing, self._target.job
        here, end = bridge.at(fraction, anchors), bridge.at(1.0, anchors)
        model, dates = self._target_at(fraction).model, len(here.exponents)
        numbers = numbers_of(self._team.share(job.smc.chains), job.smc.chain_length)
        rising = bridge.floors_at(1.0) != bridge.floors_at(0.0)
        slopes = bridge.anchor_slopes(particles["latent"], anchors)
        curvatures, kept = np.empty_like(slopes), np.empty((4, len(slopes), rising.sum(), dates))
        for block in (slice(i, i + _BLOCK) for i in range(0, len(slopes), _BLOCK)):
            gibbs = Gibbs(here, model, job.kernel, particles.take(block), numbers[block])
            gibbs.draw_weights(key)
            particles.put(block, gibbs.state)  # The shock law's own unknowns moved too.
            residuals, weights = (
                gibbs.residuals[..., :dates],
                gibbs.regressions.weights[..., :dates],
            )
            change = (end.residuals(gibbs.coefficients) - residuals) / (1 - fraction)
            pull = weights * change * ~rising[:, None]
            slopes[block] -= (pull * residuals).sum(axis=2).sum(axis=1)
            curvatures[block] = (pull * change).sum(axis=2).sum(axis=1)
            parts = residuals, change, gibbs.trust[..., :dates], gibbs.state["log_lambda"]
            kept[:, block] = [part[:, rising] for part in parts]
        residuals, change, trust, lambdas = *kept[:3], np.exp(kept[3])

        def in_full(step: float) -> Array:
            variances = lambdas + bridge.floors_at(fraction + step)[rising, None]
            terms = trust * (residuals + step * change) ** 2 / variances
            terms += here.exponents.T[rising] * np.log(variances)
            return terms.sum(axis=2).sum(axis=1) / -2

        now = in_full(0.0)
        return lambda step: step * (slopes - step * curvatures / 2) + in_full(step) - now
