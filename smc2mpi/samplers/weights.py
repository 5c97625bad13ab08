"""The outer particles' weights, of which each rank holds those of its own chains.

Every sum is taken chain by chain, gathered, and then taken over chains in their order, so it has
the same bits on any number of ranks.
"""

from collections.abc import Callable

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.errors import Smc2mpiError
from smc2mpi.parallel import Team
from smc2mpi.samplers.autocorrelation import autocovariances, cautious_variance


class Weights:
    """From this rank's log weights, (chains, P). Making one is a small collective."""

    def __init__(self, logs: Array, team: Team, shares: Array | None = None) -> None:
        self.logs, self._team = logs, team
        self._shares = team.counts(len(logs)) if shares is None else shares
        peaks = logs.max(axis=1)
        self._relative = np.exp(logs - peaks[:, None])
        sums = np.stack([peaks, self._relative.sum(axis=1), (self._relative**2).sum(axis=1)], 1)
        peaks, totals, squares = team.join(sums, self._shares).T.copy()
        if not np.isfinite(totals).all():
            raise Smc2mpiError(
                "The particles' weights are not finite. Look for values of extreme size in the "
                "data, and for a prior far wider than the data."
            )
        scales = np.exp(peaks - peaks.max())
        self._masses = totals * scales
        self.count = len(peaks) * logs.shape[1]
        self.log_mean = float(peaks.max() + np.log(self._masses.sum() / self.count))
        self.ess = float(self._masses.sum() ** 2 / (squares * scales**2).sum())

    def times(self, log_factors: Array) -> "Weights":
        return Weights(self.logs + log_factors.reshape(self.logs.shape), self._team, self._shares)

    def locate(self, levels: Array) -> tuple[Array, Array]:
        """Invert the weights' distribution function at sorted `levels` in [0, 1).

        Returns which levels fall on this rank's particles, and on which of them.
        """
        edges = np.concatenate([[0.0], np.cumsum(self._masses)])
        edges /= edges[-1]
        which, found = [np.empty(0, np.int64)], [np.empty(0, np.int64)]
        for local, chain in enumerate(self._team.share(len(self._masses))):
            low, high = edges[chain : chain + 2]
            inside = np.arange(*np.searchsorted(levels, [low, high]))
            running = np.cumsum(self._relative[local])
            within = (levels[inside] - low) / (high - low) * running[-1]
            which.append(inside)
            found.append(local * len(running) + np.searchsorted(running[:-1], within, "right"))
        return np.concatenate(which), np.concatenate(found)

    def error(self) -> tuple[float, float]:
        """The variance of `log_mean`, and the weights' autocorrelation time along the chains.

        This is Dau and Chopin's single-run estimator: after a waste-free move the particles
        behave as M stationary chains, so MCMC's variance estimators apply to their weights.
        """
        centred = np.exp(self.logs - self.log_mean) - 1
        own = np.array([autocovariances(chain) for chain in centred]).reshape(centred.shape)
        covariances = self._team.sum(own) / len(self._masses)
        variance = cautious_variance(covariances)
        return variance / self.count, variance / covariances[0] if covariances[0] > 1e-20 else 1.0


def largest_step(
    weights: Weights, log_factors: Callable[[float], Array], limit: float, ess: float
) -> tuple[float, Weights]:
    """About the longest step below `limit` after which the ESS is still `ess`, and its weights.

    An outlier can need a step many orders of magnitude below the limit, so the search is in logs.
    """
    high, low = limit, limit / 4
    while (best := weights.times(log_factors(low))).ess < ess:
        high, low = low, low / 16
    for _ in range(6):
        middle = (low * high) ** 0.5
        if (tried := weights.times(log_factors(middle))).ess >= ess:
            low, best = middle, tried
        else:
            high = middle
    return low, best
