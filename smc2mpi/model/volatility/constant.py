"""Constant variances: Φ = 0 exactly. The likelihood is exact, and SMC² is IBIS (Algorithm 3)."""

import numpy as np
from numpy.random import Generator

from smc2mpi.arrays import Array
from smc2mpi.job.settings import Job, SmcSettings
from smc2mpi.kernels.filter import LOG_2PI
from smc2mpi.kernels.random import keyed_normals
from smc2mpi.kernels.variances import draw_constant_paths
from smc2mpi.model.calibration import Calibration
from smc2mpi.model.particles import Particles
from smc2mpi.model.parts import LOG_LAMBDA, Arrays, Unknown, Volatility
from smc2mpi.model.sample import Observations
from smc2mpi.model.sweep import Sweep
from smc2mpi.model.volatility.likelihood import Likelihood


class Constant(Volatility):
    unknowns = (Unknown("Phi", ("series",), "Φ", free=False), LOG_LAMBDA)
    words, method = "constant variance", "IBIS"
    sentence = "Each shock's variance is constant."

    def __init__(self, job: Job, calibration: Calibration) -> None:
        self._scales, self._variance = calibration.scales, job.prior.initial_variance
        self.prior_words = f"log variances N(0, {self._variance:g})"

    def start(self, chains: Array, dates: int, key: int) -> Arrays:
        level = np.log(self._scales) + keyed_normals(key, chains, len(self._scales))
        return {"Phi": np.zeros(level.shape), "log_lambda": np.repeat(level[..., None], dates, 2)}

    def draw_prior(self, count: int, rng: Generator) -> Arrays:
        """The constant counts as one date."""
        level = rng.normal(0, self._variance**0.5, (count, len(self._scales)))
        return {"Phi": np.zeros(level.shape), "log_lambda": level[..., None]}

    def step(self, sweep: Sweep) -> None:
        for paths in sweep.paths():
            draw_constant_paths(paths, self._variance, sweep.keys.paths)

    def likelihood(self, numbers: Array, settings: SmcSettings) -> Likelihood:
        return ExactLikelihood()

    def inner_particles(self, settings: SmcSettings) -> int:
        return 0

    def ahead(self, draws: Particles, latest: Array, normals: Array) -> Array:
        return np.broadcast_to(latest[:, None], normals.shape)


class ExactLikelihood:
    """Constant variances are part of θ, and the likelihood given θ is Gaussian."""

    def restart(self, particles: Particles, observations: Observations, key: int) -> None:
        self._log_lambda = particles["log_lambda"][:, :, 0].astype(np.float64)

    def release(self) -> None:
        """It holds only a small copy."""

    def predict(self, k: int, key: int) -> None:
        """A constant stays as it is."""

    def observe(self, k: int, residuals: Array) -> None:
        x = self._log_lambda[:, k].copy()
        self._log_densities = -0.5 * (LOG_2PI + x + residuals**2 * np.exp(-x))

    def log_increments(self, exponent: float) -> Array:
        return exponent * self._log_densities

    def absorb(self, k: int, exponent: float, key: int) -> None:
        """The outer weights do all the conditioning."""

    def latest(self, k: int, chosen: Array, key: int) -> Array:
        return self._log_lambda[chosen, k]

    def paths(self, chosen: Array, dates: int, key: int) -> Array:
        return np.repeat(self._log_lambda[chosen, :, None], dates, axis=2)
