"""Future paths of the series, given their shocks."""

from typing import NamedTuple

import numpy as np

from smc2mpi.analysis import dynamics
from smc2mpi.arrays import Array


class Outlook(NamedTuple):
    """S draws of all that the next H dates depend on, but for their shocks."""

    slopes: Array  # (S, K, Kp)
    drifts: Array  # (S, K, H)
    A_inverse: Array  # (S, K, K)
    recent: Array  # (S, p, K), the last rows of the table
    deviations: Array  # (S, H, K), of the future shocks

    def take(self, which: Array | slice) -> "Outlook":
        return Outlook(*(field[which] for field in self))


def simulate(outlook: Outlook, shocks: Array) -> Array:
    """The paths (S, H, K) that the standardised `shocks` (S, H, K) bring about."""
    paths = np.empty(shocks.shape)
    for block in dynamics.blocks(len(shocks), outlook.slopes[0].size):
        slopes, drifts, A_inverse, recent, deviations = outlook.take(block)
        pushes = drifts + A_inverse @ (deviations * shocks[block]).mT
        lags = dynamics.stacked(recent).copy()
        for step in range(shocks.shape[1]):
            paths[block, step] = dynamics.advance(slopes, lags, pushes[..., step, None])[..., 0]
    dynamics.check_no_overflow(paths)
    return paths
