"""A Metropolis move of Φ and the path together.

Given T increments, Φ is pinned to within √(2/T), far tighter than its posterior, so the Gibbs
draw crawls. Here the path is written through the shocks that generate it under the Gaussian
approximation,

    x_t = slope_t · x_{t+1} + sd_t · (shock_t + shock_mean_t),

where slope, sd and shock_mean depend on Φ. Then log Φ takes a random-walk step with the shocks
held, and the path follows. Its wiggles, of which the data say little, scale with √Φ, while its
slow swings stay with the data.
"""

import math

from smc2mpi.kernels.base.jit import helper, inline, kernel
from smc2mpi.kernels.base.random import seed_lanes, uniforms
from smc2mpi.kernels.base.simd import Vector, doubles, fma, load, store, where
from smc2mpi.kernels.base.vector_math import exp64, log64
from smc2mpi.kernels.volatility.gaussian_approximation import Workspace, accept, energy, factorise
from smc2mpi.kernels.volatility.paths import Paths, PhiPrior

PROPOSALS = 2

# In a local variance, a residual counts this much less for each date that it is further away.
_DISCOUNT = 0.7
# It keeps the local variance positive and finite where nothing is observed.
_TINY = 1e-100
# At the values that macroeconomic series give, this many dates add 1 to the precision of log Φ.
_DATES_PER_UNIT_OF_PRECISION = 60


@helper
def _linearise(paths: Paths, work: Workspace) -> None:
    """Fill `work.linear_term`, by expanding each observation's log density about a rough log λ.

    That rough value may depend on neither Φ nor the path, or the move would not be reversible. So
    it is the log of a local variance v, a discounted mean of the squares on both sides of the
    date. With the curvature γ/2, the linear term is (γ r² / v − γ (1 − log v)) / 2.
    """
    dates = len(paths.squares)

    # The discounted sums over each date and those before it, in two arrays that are not yet in use.
    past_squares = work.proposal
    past_counts = work.shock_means
    squares = doubles(_TINY)
    count = doubles(_TINY)
    for t in range(dates):
        squares = fma(squares, _DISCOUNT, load(paths.squares, t))
        count = fma(count, _DISCOUNT, load(paths.exponents, t))
        store(past_squares, t, squares + _TINY)
        store(past_counts, t, count + _TINY)

    later_squares = doubles(0.0)
    later_count = doubles(0.0)
    for t in range(dates - 1, -1, -1):
        square = load(paths.squares, t)
        exponent = load(paths.exponents, t)
        precision = (load(past_counts, t) + later_count) / (load(past_squares, t) + later_squares)
        store(work.linear_term, t, (square * precision - exponent * (log64(precision) + 1.0)) * 0.5)
        later_squares = (later_squares + square) * _DISCOUNT
        later_count = (later_count + exponent) * _DISCOUNT


@helper
def _approximate(paths: Paths, Phi: Vector, prior: PhiPrior, work: Workspace) -> Vector:
    """Fill `work.slope`, `work.sd` and `work.shock_means` for this Φ.

    Returns the terms of the log density of (log Φ, shocks) that are not in the path's energy: the
    Jacobian from shocks to path, the constant of the path's prior, and the prior of log Φ.
    """
    log_jacobian_and_constant = factorise(paths, Phi, work)

    carried = doubles(0.0)
    for t in range(len(paths.squares)):
        carried += load(work.linear_term, t)
        store(work.shock_means, t, carried * load(work.sd, t))
        carried *= load(work.slope, t)
    return log_jacobian_and_constant - prior.shape * log64(Phi) - prior.scale / Phi


@inline
def _path_to_shocks(paths: Paths, work: Workspace) -> None:
    """Fill `work.shocks` with those that generate the current path."""
    later = doubles(0.0)
    for t in range(len(paths.log_lambda) - 1, -1, -1):
        here = load(paths.log_lambda, t)
        uncentred = (here - load(work.slope, t) * later) / load(work.sd, t)
        store(work.shocks, t, uncentred - load(work.shock_means, t))
        later = here


@inline
def _shocks_to_proposal(work: Workspace, dates: int) -> None:
    """Fill `work.proposal` with the path that `work.shocks` generate."""
    x = doubles(0.0)
    for t in range(dates - 1, -1, -1):
        uncentred = load(work.shocks, t) + load(work.shock_means, t)
        x = fma(load(work.slope, t), x, load(work.sd, t) * uncentred)
        store(work.proposal, t, x)


@kernel
def rescaling_move(paths: Paths, prior: PhiPrior, work: Workspace, key: int) -> None:
    """Update each lane's Φ and path together, by PROPOSALS Metropolis steps."""
    dates = len(paths.log_lambda)
    Phi = load(paths.Phi, 0)
    log_Phi_sd = 1 / math.sqrt(prior.shape + dates / _DATES_PER_UNIT_OF_PRECISION)
    seed_lanes(work.streams, key, paths.numbers)

    _linearise(paths, work)
    log_density = _approximate(paths, Phi, prior, work)
    _path_to_shocks(paths, work)
    log_density -= energy(paths, paths.log_lambda, Phi)

    for _ in range(PROPOSALS):
        # One to two standard deviations up or down: symmetric, and never so short as to be wasted.
        uniform = doubles(uniforms(work.streams)) * 2.0 - 1.0
        jump = where(uniform < 0.0, uniform - 1.0, uniform + 1.0)
        proposed_Phi = Phi * exp64(jump * log_Phi_sd)

        proposed_log_density = _approximate(paths, proposed_Phi, prior, work)
        _shocks_to_proposal(work, dates)
        proposed_log_density -= energy(paths, work.proposal, proposed_Phi)

        log_uniform = log64(doubles(uniforms(work.streams)))
        accepted = log_uniform < proposed_log_density - log_density
        accept(paths, work.proposal, accepted)
        Phi = where(accepted, proposed_Phi, Phi)
        log_density = where(accepted, proposed_log_density, log_density)
    store(paths.Phi, 0, Phi)
