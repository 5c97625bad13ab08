"""The blocks of the sweep one at a time. The tests call raw kernels only through here."""

from typing import NamedTuple

import numpy as np

from smc2mpi.kernels.base.random import derive_key
from smc2mpi.kernels.base.simd import LANES
from smc2mpi.kernels.impact import rows as impact
from smc2mpi.kernels.mean import design as regression
from smc2mpi.kernels.mean import structural_rows
from smc2mpi.kernels.observation import latent
from smc2mpi.kernels.volatility import csmc, gaussian_approximation, hamiltonian, rescale, variances
from smc2mpi.kernels.volatility.paths import Paths, PhiPrior
from tests.support import probes


class PathPrior(NamedTuple):
    """Of a random walk."""

    initial_variance: float
    phi_shape: float
    phi_scale: float


def random_walks(log_lambda, squares, exponents, Phi, initial_variance, numbers=None):
    """One group of lanes, with no floors."""
    numbers = np.arange(LANES) if numbers is None else numbers
    laws = np.resize(Phi, LANES), np.ones(LANES), np.zeros(LANES)
    return Paths(log_lambda, squares, exponents, *laws, numbers, initial_variance, False)


def _regressions(observations, log_lambda, count):
    design = observations.design()
    work = structural_rows.make_regressions(design, np.arange(count))
    padded = np.zeros(work.weights.shape)
    padded[:, :, : log_lambda.shape[1]] = log_lambda
    regression.precisions(padded, np.zeros(len(log_lambda)), work.weights)
    work.weights[:] *= design.exponents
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
    copies = regression.Coefficients._make(np.repeat(f[None], count, 0) for f in state.coefficients)
    key, residuals = derive_key(1, name), np.empty(work.weights.shape)
    regression.structural_residuals(design, copies, residuals)
    if name == "latent":
        latent.draw_latent(observations.cells, design.lags, copies, residuals, work, key)
    elif name == "A":
        precision = prior.model.impact.precision[None]
        impact.draw_triangular(design, precision, copies, residuals, work, key)
    else:
        mean = prior.model.mean.prior
        structural_rows.draw_structural_rows(design, mean, copies, residuals, work, key)
    return getattr(copies, name)


class Volatilities:
    """N paths (N, T), a multiple of LANES, each with its own Φ. The moves change them in place."""

    def __init__(self, log_lambda, Phi, prior, particles=4, backward_sampling=True):
        self.log_lambda, self.Phi = log_lambda.copy(), np.full(len(log_lambda), Phi, float)
        dates, self._variance, self._sweeps = log_lambda.shape[1], prior.initial_variance, 0
        prior = PhiPrior(*prior[1:])
        cloud = csmc.make_cloud(dates, particles, backward_sampling)
        work = gaussian_approximation.make_workspace(dates)
        self._moves = {
            "csmc": (csmc.csmc, cloud),
            "hamiltonian": (hamiltonian.hamiltonian_move, work),
            "rescaling": (rescale.rescaling_move, prior, work),
            "Phi": (variances.draw_Phi, prior),
            "constant": (variances.draw_constant_paths,),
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
            paths = random_walks(*in_lanes, self.Phi[rows], self._variance, rows)
            for name, key in turns:
                kernel, *arguments = self._moves[name]
                kernel(paths, *arguments, key)
            self.log_lambda[rows], self.Phi[rows] = paths.log_lambda.T, paths.Phi
