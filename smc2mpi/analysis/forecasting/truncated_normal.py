"""Standard normal vectors z, given that lower ≤ T z ≤ upper for a lower triangular T.

The first `exact` elements have equal bounds. The others are drawn one after another from truncated
normals (Geweke, Hajivassiliou and Keane), which also estimates the probability of the event.
"""

from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array

_SWEEPS = 5


class Box(NamedTuple):
    T: Array  # (S, n, n)
    lower: Array  # (S, n)
    upper: Array  # (S, n)
    exact: int


def propose(box: Box, tries: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """z (S, tries, n) inside the box, and log weights (S, tries).

    A weight's mean is the density of the exact values, times the probability of the ranges.
    """
    (count, n), m = box.lower.shape, box.exact
    z, scales = np.zeros((count, tries, n)), np.diagonal(box.T, axis1=1, axis2=2)
    fixed = np.linalg.solve(box.T[:, :m, :m], box.lower[:, :m, None])[..., 0]
    densities = -0.5 * (fixed**2).sum(axis=1) - np.log(np.abs(scales[:, :m])).sum(axis=1)
    z[..., :m] = fixed[:, None]
    log_weights = np.repeat(densities[:, None] - 0.5 * m * np.log(2 * np.pi), tries, axis=1)
    for i in range(m, n):
        reached = (z @ box.T[:, i, :, None])[..., 0]
        ends = [(end[:, i, None] - reached) / scales[:, i, None] for end in (box.lower, box.upper)]
        z[..., i], log_mass = _normal_between(np.minimum(*ends), np.maximum(*ends), rng)
        log_weights += log_mass
    return z, log_weights


def draw(box: Box, tries: int, rng: np.random.Generator) -> Array:
    """z (S, n): one of `tries` proposals by weight, then Gibbs sweeps against what bias is left.

    The sweeps move along each axis of z, which suits wide ranges, and of T z, which suits narrow.
    """
    z, log_weights = propose(box, tries, rng)
    (count, n), m = box.lower.shape, box.exact
    if m == n:
        return z[:, 0]
    z = z[np.arange(count), (log_weights + rng.gumbel(size=log_weights.shape)).argmax(axis=1)]
    lower, upper, T = box.lower[:, m:], box.upper[:, m:], box.T[:, m:, m:]
    free, values = z[:, m:], (box.T[:, m:] @ z[..., None])[..., 0]
    axes = np.broadcast_to(np.eye(n - m), T.shape)
    directions, effects = np.dstack([axes, np.linalg.inv(T)]), np.dstack([T, axes])
    lengths = np.linalg.norm(directions, axis=1, keepdims=True)
    directions, effects = directions / lengths, effects / lengths
    for i in np.tile(np.arange(2 * (n - m)), _SWEEPS):
        direction, effect = directions[..., i], effects[..., i]
        with np.errstate(divide="ignore", invalid="ignore"):
            ends = (lower - values) / effect, (upper - values) / effect
        # Rounding may have left a value just outside, so staying put is always allowed.
        back = np.minimum(*ends).max(axis=1, where=effect != 0, initial=-np.inf).clip(max=0)
        on = np.maximum(*ends).min(axis=1, where=effect != 0, initial=np.inf).clip(min=0)
        here = (free * direction).sum(axis=1)
        step = (_normal_between(here + back, here + on, rng)[0] - here)[:, None]
        free += step * direction
        values += step * effect
    return z


def _normal_between(low: Array, high: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Draws, and the log probabilities of their intervals; by inversion in the nearer tail."""
    from scipy.special import log_ndtr, ndtri_exp

    mirrored = low > -high
    low, high = np.where(mirrored, -high, low), np.where(mirrored, -low, high)
    top = log_ndtr(high)
    share = -np.expm1(log_ndtr(low) - top)
    values = ndtri_exp(top + np.log1p(-share * rng.random(low.shape))).clip(low, high)
    with np.errstate(divide="ignore"):
        return np.where(mirrored, -values, values), top + np.log(share)
