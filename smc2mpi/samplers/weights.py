"""The outer particles' weights, of which each rank holds those of its own chains.

Every sum is taken chain by chain, gathered, and then taken over chains in their order, so it has
the same bits on any number of ranks.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.errors import Smc2mpiError
from smc2mpi.parallel import Team
from smc2mpi.samplers.autocorrelation import autocovariances, cautious_variance

_BISECTIONS = 6


class Located(NamedTuple):
    """The draws of a resampling that fall on this rank's particles."""

    draws: Array  # their numbers among all the draws
    particles: Array  # the index of each one's particle, among this rank's


class Weights:
    """The importance weights of the whole population. All ranks make one together.

    Attributes:
        logs: This rank's log weights, (chains, P).
        count: M · P.
        log_mean: The log of the mean weight.
        ess: The effective sample size, (Σ w)² / Σ w².
    """

    def __init__(self, logs: Array, team: Team, chains_by_rank: Array | None = None) -> None:
        """Giving `chains_by_rank` spares a message."""
        self.logs = logs
        self._team = team
        self._chains_by_rank = team.counts(len(logs)) if chains_by_rank is None else chains_by_rank

        # Each chain's weights are taken relative to its largest, so that none overflows.
        own_peaks = logs.max(axis=1)
        self._relative = np.exp(logs - own_peaks[:, None])
        own_totals = self._relative.sum(axis=1)
        own_squares = (self._relative**2).sum(axis=1)
        own_sums = np.stack([own_peaks, own_totals, own_squares], axis=1)
        peaks, totals, squares = team.join(own_sums, self._chains_by_rank).T.copy()
        if not np.isfinite(totals).all():
            raise Smc2mpiError(
                "The particles' weights are not finite. Look for values of extreme size in the "
                "data, and for a prior far wider than the data."
            )

        chain_scales = np.exp(peaks - peaks.max())
        self._chain_masses = totals * chain_scales
        mass = self._chain_masses.sum()
        self.count = len(peaks) * logs.shape[1]
        self.log_mean = float(peaks.max() + np.log(mass / self.count))
        self.ess = float(mass**2 / (squares * chain_scales**2).sum())

    @classmethod
    def equal(cls, count: int, chain_length: int, team: Team) -> "Weights":
        """Return equal weights, where this rank has `count` particles."""
        return cls(np.zeros(count).reshape(-1, chain_length), team)

    def times(self, log_factors: Array) -> "Weights":
        """Return the weights after multiplying this rank's by exp(`log_factors`), (N,)."""
        logs = self.logs + log_factors.reshape(self.logs.shape)
        return Weights(logs, self._team, self._chains_by_rank)

    def locate(self, levels: Array) -> Located:
        """Invert the weights' distribution function at sorted `levels` in [0, 1)."""
        chain_length = self.logs.shape[1]
        edges = np.concatenate([[0.0], np.cumsum(self._chain_masses)])
        edges /= edges[-1]

        draws = [np.empty(0, np.int64)]
        particles = [np.empty(0, np.int64)]
        for local, chain in enumerate(self._team.share(len(self._chain_masses))):
            low = edges[chain]
            high = edges[chain + 1]
            in_chain = np.arange(np.searchsorted(levels, low), np.searchsorted(levels, high))
            cumulative = np.cumsum(self._relative[local])
            rescaled_levels = (levels[in_chain] - low) / (high - low) * cumulative[-1]
            places = np.searchsorted(cumulative[:-1], rescaled_levels, "right")
            draws.append(in_chain)
            particles.append(local * chain_length + places)
        return Located(np.concatenate(draws), np.concatenate(particles))

    def error(self) -> tuple[float, float]:
        """Return the variance of `log_mean`, and the weights' autocorrelation time.

        This is Dau and Chopin's single-run estimator: after a waste-free move the particles
        behave as M stationary chains, so MCMC's variance estimators apply to their weights.
        """
        centred = np.exp(self.logs - self.log_mean) - 1
        own = np.array([autocovariances(chain) for chain in centred]).reshape(centred.shape)
        covariances = self._team.sum(own) / len(self._chain_masses)
        variance = cautious_variance(covariances)
        weights_vary = covariances[0] > 1e-20
        autocorrelation_time = variance / covariances[0] if weights_vary else 1.0
        return variance / self.count, autocorrelation_time


def largest_step(
    weights: Weights, log_factors: Callable[[float], Array], limit: float, ess: float
) -> tuple[float, Weights]:
    """Find about the longest step below `limit` that keeps this `ess`. Returns it and its weights.

    An outlier can need a step many orders of magnitude below the limit, so the search is in logs.
    """
    too_long = limit
    step = limit / 4
    reweighted = weights.times(log_factors(step))
    while reweighted.ess < ess:
        too_long = step
        step = step / 16
        reweighted = weights.times(log_factors(step))

    for _ in range(_BISECTIONS):
        middle = (step * too_long) ** 0.5
        tried = weights.times(log_factors(middle))
        if tried.ess >= ess:
            step = middle
            reweighted = tried
        else:
            too_long = middle
    return step, reweighted
