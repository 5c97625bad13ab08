"""A Metropolis move of Φ and the path together.

Given T increments, Φ is pinned to within √(2/T), far tighter than its posterior, so the Gibbs
draw crawls. Here the path is written through the shocks that generate it under the Gaussian
approximation; Φ takes a random-walk step with those shocks held, and the path follows. Its
wiggles, of which the data say little, scale with √Φ, while its slow swings stay with the data.
"""

import math

from smc2mpi.kernels.base.jit import helper, inline, kernel
from smc2mpi.kernels.base.random import seed_lanes, uniforms
from smc2mpi.kernels.base.simd import Vector, doubles, fma, load, store, where
from smc2mpi.kernels.base.vector_math import exp64, log64
from smc2mpi.kernels.volatility.gaussian_approximation import Workspace, accept, energy, factorise
from smc2mpi.kernels.volatility.paths import Paths, PhiPrior

PROPOSALS = 2
_MEMORY = 0.7  # of the local variance about which the observations are linearised


@helper
def _linearise(paths: Paths, work: Workspace) -> None:
    """The approximation's linear term, in `forcing`. It must depend on neither Φ nor the path."""
    dates = len(paths.squares)
    squares, count = doubles(1e-100), doubles(1e-100)  # Finite also where nothing is observed.
    for t in range(dates):
        squares = fma(squares, _MEMORY, load(paths.squares, t))
        count = fma(count, _MEMORY, load(paths.exponents, t))
        store(work.proposal, t, squares + 1e-100)
        store(work.filtered, t, count + 1e-100)
    squares, count = doubles(0.0), doubles(0.0)
    for t in range(dates - 1, -1, -1):
        square, exponent = load(paths.squares, t), load(paths.exponents, t)
        precision = (load(work.filtered, t) + count) / (load(work.proposal, t) + squares)
        store(work.forcing, t, (square * precision - exponent * (log64(precision) + 1.0)) * 0.5)
        squares, count = (squares + square) * _MEMORY, (count + exponent) * _MEMORY


@helper
def _approximate(paths: Paths, Phi: Vector, prior: PhiPrior, work: Workspace) -> Vector:
    """Factorise at Φ, with the shocks' means in `filtered`.

    Returns the terms of the log density of (log Φ, shocks) that do not involve the path.
    """
    jacobian = factorise(paths, Phi, work)
    carried = doubles(0.0)
    for t in range(len(paths.squares)):
        carried += load(work.forcing, t)
        store(work.filtered, t, carried * load(work.spread, t))
        carried *= load(work.carry, t)
    return jacobian - prior.shape * log64(Phi) - prior.scale / Phi


@inline
def _path_to_shocks(paths: Paths, work: Workspace) -> None:
    later = doubles(0.0)
    for t in range(len(paths.log_lambda) - 1, -1, -1):
        here = load(paths.log_lambda, t)
        shock = (here - load(work.carry, t) * later) / load(work.spread, t)
        store(work.whitened, t, shock - load(work.filtered, t))
        later = here


@inline
def _shocks_to_proposal(work: Workspace, dates: int) -> None:
    x = doubles(0.0)
    for t in range(dates - 1, -1, -1):
        shock = load(work.whitened, t) + load(work.filtered, t)
        x = fma(load(work.carry, t), x, load(work.spread, t) * shock)
        store(work.proposal, t, x)


@kernel
def rescaling_move(paths: Paths, prior: PhiPrior, work: Workspace, key: int) -> None:
    dates, Phi = len(paths.log_lambda), load(paths.Phi, 0)
    seed_lanes(work.streams, key, paths.numbers)
    # About the posterior sd of log Φ at the values that macroeconomic series give.
    reach = 1 / math.sqrt(prior.shape + dates / 60)
    _linearise(paths, work)
    current = _approximate(paths, Phi, prior, work)
    _path_to_shocks(paths, work)
    current -= energy(paths, paths.log_lambda, Phi)
    for _ in range(PROPOSALS):
        # Symmetric, and never so short a step as to be wasted.
        side = doubles(uniforms(work.streams)) * 2.0 - 1.0
        proposed_Phi = Phi * exp64(where(side < 0.0, side - 1.0, side + 1.0) * reach)
        proposed = _approximate(paths, proposed_Phi, prior, work)
        _shocks_to_proposal(work, dates)
        proposed -= energy(paths, work.proposal, proposed_Phi)
        accepted = log64(doubles(uniforms(work.streams))) < proposed - current
        accept(paths, work.proposal, accepted)
        Phi, current = where(accepted, proposed_Phi, Phi), where(accepted, proposed, current)
    store(paths.Phi, 0, Phi)
