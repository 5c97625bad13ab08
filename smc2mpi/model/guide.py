"""The guide: for each row of AΠ, a Gaussian near its posterior.

Its mean and precision are averages, over a few states, of the row and of the row's conditional
precision. Large systems use it to precondition the iterative draw and to choose the direction of
anticipation. Both are exact under any fixed guide, so a poor one costs only time or Monte Carlo
error. Making it from the particles adds a bias that vanishes as their number grows.
"""

import numpy as np
from scipy.linalg import lapack

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.simd import aligned_zeros
from smc2mpi.kernels.mean import preconditioner
from smc2mpi.kernels.mean.conjugate_gradient import Guide
from smc2mpi.kernels.mean.design import Design
from smc2mpi.kernels.mean.row_prior import CoefficientPrior
from smc2mpi.model.particles import Particles
from smc2mpi.model.sample import Observations


def make_guide(
    observations: Observations, prior: CoefficientPrior, states: Particles, weights: Array
) -> Guide | None:
    """Average C states into a guide, or return None if the precision of a row is singular.

    `prior` and the observations' `weights` (C, K, T) are those under each of the states.
    """
    K, size = prior.Pi_mean.shape
    design = observations.design()
    first_lag = size - K * design.lags
    regressors = _average_regressors(design, states, dates=weights.shape[2])
    centres = prior.centres.mean(axis=0) if prior.centres.size else np.zeros(size)
    regressors -= centres[:, None]
    root_weights = np.sqrt(weights.mean(axis=0))

    # Row j of AΠ takes the prior precision of row k of Π times shares[c, j, k] = A⁻¹[k, j]².
    shares = (np.linalg.inv(states["A"]) ** 2).mT
    prior_diagonals = (shares @ prior.Pi_precision).mean(axis=0)

    side = preconditioner.padded(size)
    packing = preconditioner.packing(size)
    padded_whitener = np.zeros((side, side))
    whiteners = aligned_zeros((K, len(packing)), np.float32)
    for j in range(K):
        weighted = regressors * root_weights[j]
        precision = weighted @ weighted.T + np.diag(prior_diagonals[j])
        if prior.sum_precision.size:  # This prior ties all the lags of a series together.
            of_sums = np.diag(shares[:, j].mean(axis=0) @ prior.sum_precision)
            precision[first_lag:, first_lag:] += np.tile(of_sums, (design.lags, design.lags))

        # A restricted coefficient has no variance. Until then, a precision of 1 keeps it apart.
        restricted = np.flatnonzero(prior.is_restricted[j : j + 1])
        precision[restricted] = precision[:, restricted] = 0.0
        precision[restricted, restricted] = 1.0
        whitener = _inverse_cholesky_factor(precision)
        if whitener is None:
            return None
        whitener[restricted] = 0.0
        padded_whitener[:size, :size] = whitener
        whiteners[j] = padded_whitener.ravel()[packing]

    return Guide(Pi=states["Pi"].mean(axis=0), whiteners=whiteners, centres=centres)


def _average_regressors(design: Design, states: Particles, dates: int) -> Array:
    """Return the regressors (regressors, T), after setting each latent cell to its mean."""
    latent = np.ascontiguousarray(states["latent"][:, : len(design.cells)])
    design.series[design.cells] = design.bases + design.loadings * latent.mean(axis=0)
    starts = design.regressors[:-1]
    return design.series[starts[:, None] + np.arange(dates)]


def _inverse_cholesky_factor(precision: Array) -> Array | None:
    """Return the lower triangular W with W′W = `precision`⁻¹, overwriting `precision`.

    Returns None if there is no such W, or if it does not fit in single precision.
    """
    # The transpose is the same matrix in Fortran's order, which spares a copy.
    factor, failed = lapack.dpotrf(precision.T, lower=True, overwrite_a=True)
    if failed:
        return None

    W, _ = lapack.dtrtri(factor, lower=True, overwrite_c=True)
    fits = np.abs(W).max() < np.finfo(np.float32).max  # A NaN does not.
    return W if fits else None
