"""A Hamiltonian Monte Carlo move of whole log-volatility paths.

Bootstrap CSMC proposes from the random walk, which almost never reaches the states next to an
outlier, so it keeps them for thousands of sweeps. This move follows the gradient there. Its
metric is the Gaussian approximation's precision, so a quarter turn gives a nearly fresh path.
The trajectory is in single precision, since leapfrog is reversible under any force and metric; the
energies that accept it are exact.
"""

from typing import NamedTuple

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper, kernel
from smc2mpi.kernels.base.random import fill_normals, seed_lanes, uniforms
from smc2mpi.kernels.base.simd import Vector, doubles, floats, fma, load, sqrt, store
from smc2mpi.kernels.base.vector_math import exp32, log64
from smc2mpi.kernels.volatility.gaussian_approximation import Workspace, accept, energy
from smc2mpi.kernels.volatility.paths import Paths, first_variance

LEAPFROG_STEPS = 6


class _Flight(NamedTuple):
    """Each is (T + 1, LANES). See `smoothing` for the first two."""

    carry: Array
    spread: Array
    squares: Array
    exponents: Array
    x: Array
    momenta: Array  # whitened


@helper
def _take_off(paths: Paths, flight: _Flight) -> None:
    last, Phi = len(paths.exponents) - 1, floats(load(paths.Phi, 0))
    rho = floats(load(paths.persistence, 0))
    precision = floats(1.0 / first_variance(paths, load(paths.Phi, 0)))
    for t in range(last + 1):
        exponent = floats(load(paths.exponents, t))
        precision = fma(exponent, 0.5, precision)
        share = 1.0 / fma(Phi, precision, rho * rho)
        store(flight.carry, t, rho * share if t < last else floats(0.0))
        store(flight.spread, t, sqrt(Phi * share if t < last else 1.0 / precision))
        precision *= share
        store(flight.exponents, t, exponent)
        store(flight.squares, t, load(paths.squares, t))
        store(flight.x, t, load(paths.log_lambda, t))


@helper
def _kick(paths: Paths, flight: _Flight, step: Vector) -> None:
    """Push the momenta down the gradient."""
    dates, Phi = len(paths.exponents), load(paths.Phi, 0)
    rho, floor = floats(load(paths.persistence, 0)), floats(load(paths.floors, 0))
    here, stiffness, carried = load(flight.x, 0), floats(1.0 / Phi), floats(0.0)
    tension = here / floats(first_variance(paths, Phi))
    for t in range(dates):
        later, precision = load(flight.x, t + 1), exp32(0.0 - here)
        pull = load(flight.exponents, t) - load(flight.squares, t) * precision
        if paths.floored:
            share = 1.0 / fma(floor, precision, 1.0)  # λ / (λ + c)
            pull = (load(flight.exponents, t) - load(flight.squares, t) * precision * share) * share
        next_tension = (later - rho * here) * stiffness if t + 1 < dates else floats(0.0)
        force = fma(pull, 0.5, tension - rho * next_tension) + carried
        store(flight.momenta, t, load(flight.momenta, t) - step * load(flight.spread, t) * force)
        here, tension, carried = later, next_tension, force * load(flight.carry, t)


@helper
def _drift(flight: _Flight, dates: int, step: Vector) -> None:
    velocity = floats(0.0)
    for t in range(dates - 1, -1, -1):
        push = load(flight.spread, t) * load(flight.momenta, t)
        velocity = fma(load(flight.carry, t), velocity, push)
        store(flight.x, t, fma(step, velocity, load(flight.x, t)))


@helper
def _kinetic(flight: _Flight, dates: int) -> Vector:
    twice = doubles(0.0)
    for t in range(dates):
        momentum = doubles(load(flight.momenta, t))
        twice = fma(momentum, momentum, twice)
    return twice * 0.5


@kernel
def hamiltonian_move(paths: Paths, work: Workspace, key: int) -> None:
    dates, Phi, room = len(paths.log_lambda), load(paths.Phi, 0), work.singles
    flight = _Flight(room[0], room[1], room[2], room[3], room[4], room[5])
    seed_lanes(work.streams, key, paths.numbers)
    # The energy error grows with the dimension unless the step shrinks as its fourth root.
    step = fma(uniforms(work.streams), 0.16, 0.2) * min(1.0, (600 / dates) ** 0.25)
    _take_off(paths, flight)
    fill_normals(work.streams, flight.momenta, dates)
    before = energy(paths, paths.log_lambda, Phi) + _kinetic(flight, dates)
    _kick(paths, flight, step * 0.5)
    for leap in range(LEAPFROG_STEPS):
        _drift(flight, dates, step)
        _kick(paths, flight, step if leap + 1 < LEAPFROG_STEPS else step * 0.5)
    for t in range(dates):
        store(work.proposal, t, load(flight.x, t))
    after = energy(paths, work.proposal, Phi) + _kinetic(flight, dates)
    # A trajectory that diverged has an infinite or NaN energy, and either compares as a refusal.
    accept(paths, work.proposal, log64(doubles(uniforms(work.streams))) < before - after)
