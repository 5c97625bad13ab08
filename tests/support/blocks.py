"""The blocks of the sweep one at a time. The tests call raw kernels only through here."""

import numpy as np

from smc2mpi.kernels import coefficients, csmc, hamiltonian, latent, rescale, smoothing, variances
from smc2mpi.kernels.lanes import Paths
from smc2mpi.kernels.random import derive_key
from smc2mpi.kernels.regression import Coefficients, observation_weights, structural_residuals
from smc2mpi.kernels.simd import LANES
from tests.support import probes


def _regressions(observations, log_lambda, count):
    design = observations.design()
    work = coefficients.make_regressions(design, np.arange(count))
    padded = np.zeros(work.weights.shape)
    padded[:, :, : log_lambda.shape[1]] = log_lambda
    observation_weights(design.exponents, padded, work.weights)
    return design, work


def gram_matrix(observations, log_lambda, k):
    """The upper triangle of Σ γ z z' / λ for equation k."""
    design, work = _regressions(observations, log_lambda, 1)
    starts = design.regressors[:-1]
    probes.gram(design.series, starts, work.weights[0, k], work.panel, work.gram)
    return np.triu(work.gram[: len(starts), : len(starts)])


def draw_block(name, observations, prior, state, count):
    """`count` independent draws of "A", "Pi" or "latent" from one state (a row of `Particles`)."""
    design, work = _regressions(observations, state["log_lambda"], count)
    copies = Coefficients._make(np.repeat(f[None], count, axis=0) for f in state.coefficients)
    key = derive_key(1, name)
    if name == "latent":
        residuals = np.empty(work.weights.shape)
        structural_residuals(design, copies, residuals)
        latent.draw_latent(observations.cells, copies, residuals, work, key)
    elif name == "A":
        coefficients.draw_A(design, prior.model.impact.precision, copies, work, key)
    else:
        coefficients.draw_structural_rows(design, prior.model.mean.prior, copies, work, key)
    return getattr(copies, name)


class Volatilities:
    """N paths (N, T), a multiple of LANES, each with its own Φ. The moves change them in place."""

    def __init__(self, log_lambda, Phi, prior, particles=4, backward_sampling=True):
        self.log_lambda, self.Phi = log_lambda.copy(), np.full(len(log_lambda), Phi, float)
        dates, variance, self._sweeps = log_lambda.shape[1], prior.initial_variance, 0
        cloud = csmc.make_cloud(dates, particles, backward_sampling)
        work = smoothing.make_workspace(dates)
        self._moves = {
            "csmc": (csmc.csmc, variance, cloud),
            "hamiltonian": (hamiltonian.hamiltonian_move, variance, work),
            "rescaling": (rescale.rescaling_move, prior, work),
            "Phi": (variances.draw_Phi, prior),
            "constant": (variances.draw_constant_paths, variance),
        }

    def move(self, names, residuals, exponents=1.0, times=1):
        """Make the named moves in turn, given `residuals` and `exponents`, (N, T) or (T,)."""
        shape = self.log_lambda.shape
        squares = np.broadcast_to(exponents * residuals**2, shape)
        arrays = self.log_lambda, squares, np.broadcast_to(exponents, shape)
        sweeps = range(self._sweeps, self._sweeps + times)
        turns = [(name, derive_key(sweep, name)) for sweep in sweeps for name in names]
        self._sweeps += times
        for rows in np.arange(shape[0]).reshape(-1, LANES):
            in_lanes = (np.array(array[rows].T, float, order="C") for array in arrays)
            paths = Paths(*in_lanes, self.Phi[rows], rows)
            for name, key in turns:
                kernel, *arguments = self._moves[name]
                kernel(paths, *arguments, key)
            self.log_lambda[rows], self.Phi[rows] = paths.log_lambda.T, paths.Phi
