"""Constant variances: Φ = 0 exactly. The likelihood is exact, and SMC² is IBIS (Algorithm 3)."""

import numpy as np
from numpy.random import Generator

from smc2mpi.arrays import Array
from smc2mpi.job.settings import SmcSettings
from smc2mpi.kernels.base.random import keyed_normals
from smc2mpi.kernels.base.simd import in_lanes
from smc2mpi.kernels.impact.labels import Levels
from smc2mpi.kernels.volatility.variances import draw_constant_paths
from smc2mpi.model.particles import Particles
from smc2mpi.model.parts import LOG_LAMBDA, Arrays
from smc2mpi.model.sample import Observations
from smc2mpi.model.shocks.base import Shocks
from smc2mpi.model.specification import Specification
from smc2mpi.model.sweep import Sweep
from smc2mpi.model.volatility.base import PHI, Volatility
from smc2mpi.model.volatility.likelihood import Likelihood, Transition
from smc2mpi.model.volatility.weighing import Weighing


class Constant(Volatility):
    unknowns = (PHI._replace(title="", free=False), LOG_LAMBDA)
    words, method = "constant variance", "IBIS"
    sentence = "Each shock's variance is constant."

    def __init__(self, specification: Specification) -> None:
        super().__init__(specification)
        self._variance = specification.job.prior.initial_variance
        self.prior_words = f"log variances N(0, {self._variance:g})"

    def start(self, chains: Array, dates: int, key: int) -> Arrays:
        level = self._log_scales + keyed_normals(key, chains, len(self.floors))
        return {"Phi": np.zeros(level.shape), "log_lambda": np.repeat(level[..., None], dates, 2)}

    def draw_prior(self, count: int, rng: Generator) -> Arrays:
        """The constant counts as one date."""
        level = rng.normal(self.centres, self._variance**0.5, (count, len(self.floors)))
        return {"Phi": np.zeros(level.shape), "log_lambda": level[..., None]}

    def step(self, sweep: Sweep) -> None:
        for paths in sweep.paths(sweep.rows(np.ones(1), self.centres), self._variance):
            draw_constant_paths(paths, sweep.key("paths"))

    def transition(self, draws: Arrays) -> Transition:
        return Transition._make(
            np.broadcast_arrays(self.centres, 1.0, draws["Phi"], self._variance)
        )

    def levels(self, state: Arrays) -> Levels:
        values = state["log_lambda"][:, :, 0].copy()
        return Levels(values, self.centres, np.full(values.shape, self._variance))

    def pull(self, gap: float, dates: int) -> float:
        return abs(gap) / (1 + self._variance * dates / 2)

    def likelihood(self, numbers: Array, shocks: Shocks, settings: SmcSettings) -> Likelihood:
        return ExactLikelihood(numbers, 1, shocks, self.floors)

    def inner_particles(self, settings: SmcSettings) -> int:
        return 0


class ExactLikelihood(Weighing):
    """Constant variances are part of θ, so a cloud is one particle that stays where it is."""

    def restart(
        self, particles: Particles, observations: Observations, key: int, lazily: bool = False
    ) -> None:
        self._log_lambda = particles["log_lambda"][:, :, 0].astype(np.float64)
        self._clouds = in_lanes(self._log_lambda.T.astype(np.float32))
        self._begin(particles)

    def _cloud(self, k: int) -> Array:
        return self._clouds[k][:, None]

    def settle(self, k: int, key: int) -> None:
        """It has one path already."""

    def copy_settled(self, k: int, block: slice, out: Array) -> None:
        out[:] = self._log_lambda[block, k, None]

    def extend(self, k: int, residuals: Array, key: int) -> Array:
        self.observe(k, residuals[:, -1], 0.0)
        return self.log_increments(k, 1.0)

    def advance(self, k: int) -> None:
        """The outer weights do all the conditioning."""

    def resume(self, k: int, residuals: Array, key: int) -> None:
        """The past residuals do not matter."""

    def release(self) -> None:
        """It holds only small arrays."""

    def predict(self, k: int, key: int) -> None:
        """A constant stays as it is."""

    def absorb(self, k: int, exponent: float, key: int) -> None:
        """The outer weights do all the conditioning."""

    def latest(self, k: int, chosen: Array, key: int) -> Array:
        return self._log_lambda[chosen, k]

    def paths(self, chosen: Array, dates: int, key: int) -> Array:
        return np.repeat(self._log_lambda[chosen, :, None], dates, axis=2)
