"""The blocks of the sweep one at a time. The tests call raw kernels only through here."""

from typing import NamedTuple

import numpy as np

from smc2mpi.kernels.base.random import derive_key
from smc2mpi.kernels.base.simd import LANES
from smc2mpi.kernels.impact.rows import draw_triangular
from smc2mpi.kernels.mean.design import Coefficients, precisions, structural_residuals
from smc2mpi.kernels.mean.structural_rows import draw_structural_rows, make_regressions
from smc2mpi.kernels.observation.latent import draw_latent
from smc2mpi.kernels.observation.system import make_system
from smc2mpi.kernels.volatility import csmc, gaussian_approximation, hamiltonian, rescale, variances
from smc2mpi.kernels.volatility.paths import Paths, PhiPrior
from tests.support import probes


class PathPrior(NamedTuple):
    """The prior of a random walk."""

    initial_variance: float
    phi_shape: float
    phi_scale: float


def random_walks(log_lambda, squares, exponents, Phi, initial_variance, numbers=None):
    """Return one group of lanes, with no floors, from arrays (T, LANES)."""
    return Paths(
        log_lambda=log_lambda,
        squares=squares,
        exponents=exponents,
        Phi=np.resize(Phi, LANES),
        persistence=np.ones(LANES),
        floors=np.zeros(LANES),
        numbers=np.arange(LANES) if numbers is None else numbers,
        initial_variance=initial_variance,
        floored=False,
    )


def _regressions(observations, log_lambda, count):
    """Return the design, and `count` chains' regressions with weights γ / λ for log λ (K, T)."""
    K, dates = log_lambda.shape
    design = observations.design()
    work = make_regressions(design, np.arange(count))

    padded = np.zeros(work.weights.shape)
    padded[:, :, :dates] = log_lambda
    floors = np.zeros(K)
    precisions(padded, floors, work.weights)
    work.weights[:] *= design.exponents
    return design, work


def gram_matrix(observations, log_lambda, k):
    """Return the upper triangle of Σ γ z z' / λ for equation k."""
    design, work = _regressions(observations, log_lambda, count=1)
    starts = design.regressors[:-1]
    probes.gram(design.series, starts, work.weights[0, k], work.panel, work.gram)
    return np.triu(work.gram[: len(starts), : len(starts)])


def draw_block(name, observations, prior, state, count):
    """Draw "A", "Pi" or "latent" `count` times, each from the same `state`: one particle's."""
    design, work = _regressions(observations, state["log_lambda"], count)
    copies = Coefficients._make(np.repeat(own[None], count, axis=0) for own in state.coefficients)
    residuals = np.empty(work.weights.shape)
    structural_residuals(design, copies, residuals)

    key = derive_key(1, name)
    if name == "latent":
        _, K, dates = residuals.shape
        system = make_system(observations.cells, observations.combinations, K, design.lags, dates)
        draw_latent(system, copies, residuals, work.weights, 0.0, work.numbers, key)
    elif name == "A":
        precision = prior.model.impact.precision[None]
        draw_triangular(design, precision, copies, residuals, work, key)
    else:
        draw_structural_rows(design, prior.model.mean.prior, copies, residuals, work, key)
    return getattr(copies, name)


def _by_date(rows):
    """Return a copy of (LANES, T) as the kernels take it: (T, LANES)."""
    return np.array(rows.T, float, order="C")


class Volatilities:
    """N paths (N, T), a multiple of LANES, each with its own Φ. The moves change them in place."""

    def __init__(self, log_lambda, Phi, prior, particles=4, backward_sampling=True):
        count, dates = log_lambda.shape
        self.log_lambda = log_lambda.copy()
        self.Phi = np.full(count, Phi, float)
        self._initial_variance = prior.initial_variance
        self._sweeps_made = 0

        Phi_prior = PhiPrior(shape=prior.phi_shape, scale=prior.phi_scale)
        cloud = csmc.make_cloud(dates, particles, backward_sampling)
        work = gaussian_approximation.make_workspace(dates)
        # Each move's kernel, and its arguments between the paths and the key.
        self._moves = {
            "csmc": (csmc.csmc, [cloud]),
            "hamiltonian": (hamiltonian.hamiltonian_move, [work, hamiltonian.QUARTER_TURN]),
            "rescaling": (rescale.rescaling_move, [Phi_prior, work]),
            "Phi": (variances.draw_Phi, [Phi_prior]),
            "constant": (variances.draw_constant_paths, []),
        }

    def move(self, names, residuals, exponents=1.0, times=1):
        """Make the named moves in turn, given `residuals` and `exponents`, (N, T) or (T,)."""
        shape = self.log_lambda.shape
        squares = np.broadcast_to(exponents * residuals**2, shape)
        exponents = np.broadcast_to(exponents, shape)

        sweeps = range(self._sweeps_made, self._sweeps_made + times)
        self._sweeps_made += times
        schedule = [(name, derive_key(sweep, name)) for sweep in sweeps for name in names]

        for rows in np.arange(len(self.log_lambda)).reshape(-1, LANES):
            paths = random_walks(
                _by_date(self.log_lambda[rows]),
                _by_date(squares[rows]),
                _by_date(exponents[rows]),
                self.Phi[rows],
                self._initial_variance,
                numbers=rows,
            )
            for name, key in schedule:
                kernel, arguments = self._moves[name]
                kernel(paths, *arguments, key)
            self.log_lambda[rows] = paths.log_lambda.T
            self.Phi[rows] = paths.Phi
