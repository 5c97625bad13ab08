"""What may be asked of a volatility law, and what the laws with a path have in common."""

from abc import abstractmethod

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.job.settings import SmcSettings
from smc2mpi.kernels.base.random import keyed_normals
from smc2mpi.kernels.impact.labels import Levels
from smc2mpi.kernels.volatility.hamiltonian import hamiltonian_move
from smc2mpi.kernels.volatility.paths import Paths, PhiPrior
from smc2mpi.kernels.volatility.rescale import rescaling_move
from smc2mpi.model.parts import Arrays, Part, Unknown
from smc2mpi.model.shocks.base import Shocks
from smc2mpi.model.specification import Specification
from smc2mpi.model.sweep import Sweep
from smc2mpi.model.volatility.filters import Filters
from smc2mpi.model.volatility.likelihood import Likelihood, Transition

PHI = Unknown("Phi", ("series",), "Φ", "Volatility of volatility, Phi")


class Volatility(Part):
    method: str  # the name of the sequential sampler that its likelihood gives
    level_key = "prior.initial_variance"  # that widens the prior of the variances' level

    def __init__(self, specification: Specification) -> None:
        self.floors, self.centres = specification.floors, np.log(specification.units)
        self._log_scales = np.log(specification.calibration.scales)

    @abstractmethod
    def transition(self, draws: Arrays) -> Transition: ...

    @abstractmethod
    def levels(self, state: Arrays) -> Levels: ...

    @abstractmethod
    def pull(self, gap: float, dates: int) -> float:
        """About how far the prior draws log λ towards its centre, from the truth `gap` above it."""

    @abstractmethod
    def likelihood(self, numbers: Array, shocks: Shocks, settings: SmcSettings) -> Likelihood:
        """For the outer particles with these numbers."""

    @abstractmethod
    def inner_particles(self, settings: SmcSettings) -> int:
        """How many each of that likelihood's filters has; 0 if it needs none."""

    def ahead(self, draws: Arrays, latest: Array, normals: Array) -> Array:
        """λ + c (S, H, K) at the next dates, from log λ `latest` (S, K) and standard `normals`."""
        (drift, rho, step), x = self.transition(draws).motion(1), np.empty(normals.shape)
        for h in range(normals.shape[1]):
            latest = x[:, h] = drift + rho * latest + step * normals[:, h]
        return np.exp(np.minimum(x, 500)) + self.floors  # Any larger, and sums overflow.


class Stochastic(Volatility):
    """A Gaussian autoregression of log λ, with an inverse-gamma Φ."""

    method = "SMC²"

    def __init__(self, specification: Specification) -> None:
        super().__init__(specification)
        settings = specification.job.prior
        self.Phi_prior = PhiPrior(
            settings.phi_shape or (specification.K + 2) / 2, settings.phi_scale
        )
        self.prior_words = "Phi IG({:g}, {:g})".format(*self.Phi_prior)

    def start(self, chains: Array, dates: int, key: int) -> Arrays:
        """Flat paths near the Minnesota scales, varied by chain."""
        level, spread = np.split(keyed_normals(key, chains, 2 * len(self.floors)), 2, axis=1)
        return {
            "Phi": self.Phi_prior.scale / (self.Phi_prior.shape + 1) * np.exp(spread / 2),
            "log_lambda": np.repeat((self._log_scales + level)[:, :, None], dates, axis=2),
        }

    def draw_prior(self, count: int, rng: np.random.Generator) -> Arrays:
        shape = count, len(self.floors)
        Phi = self.Phi_prior.scale / rng.gamma(self.Phi_prior.shape, size=shape)
        return {"Phi": Phi, "log_lambda": np.empty((*shape, 0))}

    def _move_paths(self, sweep: Sweep, paths: Paths) -> None:
        if sweep.is_turn(0):
            sweep.draw_paths(paths)  # the paper's step 4
        if sweep.settings.extra_moves:
            hamiltonian_move(paths, sweep.workspace, sweep.key("hamiltonian"))
        if sweep.settings.extra_moves and sweep.is_turn(1):
            rescaling_move(paths, self.Phi_prior, sweep.workspace, sweep.key("rescaling"))

    def likelihood(self, numbers: Array, shocks: Shocks, settings: SmcSettings) -> Likelihood:
        return Filters(numbers, self.transition, shocks, self.floors, settings)

    def inner_particles(self, settings: SmcSettings) -> int:
        return settings.inner_particles
