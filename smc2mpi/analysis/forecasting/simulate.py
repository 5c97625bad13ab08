"""Future paths of the series, given their shocks."""

from typing import NamedTuple

import numpy as np

from smc2mpi.analysis import dynamics
from smc2mpi.arrays import Array


class Outlook(NamedTuple):
    """S draws of all that the next H dates depend on, but for their standardised shocks."""

    slopes: Array  # (S, K, Kp)
    drifts: Array  # (S, K, H)
    A_inverse: Array  # (S, K, K)
    recent: Array  # (S, p, K), the last rows of the table
    deviations: Array  # (S, H, K), the standard deviations of the future shocks

    def take(self, which: Array | slice) -> "Outlook":
        """Return the draws at the positions `which`."""
        return Outlook(*(field[which] for field in self))


def simulate(outlook: Outlook, shocks: Array) -> Array:
    """Return the paths (S, H, K) that the standardised `shocks` (S, H, K) bring about."""
    count, horizon, _ = shocks.shape
    paths = np.empty(shocks.shape)

    for block in dynamics.blocks(count, outlook.slopes[0].size):
        some = outlook.take(block)
        errors = some.A_inverse @ (some.deviations * shocks[block]).mT
        forcings = some.drifts + errors  # (draws, K, H)
        lags = dynamics.as_lags(some.recent).copy()  # `advance` overwrites them.
        for step in range(horizon):
            newest = dynamics.advance(some.slopes, lags, forcings[..., step, None])
            paths[block, step] = newest[..., 0]

    dynamics.check_no_overflow(paths)
    return paths
