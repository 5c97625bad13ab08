"""A joint draw of the latent cells when some weighted sums of them have ceilings.

Given all else the cells have the Gaussian law of `system.py`, cut off at those ceilings. A sweep
moves them together, by exact Hamiltonian Monte Carlo (Pakman and Paninski, 2014). Measured from the
Gaussian's mean, the cells x get a velocity v from that Gaussian, and follow the ellipse

    x cos t + v sin t.

Where a sum meets its ceiling, the velocity is reflected. A quarter turn with no reflection gives an
independent draw. Only the sums are followed on the way, and the cells are worked out at the end.
Times are kept as s = tan(t / 2), in which a meeting is the root of a quadratic.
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
from smc2mpi.kernels.observation.latent import assemble_perturbed
from smc2mpi.kernels.observation.system import Combinations, System, assemble_chain
from smc2mpi.kernels.shocks.scale_mixture import seed_pair

_QUARTER_TURN = 1.0  # as tan(t / 2)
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


@kernel
def draw_below_ceilings(
    system: System,
    sums: Combinations,
    state: Coefficients,
    residuals: Array,
    weights: Array,
    numbers: Array,
    key: int,
) -> None:
    """Update `state.latent`, given the `residuals` and their `weights`, both (C, K, dates).

    The system has all the latent cells. Each of the `sums` is at most its value, before and after.
    The residuals are left out of date.
    """
    _, K, dates = residuals.shape
    n = len(sums.values)
    trajectory = _Trajectory(
        np.empty(n), np.empty(n), np.empty(n), np.empty(n), np.empty((n, n)), np.empty(n, np.bool_)
    )
    # Changes of the cells, by row of the system.
    to_mean = np.empty(len(system.vector))
    to_draw = np.empty(len(system.vector))

    normal_rows = K * dates // LANES + 1
    normals = np.empty((normal_rows + 1) * LANES, np.float32)
    lanes = np.empty(LANES, np.int64)
    streams = np.empty((4, LANES), np.uint32)
    stream = np.empty(1, np.uint64)

    for c in range(len(residuals)):
        latent = state.latent[c]
        seed_pair(streams, stream, lanes, numbers[c], key)
        fill_normals(streams, normals, normal_rows)

        assemble_chain(system, state, c, residuals[c], weights[c])
        _copy(system.vector, to_mean)
        assemble_perturbed(system, latent, residuals[c], weights[c], 0.0, normals, stream)
        _copy(system.vector, to_draw)
        skyline.factor(system.matrix)
        skyline.solve(system.matrix, to_mean)
        skyline.solve(system.matrix, to_draw)

        _set_out(system, sums, latent, to_mean, to_draw, trajectory)
        if _travel(system, sums, trajectory):
            system.vector[:] = 0.0
            for i in range(n):
                _add_weights(system, sums, i, trajectory.pushes[i])
            skyline.solve(system.matrix, system.vector)
            for a, row in enumerate(system.cell_rows):
                latent[a] += to_draw[row] + system.vector[row]


@helper
def _copy(source: Array, out: Array) -> None:
    for i in range(len(out)):
        out[i] = source[i]


@helper
def _sum_of(system: System, sums: Combinations, i: int, by_row: Array) -> float:
    """Return sum i of a change of the cells, which is given by row of the system."""
    total = 0.0
    for term in range(sums.starts[i], sums.starts[i + 1]):
        total += sums.weights[term] * by_row[system.cell_rows[sums.cells[term]]]
    return total


@helper
def _add_weights(system: System, sums: Combinations, i: int, multiple: float) -> None:
    """Add a multiple of the weights of sum i to the system's right-hand side."""
    for term in range(sums.starts[i], sums.starts[i + 1]):
        system.vector[system.cell_rows[sums.cells[term]]] += multiple * sums.weights[term]


@helper
def _set_out(
    system: System,
    sums: Combinations,
    latent: Array,
    to_mean: Array,
    to_draw: Array,
    trajectory: _Trajectory,
) -> None:
    """Start a trajectory at the `latent` values. Unreflected, it would end at the Gaussian draw."""
    for i in range(len(sums.values)):
        headroom = sums.values[i]
        for term in range(sums.starts[i], sums.starts[i + 1]):
            headroom -= sums.weights[term] * latent[sums.cells[term]]
        position = -_sum_of(system, sums, i, to_mean)
        trajectory.positions[i] = position
        trajectory.velocities[i] = position + _sum_of(system, sums, i, to_draw)
        trajectory.ceilings[i] = position + headroom
        trajectory.pushes[i] = 0.0
        trajectory.has_covariances[i] = False


@helper
def _travel(system: System, sums: Combinations, trajectory: _Trajectory) -> bool:
    """Make a quarter turn, and return whether it took few enough reflections."""
    remaining = _QUARTER_TURN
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
    system.vector[:] = 0.0
    _add_weights(system, sums, i, 1.0)
    skyline.solve(system.matrix, system.vector)
    for j in range(len(sums.values)):
        trajectory.covariances[i, j] = _sum_of(system, sums, j, system.vector)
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
