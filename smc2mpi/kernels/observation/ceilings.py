"""A joint draw of the latent cells when some weighted sums of them have ceilings.

Given all else the cells have the Gaussian law of `system.py`, cut off at those ceilings. A sweep
moves them together, by exact Hamiltonian Monte Carlo (Pakman and Paninski, 2014). Measured from the
Gaussian's mean, the cells x get a velocity v from that Gaussian, and follow the ellipse

    x cos t + v sin t.

Where a sum meets its ceiling, the velocity is reflected. With no reflection, the draw has the
correlation cos t with the last: a quarter turn makes it independent, and a longer one over-relaxes
it. Only the sums are followed on the way, and the cells are worked out at the end. Times are kept
as s = tan(t / 2), in which a meeting is the root of a quadratic.
"""

import math
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper, kernel
from smc2mpi.kernels.base.random import fill_normals
from smc2mpi.kernels.base.simd import LANES
from smc2mpi.kernels.mean.design import Coefficients
from smc2mpi.kernels.observation import skyline
from smc2mpi.kernels.observation.system import Combinations, System, assemble_chain
from smc2mpi.kernels.shocks.scale_mixture import seed_pair

# A trajectory with more is given up. Its reverse would be too, so the move stays exact.
_MOST_REFLECTIONS = 100_000


class _Trajectory(NamedTuple):
    """One chain's n sums on their way."""

    positions: Array  # (n,), measured from the Gaussian's mean
    velocities: Array  # (n,)
    ceilings: Array  # (n,), measured likewise
    pushes: Array  # (n,): the reflections' effect on the cells at the end is Q⁻¹ W′ times these
    covariances: Array  # (n, n): of the sums, in the rows that have been needed
    has_covariances: Array  # (n,)
    by_cell: Array  # (m,): scratch


@kernel
def draw_below_ceilings(
    system: System,
    sums: Combinations,
    state: Coefficients,
    residuals: Array,
    weights: Array,
    correlation: float,
    numbers: Array,
    key: int,
) -> None:
    """Update `state.latent`, given the `residuals` and their `weights`, both (C, K, dates).

    The system has all the latent cells. Each of the `sums` is at most its value, before and after.
    The residuals are left out of date.
    """
    n = len(sums.values)
    m = len(system.columns)
    sine = math.sqrt(1 - correlation**2)
    duration = sine / (1 + correlation)
    trajectory = _Trajectory(
        positions=np.empty(n),
        velocities=np.empty(n),
        ceilings=np.empty(n),
        pushes=np.empty(n),
        covariances=np.empty((n, n)),
        has_covariances=np.empty(n, np.bool_),
        by_cell=np.empty(m),
    )
    # Changes of the cells.
    to_mean = np.empty(m)
    to_draw = np.empty(m)

    normal_rows = m // LANES + 1
    normals = np.empty((normal_rows + 1) * LANES, np.float32)
    lanes = np.empty(LANES, np.int64)
    streams = np.empty((4, LANES), np.uint32)
    stream = np.empty(1, np.uint64)

    for c in range(len(residuals)):
        latent = state.latent[c]
        seed_pair(streams, stream, lanes, numbers[c], key)
        fill_normals(streams, normals, normal_rows)

        assemble_chain(system, state, c, residuals[c], weights[c])
        skyline.factor(system.gaussian)
        skyline.mean(system.gaussian, to_mean)
        skyline.generate(system.gaussian, normals, to_draw)

        _set_out(sums, latent, to_mean, to_draw, trajectory)
        if _travel(system, sums, trajectory, duration):
            pushed = trajectory.by_cell
            pushed[:] = 0.0
            for i in range(n):
                _add_weights(sums, i, trajectory.pushes[i], pushed)
            skyline.covariances_with_sum(system.gaussian, pushed)
            for a in range(m):
                velocity = to_draw[a] - to_mean[a]
                latent[a] += (1 - correlation) * to_mean[a] + sine * velocity + pushed[a]


@helper
def stay_below(sums: Combinations, latent: Array, changes: Array) -> bool:
    """Say whether these `changes` (m,) of the `latent` values leave every sum under its ceiling."""
    for i in range(len(sums.values)):
        if _sum_of(sums, i, latent) + _sum_of(sums, i, changes) > sums.values[i]:
            return False
    return True


