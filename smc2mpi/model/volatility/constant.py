"""Constant variances: Φ = 0 exactly. The likelihood is exact, and SMC² is IBIS (Algorithm 3)."""

import numpy as np
from numpy.random import Generator

from smc2mpi.arrays import Array
from smc2mpi.job.settings import SmcSettings
from smc2mpi.kernels.base.random import keyed_normals
from smc2mpi.kernels.base.simd import in_lanes
from smc2mpi.kernels.impact.labels import VolatilityLevels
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
    """One log λ ~ N(centre, σ₀²) for each series, stored as a flat path."""

    unknowns = (PHI._replace(title="", free=False), LOG_LAMBDA)
    words = "constant variance"
    method = "IBIS"
    sentence = "Each shock's variance is constant."

    def __init__(self, specification: Specification) -> None:
        super().__init__(specification)
        self._prior_variance = specification.job.prior.initial_variance
        self.prior_words = f"log variances N(0, {self._prior_variance:g})"

    def start(self, chains: Array, dates: int, key: int) -> Arrays:
        """Return log variances near the Minnesota scales, varied by chain."""
        levels = self._log_scales + keyed_normals(key, chains, len(self.floors))
        return {
            "Phi": np.zeros(levels.shape),
            "log_lambda": np.repeat(levels[..., None], dates, axis=2),
        }

    def draw_prior(self, count: int, rng: Generator) -> Arrays:
        """Draw the constants, as paths of one date."""
        levels = rng.normal(self.centres, self._prior_variance**0.5, (count, len(self.floors)))
        return {"Phi": np.zeros(levels.shape), "log_lambda": levels[..., None]}

    def step(self, sweep: Sweep) -> None:
        rows = sweep.rows(persistence=np.ones(1), means=self.centres)
        for paths in sweep.paths(rows, self._prior_variance):
            draw_constant_paths(paths, sweep.key("paths"))

    def transition(self, draws: Arrays) -> Transition:
        """Return a random walk, whose Φ is 0 in every draw."""
        return Transition.random_walk(self.centres, draws["Phi"], self._prior_variance)

    def levels(self, state: Arrays) -> VolatilityLevels:
        values = state["log_lambda"][:, :, 0].copy()
        return VolatilityLevels(values, self.centres, np.full(values.shape, self._prior_variance))

    def prior_bias(self, gap: float, dates: int) -> float:
        """Return the gap times the prior's share of the precision, to which each date adds 1/2."""
        return abs(gap) / (1 + self._prior_variance * dates / 2)

    def likelihood(self, numbers: Array, shocks: Shocks, settings: SmcSettings) -> Likelihood:
        return ExactLikelihood(numbers, inner_particles=1, shocks=shocks, floors=self.floors)

    def inner_particles(self, settings: SmcSettings) -> int:
        return 0


class ExactLikelihood(Weighing):
    """The `Likelihood` of constant variances. That protocol describes the public methods.

    The variances are among the outer particle's parameters, so a cloud is one inner particle that
    stays where it is, and most steps have nothing to do.
    """

    def restart(
        self, particles: Particles, observations: Observations, key: int, lazily: bool = False
    ) -> None:
        self._log_lambda = particles["log_lambda"][:, :, 0].astype(np.float64)  # (N, K)
        self._clouds = in_lanes(self._log_lambda.T.astype(np.float32))  # (K, groups, LANES)
        self._take_shock_parameters(particles)

    def release(self) -> None:
        """Do nothing: it holds only small arrays."""

    def _cloud(self, k: int) -> Array:
        return self._clouds[k][:, None]

    def predict(self, k: int, key: int) -> None:
        """Do nothing: a constant stays as it is."""

    def absorb(self, k: int, exponent: float, key: int) -> None:
        """Do nothing: the outer weights do all the conditioning."""

    def settle(self, k: int, key: int) -> None:
        """Do nothing: each particle has one path already."""

    def copy_settled(self, k: int, block: slice, out: Array, first: int = 0) -> None:
        out[:] = self._log_lambda[block, k, None]

    def law_from(self, k: int, first: int) -> tuple[Array, Array]:
        drift_rho_sd = np.array([0.0, 1.0, 0.0])[:, None]
        return self._log_lambda[:, k], np.broadcast_to(drift_rho_sd, (2, 3, len(self._log_lambda)))

    def propose(self, k: int, first: int, paths: Array) -> None:
        """Do nothing: a constant stays as it is."""

    def extend(self, k: int, residuals: Array, key: int) -> Array:
        self.observe(k, residuals[:, -1], reached=0.0)
        return self.log_increments(k, exponent=1.0)

    def accept_extension(self, k: int) -> None:
        """Do nothing: the outer weights do all the conditioning."""

    def cancel_extension(self, k: int, residuals: Array, key: int) -> None:
        """Do nothing: the past residuals do not matter."""

    def latest(self, k: int, chosen: Array, key: int) -> Array:
        return self._log_lambda[chosen, k]

    def paths(self, chosen: Array, dates: int, key: int) -> Array:
        return np.repeat(self._log_lambda[chosen, :, None], dates, axis=2)
