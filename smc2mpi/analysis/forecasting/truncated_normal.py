"""Standard normal vectors z, given that lower ≤ T z ≤ upper for a lower triangular T.

The first `exact` elements have equal bounds. The others are drawn one after another from truncated
normals (Geweke, Hajivassiliou and Keane), which also estimates the probability of the event.
"""

from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array

_GIBBS_SWEEPS = 5
_MOST_STEPS_PER_BOUND = 100  # of non-negative least squares, which usually takes one or two


class Box(NamedTuple):
    """The event lower ≤ T z ≤ upper, for each of S draws."""

    T: Array  # (S, n, n), lower triangular
    lower: Array  # (S, n)
    upper: Array  # (S, n)
    exact: int  # how many elements, at the start, have equal bounds

    def take(self, which: Array) -> "Box":
        """Return the boxes of the draws at the positions `which`."""
        return Box(self.T[which], self.lower[which], self.upper[which], self.exact)


class Proposals(NamedTuple):
    """Points inside a box, with importance weights.

    A weight's mean is the density of the exact values, times the probability of the ranges.
    """

    z: Array  # (S, tries, n)
    log_weights: Array  # (S, tries)


def propose(box: Box, tries: int, rng: np.random.Generator) -> Proposals:
    """Propose `tries` points inside each draw's box."""
    count, n = box.lower.shape
    m = box.exact
    diagonal = np.diagonal(box.T, axis1=1, axis2=2)
    z = np.zeros((count, tries, n))

    # The exact values determine the first m elements, and have a Gaussian density.
    determined = _determined(box)
    z[..., :m] = determined[:, None]
    log_determinant = np.log(np.abs(diagonal[:, :m])).sum(axis=1)
    log_kernel = -0.5 * (determined**2).sum(axis=1) - log_determinant
    log_density = log_kernel[:, None] - 0.5 * m * np.log(2 * np.pi)
    log_weights = np.repeat(log_density, tries, axis=1)

    # Given the elements before it, each range is an interval for one more element.
    for i in range(m, n):
        from_earlier = (z @ box.T[:, i, :, None])[..., 0]  # z is still zero from i on.
        at_lower = (box.lower[:, i, None] - from_earlier) / diagonal[:, i, None]
        at_upper = (box.upper[:, i, None] - from_earlier) / diagonal[:, i, None]
        # A negative diagonal swaps the ends.
        low = np.minimum(at_lower, at_upper)
        high = np.maximum(at_lower, at_upper)
        z[..., i], log_probability = _normal_between(low, high, rng)
        log_weights += log_probability
    return Proposals(z, log_weights)


def draw(box: Box, tries: int, rng: np.random.Generator) -> Array:
    """Draw z (S, n) from the standard normal within each box.

    It is one of `tries` proposals, chosen by weight. Gibbs sweeps then work off what bias is left.
    """
    count, n = box.lower.shape
    proposals = propose(box, tries, rng)
    if box.exact == n:
        return proposals.z[:, 0]

    # The largest log weight plus Gumbel noise is a choice in proportion to the weights.
    noise = rng.gumbel(size=proposals.log_weights.shape)
    choice = (proposals.log_weights + noise).argmax(axis=1)
    z = proposals.z[np.arange(count), choice]

    _gibbs_sweeps(box, z, rng)
    return z


def redraw(box: Box, free_z: Array, tries: int, rng: np.random.Generator) -> Array:
    """Turn standard normal `free_z` (S, n) into draws from the standard normal within each box.

    One that is within its ranges is such a draw already, as in rejection sampling. So it stays, and
    ranges that do not bind change nothing.
    """
    z = _with_exact_values(box, free_z)
    outside = _outside_ranges(box, z)
    if len(outside) > 0:
        z[outside] = draw(box.take(outside), tries, rng)
    return z


def replace_outside(box: Box, free_z: Array, spare_z: Array) -> Array:
    """Do as `redraw` does, with independent draws within each box, `spare_z` (S, n), at hand."""
    z = _with_exact_values(box, free_z)
    outside = _outside_ranges(box, z)
    z[outside, box.exact :] = spare_z[outside, box.exact :]
    return z


def nearest(box: Box, free_z: Array) -> Array:
    """Return the point (S, n) of each box that is nearest to `free_z` (S, n)."""
    m = box.exact
    z = _with_exact_values(box, free_z)
    for s in _outside_ranges(box, z):
        bounded = box.T[s, m:] @ z[s]
        effects = box.T[s, m:, m:]
        # An upper bound is a lower bound on the negative.
        rows = np.vstack([effects, -effects])
        shortfalls = np.concatenate([box.lower[s, m:] - bounded, bounded - box.upper[s, m:]])
        stated = np.isfinite(shortfalls)
        if (shortfalls[stated] > 0).any():  # Rounding may have put it outside.
            z[s, m:] += _shortest_step(rows[stated], shortfalls[stated])
    return z


