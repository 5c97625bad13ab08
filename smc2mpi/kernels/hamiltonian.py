"""A Hamiltonian Monte Carlo move of whole log-volatility paths.

Bootstrap CSMC proposes from the random walk, which almost never reaches the states next to an
outlier, so it keeps them for thousands of sweeps. This move follows the gradient there. Its
metric is the Gaussian approximation's precision, so a quarter turn gives a nearly fresh path.
"""

from smc2mpi.kernels.elementary import exp32, log64
from smc2mpi.kernels.jit import helper, kernel
from smc2mpi.kernels.lanes import Paths, first_variance
from smc2mpi.kernels.random import fill_normals, seed_lanes, uniforms
from smc2mpi.kernels.simd import Vector, doubles, floats, fma, load, store
from smc2mpi.kernels.smoothing import Workspace, accept, energy, factorise

LEAPFROG_STEPS = 6


@helper
def _kick(work: Workspace, dates: int, step: Vector) -> Vector:
    """Push the whitened momenta down the gradient. Returns their kinetic energy."""
    carried, twice = doubles(0.0), doubles(0.0)
    for t in range(dates):
        force = load(work.forcing, t) + carried
        carried = force * load(work.carry, t)
        momentum = load(work.whitened, t) - step * load(work.spread, t) * force
        store(work.whitened, t, momentum)
        twice = fma(momentum, momentum, twice)
    return twice * 0.5


@helper
def _rough_gradient(paths: Paths, Phi: Vector, work: Workspace) -> None:
    """With a single-precision exp: leapfrog is reversible under any force."""
    dates, stiffness = len(paths.exponents), 1.0 / Phi
    here, rho, floor = load(work.proposal, 0), load(paths.persistence, 0), load(paths.floors, 0)
    tension = here / first_variance(paths, Phi)
    for t in range(dates):
        later = load(work.proposal, t + 1) if t + 1 < dates else rho * here
        precision = doubles(exp32(0.0 - floats(here)))
        share = 1.0 / fma(floor, precision, 1.0) if paths.floored else doubles(1.0)  # λ / (λ + c)
        pull = (load(paths.exponents, t) - load(paths.squares, t) * precision * share) * share
        next_tension = (later - rho * here) * stiffness
        store(work.forcing, t, fma(pull, 0.5, tension - rho * next_tension))
        here, tension = later, next_tension


@helper
def _drift(work: Workspace, dates: int, step: Vector) -> None:
    velocity = doubles(0.0)
    for t in range(dates - 1, -1, -1):
        velocity = fma(load(work.carry, t), velocity, load(work.spread, t) * load(work.whitened, t))
        store(work.proposal, t, fma(step, velocity, load(work.proposal, t)))


@kernel
def hamiltonian_move(paths: Paths, work: Workspace, key: int) -> None:
    dates, Phi = len(paths.log_lambda), load(paths.Phi, 0)
    seed_lanes(work.streams, key, paths.numbers)
    # The energy error grows with the dimension unless the step shrinks as its fourth root.
    step = fma(doubles(uniforms(work.streams)), 0.16, 0.2) * min(1.0, (600 / dates) ** 0.25)
    factorise(paths, Phi, work)
    fill_normals(work.streams, work.whitened, dates)
    before = energy(paths, paths.log_lambda, Phi, work.forcing)
    for t in range(dates):
        store(work.proposal, t, load(paths.log_lambda, t))
        before = fma(load(work.whitened, t) * 0.5, load(work.whitened, t), before)

    _kick(work, dates, step * 0.5)
    for _ in range(LEAPFROG_STEPS - 1):
        _drift(work, dates, step)
        _rough_gradient(paths, Phi, work)
        _kick(work, dates, step)
    _drift(work, dates, step)
    after = energy(paths, work.proposal, Phi, work.forcing)
    after += _kick(work, dates, step * 0.5)
    # A trajectory that diverged has an infinite or NaN energy, and either compares as a refusal.
    accept(paths, work.proposal, log64(doubles(uniforms(work.streams))) < before - after)
