"""A Hamiltonian Monte Carlo move of whole log-volatility paths.

Bootstrap CSMC proposes from the random walk, which almost never reaches the states next to an
outlier, so it keeps them for thousands of sweeps. This move follows the gradient there.

Its mass matrix is the precision of the Gaussian approximation. That approximation writes a path as
x = S z with standard normal z (see `gaussian_approximation`), and the momenta are those of z: the
force on them is S' times the gradient, and the path's velocity is S times the momenta. Were the
approximation exact, a trajectory would be a circle, and a quarter turn would give a fresh path.
A longer one over-relaxes the path.

The trajectory is in single precision, since leapfrog is reversible under any force and mass
matrix; the energies that accept it are exact.
"""

from typing import NamedTuple

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper, kernel
from smc2mpi.kernels.base.random import fill_normals, seed_lanes, uniforms
from smc2mpi.kernels.base.simd import Vector, doubles, floats, fma, load, sqrt, store
from smc2mpi.kernels.base.vector_math import exp32, log64
from smc2mpi.kernels.volatility.gaussian_approximation import Workspace, accept, energy
from smc2mpi.kernels.volatility.paths import Paths, first_variance

# Numbers of leapfrog steps.
QUARTER_TURN = 6
NEARLY_HALF_TURN = 10

# The step size is uniform between 0.2 and 0.36.
_SMALLEST_STEP = 0.2
_STEP_RANGE = 0.16
# The energy error grows with the number of dates T. Beyond this many, the step shrinks as T^(−1/4).
_DATES_AT_FULL_STEP = 600


class _Trajectory(NamedTuple):
    """The single-precision arrays of a trajectory, each (T + 1, LANES)."""

    slope: Array  # of the Gaussian approximation
    sd: Array  # likewise
    squares: Array  # a copy of those of the `Paths`
    exponents: Array  # likewise
    x: Array
    momenta: Array


@helper
def _start_trajectory(paths: Paths, trajectory: _Trajectory) -> None:
    """Copy the path and its data, and do in single precision what `factorise` does in double."""
    last = len(paths.exponents) - 1
    Phi = floats(load(paths.Phi, 0))
    rho = floats(load(paths.persistence, 0))
    precision = floats(1.0 / first_variance(paths, load(paths.Phi, 0)))

    for t in range(last + 1):
        exponent = floats(load(paths.exponents, t))
        store(trajectory.exponents, t, exponent)
        store(trajectory.squares, t, load(paths.squares, t))
        store(trajectory.x, t, load(paths.log_lambda, t))

        precision = fma(exponent, 0.5, precision)
        if t < last:
            factor = 1.0 / fma(Phi, precision, rho * rho)
            store(trajectory.slope, t, rho * factor)
            store(trajectory.sd, t, sqrt(Phi * factor))
            precision *= factor
        else:
            store(trajectory.slope, t, 0.0)
            store(trajectory.sd, t, sqrt(1.0 / precision))


@helper
def _move_momenta(paths: Paths, trajectory: _Trajectory, step: Vector) -> None:
    """Subtract from the momenta `step` times S' times the gradient of the energy.

    Let u_t be the innovation into date t over its variance. The gradient at date t is
    u_t − ρ u_{t+1} from the prior, plus (γ − γ r² / (ω v)) · λ / 2v from the observation, whose
    variance is v = λ + c. Multiplying by S' is a recursion from the first date to the last.
    """
    dates = len(paths.exponents)
    Phi = load(paths.Phi, 0)
    inverse_Phi = floats(1.0 / Phi)
    rho = floats(load(paths.persistence, 0))
    floor = floats(load(paths.floors, 0))

    here = load(trajectory.x, 0)
    u = here / floats(first_variance(paths, Phi))
    carried = floats(0.0)
    for t in range(dates):
        inverse_lambda = exp32(0.0 - here)
        exponent = load(trajectory.exponents, t)
        standard_square = load(trajectory.squares, t) * inverse_lambda
        if paths.floored:
            share = 1.0 / fma(floor, inverse_lambda, 1.0)  # λ / v
            twice_data_gradient = (exponent - standard_square * share) * share
        else:
            twice_data_gradient = exponent - standard_square

        later = load(trajectory.x, t + 1)
        next_u = (later - rho * here) * inverse_Phi if t + 1 < dates else floats(0.0)
        gradient = fma(twice_data_gradient, 0.5, u - rho * next_u)

        accumulated = gradient + carried
        change = step * load(trajectory.sd, t) * accumulated
        store(trajectory.momenta, t, load(trajectory.momenta, t) - change)

        carried = accumulated * load(trajectory.slope, t)
        here = later
        u = next_u


@helper
def _move_path(trajectory: _Trajectory, dates: int, step: Vector) -> None:
    """Add to the path `step` times its velocity, which is S times the momenta."""
    velocity = floats(0.0)
    for t in range(dates - 1, -1, -1):
        scaled_momentum = load(trajectory.sd, t) * load(trajectory.momenta, t)
        velocity = fma(load(trajectory.slope, t), velocity, scaled_momentum)
        store(trajectory.x, t, fma(step, velocity, load(trajectory.x, t)))


@helper
def _kinetic_energy(trajectory: _Trajectory, dates: int) -> Vector:
    """Return half the sum of the squared momenta, in double precision."""
    squares = doubles(0.0)
    for t in range(dates):
        momentum = doubles(load(trajectory.momenta, t))
        squares = fma(momentum, momentum, squares)
    return squares * 0.5


@kernel
def hamiltonian_move(paths: Paths, work: Workspace, leaps: int, key: int) -> None:
    """Propose the end of so many leapfrog steps for each path, and accept or reject it."""
    dates = len(paths.log_lambda)
    Phi = load(paths.Phi, 0)
    arrays = work.trajectory
    trajectory = _Trajectory(arrays[0], arrays[1], arrays[2], arrays[3], arrays[4], arrays[5])

    seed_lanes(work.streams, key, paths.numbers)
    shrinkage = min(1.0, (_DATES_AT_FULL_STEP / dates) ** 0.25)
    step = fma(uniforms(work.streams), _STEP_RANGE, _SMALLEST_STEP) * shrinkage

    _start_trajectory(paths, trajectory)
    fill_normals(work.streams, trajectory.momenta, dates)
    before = energy(paths, paths.log_lambda, Phi) + _kinetic_energy(trajectory, dates)

    # Leapfrog: the first and the last move of the momenta are half steps.
    _move_momenta(paths, trajectory, step * 0.5)
    for leap in range(leaps):
        _move_path(trajectory, dates, step)
        is_last = leap == leaps - 1
        _move_momenta(paths, trajectory, step * 0.5 if is_last else step)

    for t in range(dates):
        store(work.proposal, t, load(trajectory.x, t))
    after = energy(paths, work.proposal, Phi) + _kinetic_energy(trajectory, dates)

    # A trajectory that diverged has an infinite or NaN energy, and either compares as a rejection.
    log_uniform = log64(doubles(uniforms(work.streams)))
    accept(paths, work.proposal, log_uniform < before - after)
