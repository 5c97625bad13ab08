"""Future paths of the series, free or with some cells fixed.

Given the parameters and a volatility path, the future is linear in the standard normal shocks
eps. Fixed cells are then n linear restrictions, R eps = gap. With R' = QU, they fix Q'eps at
U'^-1 gap and leave the rest of eps as it was. This never forms the covariance RR', whose
condition number would be the square of R's.
"""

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


class Conditions(NamedTuple):
    """n fixed cells of the future."""

    steps: Array  # (n,), the horizon less one
    series: Array  # (n,), positions in the ordering
    values: Array  # (n,), in model units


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


def log_density(outlook: Outlook, conditions: Conditions) -> Array:
    """The Gaussian log density (S,) of the fixed cells under each draw."""
    result = np.empty(len(outlook.slopes))
    for block in dynamics.blocks(len(result), _size(outlook, conditions)):
        part = outlook.take(block)
        U = np.asarray(np.linalg.qr(_restrictions(part, conditions).mT, mode="r"))
        surprise = _surprise(part, conditions, U, np.zeros(part.deviations.shape))
        log_determinant = np.log(np.abs(np.diagonal(U, axis1=1, axis2=2))).sum(axis=1)
        result[block] = -0.5 * (surprise**2).sum(axis=(1, 2)) - log_determinant
    return result - 0.5 * len(conditions.values) * np.log(2 * np.pi)


def simulate_given(outlook: Outlook, conditions: Conditions, chosen: Array, shocks: Array) -> Array:
    """Paths (S, H, K) that meet the conditions, from the draws `chosen` (S,) and free `shocks`."""
    paths = np.empty(shocks.shape)
    for block in dynamics.blocks(len(chosen), _size(outlook, conditions)):
        part, free = outlook.take(chosen[block]), shocks[block]
        Q, U = np.linalg.qr(_restrictions(part, conditions).mT)
        correction = Q @ _surprise(part, conditions, U, free)
        paths[block] = simulate(part, free + correction.reshape(free.shape))
    paths[:, conditions.steps, conditions.series] = conditions.values  # not just up to rounding
    return paths


def _size(outlook: Outlook, conditions: Conditions) -> int:
    return outlook.slopes[0].size + len(conditions.values) * outlook.deviations[0].size


def _restrictions(outlook: Outlook, conditions: Conditions) -> Array:
    """R (S, n, HK): the effect on each fixed cell of each standardised shock of each date."""
    count, horizon, K = outlook.deviations.shape
    series, row = np.unique(conditions.series, return_inverse=True)
    responses = dynamics.responses(outlook.slopes, outlook.A_inverse, series, horizon)
    delay = conditions.steps[:, None] - np.arange(horizon)
    effects = responses[:, np.maximum(delay, 0), row[:, None]] * outlook.deviations[:, None]
    effects[:, delay < 0] = 0
    dynamics.check_no_overflow(effects)
    return effects.reshape(count, -1, horizon * K)


def _surprise(outlook: Outlook, conditions: Conditions, U: Array, shocks: Array) -> Array:
    """By how much `shocks` miss the fixed cells, in independent standard units: (S, n, 1)."""
    gap = conditions.values - simulate(outlook, shocks)[:, conditions.steps, conditions.series]
    return np.linalg.solve(U.mT, gap[..., None])
