"""The Gaussian near each row's posterior that large systems steer by.

It is an average over a few states. No result depends on its quality, only the time and the error.
"""

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.simd import aligned_zeros
from smc2mpi.kernels.mean import preconditioner
from smc2mpi.kernels.mean.conjugate_gradient import Guide
from smc2mpi.kernels.mean.row_prior import CoefficientPrior
from smc2mpi.model.particles import Particles
from smc2mpi.model.sample import Observations


def make_guide(
    observations: Observations, prior: CoefficientPrior, states: Particles, weights: Array
) -> Guide | None:
    """`prior` and `weights` (C, K, T) are the states' own. None if a row is singular."""
    from scipy.linalg import lapack

    design, (K, size) = observations.design(), prior.Pi_mean.shape
    latent = np.ascontiguousarray(states["latent"][:, : len(design.cells)]).mean(axis=0)
    design.series[design.cells] = design.bases + design.loadings * latent
    regressors = design.series[design.regressors[:-1, None] + np.arange(weights.shape[2])]
    shares = (np.linalg.inv(states["A"]) ** 2).mT  # of each row of Π in each row's prior
    diagonals, roots = (shares @ prior.Pi_precision).mean(axis=0), np.sqrt(weights.mean(axis=0))
    terms, side, packing = (
        size - K * design.lags,
        preconditioner.padded(size),
        preconditioner.packing(size),
    )
    whiteners, W = aligned_zeros((K, len(packing)), np.float32), np.zeros((side, side))
    for j in range(K):
        weighted = regressors * roots[j]
        precision = weighted @ weighted.T + np.diag(diagonals[j])
        if prior.sum_precision.size:
            sums = np.diag(shares[:, j].mean(axis=0) @ prior.sum_precision)
            precision[terms:, terms:] += np.tile(sums, (design.lags, design.lags))
        factor, failed = lapack.dpotrf(precision.T, lower=True, overwrite_a=True)
        if failed:
            return None
        W[:size, :size] = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
        if not np.abs(W).max() < np.finfo(np.float32).max:
            return None
        whiteners[j] = W.ravel()[packing]
    return Guide(states["Pi"].mean(axis=0), whiteners)