@helper
def _sum_of(sums: Combinations, i: int, by_cell: Array) -> float:
    """Return sum i of these values (m,) of the cells."""
    total = 0.0
    for term in range(sums.starts[i], sums.starts[i + 1]):
        total += sums.weights[term] * by_cell[sums.cells[term]]
    return total


@helper
def _add_weights(sums: Combinations, i: int, multiple: float, by_cell: Array) -> None:
    """Add a multiple of the weights of sum i to `by_cell` (m,)."""
    for term in range(sums.starts[i], sums.starts[i + 1]):
        by_cell[sums.cells[term]] += multiple * sums.weights[term]


@helper
def _set_out(
    sums: Combinations,
    latent: Array,
    to_mean: Array,
    to_draw: Array,
    trajectory: _Trajectory,
) -> None:
    """Start a trajectory at the `latent` values. The Gaussian draw gives its velocity."""
    for i in range(len(sums.values)):
        headroom = sums.values[i] - _sum_of(sums, i, latent)
        position = -_sum_of(sums, i, to_mean)
        trajectory.positions[i] = position
        trajectory.velocities[i] = position + _sum_of(sums, i, to_draw)
        trajectory.ceilings[i] = position + headroom
        trajectory.pushes[i] = 0.0
        trajectory.has_covariances[i] = False


@helper
def _travel(system: System, sums: Combinations, trajectory: _Trajectory, duration: float) -> bool:
    """Follow the trajectory, and return whether it took few enough reflections."""
    remaining = duration
    for _ in range(_MOST_REFLECTIONS):
        i, time = _next_meeting(trajectory, remaining)
        if i < 0:
            return True
        _turn(trajectory, time)
        remaining = (remaining - time) / (1 + remaining * time)  # the tangent of a difference
        if not trajectory.has_covariances[i]:
            _fill_covariances(system, sums, i, trajectory)
        _reflect(trajectory, i, remaining)
    return False


@helper
def _next_meeting(trajectory: _Trajectory, remaining: float) -> tuple[int, float]:
    """Return the first sum to meet its ceiling and the time until then, or −1 and `remaining`.

    A sum x with the ceiling h is above it where −(x + h) s² + 2 v s − (h − x) is positive.
    """
    first = -1
    soonest = remaining
    for i in range(len(trajectory.positions)):
        velocity = trajectory.velocities[i]
        headroom = max(trajectory.ceilings[i] - trajectory.positions[i], 0.0)
        pull = -(trajectory.positions[i] + trajectory.ceilings[i])
        farthest_rise = soonest * (2 * max(velocity, 0.0) + soonest * max(pull, 0.0))
        discriminant = velocity * velocity + pull * headroom
        if farthest_rise <= headroom or discriminant < 0:
            continue

        # Two forms of one root. Neither subtracts numbers that are nearly equal.
        root = math.sqrt(discriminant)
        time = headroom / (velocity + root) if velocity > 0 else (root - velocity) / pull
        if time < soonest:
            first = i
            soonest = time
    return first, soonest


@helper
def _turn(trajectory: _Trajectory, time: float) -> None:
    """Go along the ellipse for this time."""
    cosine = (1 - time * time) / (1 + time * time)
    sine = 2 * time / (1 + time * time)
    for i in range(len(trajectory.positions)):
        position = trajectory.positions[i]
        velocity = trajectory.velocities[i]
        trajectory.positions[i] = position * cosine + velocity * sine
        trajectory.velocities[i] = velocity * cosine - position * sine


@helper
def _fill_covariances(system: System, sums: Combinations, i: int, trajectory: _Trajectory) -> None:
    """Work out the covariances of sum i with all the sums."""
    trajectory.by_cell[:] = 0.0
    _add_weights(sums, i, 1.0, trajectory.by_cell)
    skyline.covariances_with_sum(system.gaussian, trajectory.by_cell)
    for j in range(len(sums.values)):
        trajectory.covariances[i, j] = _sum_of(sums, j, trajectory.by_cell)
    trajectory.has_covariances[i] = True


@helper
def _reflect(trajectory: _Trajectory, i: int, remaining: float) -> None:
    """Reverse the velocity of sum i. All others change by their regression on it."""
    covariances = trajectory.covariances[i]
    multiple = -2 * trajectory.velocities[i] / covariances[i]
    for j in range(len(covariances)):
        trajectory.velocities[j] += multiple * covariances[j]
    sine_of_remaining = 2 * remaining / (1 + remaining * remaining)
    trajectory.pushes[i] += multiple * sine_of_remaining
