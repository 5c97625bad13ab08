"""Log variances that follow random walks, as in the paper."""

import numpy as np
from numpy.random import Generator

from smc2mpi.arrays import Array
from smc2mpi.job.settings import Job, SmcSettings
from smc2mpi.kernels.hamiltonian import hamiltonian_move
from smc2mpi.kernels.lanes import PathPrior
from smc2mpi.kernels.random import keyed_normals
from smc2mpi.kernels.rescale import rescaling_move
from smc2mpi.kernels.variances import draw_Phi
from smc2mpi.model.calibration import Calibration
from smc2mpi.model.particles import Particles
from smc2mpi.model.parts import LOG_LAMBDA, Arrays, Unknown, Volatility
from smc2mpi.model.sweep import Sweep
from smc2mpi.model.volatility.filters import Filters
from smc2mpi.model.volatility.likelihood import Likelihood


class RandomWalk(Volatility):
    unknowns = (Unknown("Phi", ("series",), "Φ", "Volatility of volatility, Phi"), LOG_LAMBDA)
    words, method = "stochastic volatility", "SMC²"
    sentence = "Each shock's log variance follows a random walk."

    def __init__(self, job: Job, calibration: Calibration) -> None:
        settings, self._scales = job.prior, calibration.scales
        shape = settings.phi_shape or (len(self._scales) + 2) / 2
        self.prior = PathPrior(settings.initial_variance, shape, settings.phi_scale)
        self.prior_words = (
            f"Phi IG({shape:g}, {settings.phi_scale:g}); "
            f"initial log variances N(0, {settings.initial_variance:g})"
        )

    def start(self, chains: Array, dates: int, key: int) -> Arrays:
        """Flat paths near the Minnesota scales, varied by chain."""
        level, spread = np.split(keyed_normals(key, chains, 2 * len(self._scales)), 2, axis=1)
        return {
            "Phi": self.prior.phi_scale / (self.prior.phi_shape + 1) * np.exp(spread / 2),
            "log_lambda": np.repeat((np.log(self._scales) + level)[:, :, None], dates, axis=2),
        }

    def draw_prior(self, count: int, rng: Generator) -> Arrays:
        shape = count, len(self._scales)
        Phi = self.prior.phi_scale / rng.gamma(self.prior.phi_shape, size=shape)
        return {"Phi": Phi, "log_lambda": np.empty((*shape, 0))}

    def step(self, sweep: Sweep) -> None:
        prior, keys = self.prior, sweep.keys
        for paths in sweep.paths():
            draw_Phi(paths, prior, keys.Phi)
            sweep.draw_paths(paths, prior.initial_variance)
            if sweep.settings.extra_moves:
                hamiltonian_move(paths, prior.initial_variance, sweep.workspace, keys.hamiltonian)
                rescaling_move(paths, prior, sweep.workspace, keys.rescaling)

    def likelihood(self, numbers: Array, settings: SmcSettings) -> Likelihood:
        return Filters(numbers, self.prior.initial_variance, settings)

    def inner_particles(self, settings: SmcSettings) -> int:
        return settings.inner_particles

    def ahead(self, draws: Particles, latest: Array, normals: Array) -> Array:
        return latest[:, None] + np.sqrt(draws["Phi"])[:, None] * normals.cumsum(axis=1)