def _shortest_step(rows: Array, shortfalls: Array) -> Array:
    """Return the shortest x with `rows` x ≥ `shortfalls`, of which some are positive.

    This is Lawson and Hanson's least distance programming. Its dual is a non-negative least squares
    problem, whose positive multipliers mark the bounds that hold with equality.
    """
    from scipy.optimize import nnls

    lengths = np.linalg.norm(rows, axis=1)
    normals = rows / lengths[:, None]
    distances = shortfalls / lengths

    dual = np.vstack([normals.T, distances / distances.max()])
    dual /= np.linalg.norm(dual, axis=0)  # so that a very distant bound does not swamp the others
    last_axis = np.zeros(len(dual))
    last_axis[-1] = 1
    multipliers, _ = nnls(dual, last_axis, maxiter=_MOST_STEPS_PER_BOUND * len(rows))

    binding = multipliers > 0
    return np.linalg.pinv(normals[binding]) @ distances[binding]


def _determined(box: Box) -> Array:
    """Return the first elements (S, exact) of z, which the exact values determine."""
    m = box.exact
    return np.linalg.solve(box.T[:, :m, :m], box.lower[:, :m, None])[..., 0]


def _with_exact_values(box: Box, z: Array) -> Array:
    """Return a copy of z (S, n) that meets the exact values."""
    return np.hstack([_determined(box), z[:, box.exact :]])


def _outside_ranges(box: Box, z: Array) -> Array:
    """Return the positions of the draws whose z (S, n) misses some range."""
    m = box.exact
    bounded = (box.T[:, m:] @ z[..., None])[..., 0]
    inside = (box.lower[:, m:] <= bounded) & (bounded <= box.upper[:, m:])
    return np.flatnonzero(~inside.all(axis=1))


def _gibbs_sweeps(box: Box, z: Array, rng: np.random.Generator) -> None:
    """Move z (S, n) within the box, in place, by exact draws along one line after another.

    The lines follow each axis of z, which suits wide ranges, and of T z, which suits narrow ones.
    """
    m = box.exact
    lower = box.lower[:, m:]
    upper = box.upper[:, m:]
    T = box.T[:, m:, m:]
    free = z[:, m:]  # a view of the elements that the exact values do not determine
    bounded = (box.T[:, m:] @ z[..., None])[..., 0]

    # A unit step along a column of `directions` changes `bounded` by that column of `effects`.
    identity = np.broadcast_to(np.eye(free.shape[1]), T.shape)
    directions = np.dstack([identity, np.linalg.inv(T)])
    lengths = np.linalg.norm(directions, axis=1, keepdims=True)
    directions = directions / lengths
    effects = np.dstack([T, identity]) / lengths

    for _ in range(_GIBBS_SWEEPS):
        for i in range(directions.shape[2]):
            direction = directions[..., i]
            effect = effects[..., i]
            least_step, most_step = _steps_within(lower - bounded, upper - bounded, effect)

            # The coordinate of z along a unit direction is itself standard normal.
            coordinate = (free * direction).sum(axis=1)
            redrawn, _ = _normal_between(coordinate + least_step, coordinate + most_step, rng)
            step = (redrawn - coordinate)[:, None]
            free += step * direction
            bounded += step * effect


def _steps_within(to_lower: Array, to_upper: Array, effect: Array) -> tuple[Array, Array]:
    """Return the least and the largest step (S,) with to_lower ≤ step × effect ≤ to_upper."""
    with np.errstate(divide="ignore", invalid="ignore"):
        at_lower = to_lower / effect
        at_upper = to_upper / effect
    affected = effect != 0
    least = np.minimum(at_lower, at_upper).max(axis=1, where=affected, initial=-np.inf)
    most = np.maximum(at_lower, at_upper).min(axis=1, where=affected, initial=np.inf)
    # Rounding may have left a value just outside, so staying put is always allowed.
    return least.clip(max=0), most.clip(min=0)


def _normal_between(low: Array, high: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Return standard normal draws from `low` to `high`, and those intervals' log probabilities.

    They are drawn by inverting the distribution function. Its logarithm is precise far into the
    left tail only, so an interval that lies mostly to the right of zero is mirrored.
    """
    from scipy.special import log_ndtr, ndtri_exp

    mirrored = low > -high
    left = np.where(mirrored, -high, low)
    right = np.where(mirrored, -low, high)

    log_below_right = log_ndtr(right)
    share_inside = -np.expm1(log_ndtr(left) - log_below_right)  # of the mass below `right`
    log_below_value = log_below_right + np.log1p(-share_inside * rng.random(left.shape))
    values = ndtri_exp(log_below_value).clip(left, right)

    with np.errstate(divide="ignore"):
        log_probabilities = log_below_right + np.log(share_inside)
    return np.where(mirrored, -values, values), log_probabilities
