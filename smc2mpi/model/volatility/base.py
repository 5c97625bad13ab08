"""What may be asked of a volatility law, and what the laws with a path have in common."""

from abc import abstractmethod

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.job.settings import SmcSettings
from smc2mpi.kernels.base.random import keyed_normals
from smc2mpi.kernels.impact.labels import VolatilityLevels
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

# Forecasts of log λ are capped here. Any larger, and sums of variances overflow.
_LARGEST_LOG_VARIANCE = 500

# In the moves of `run`, CSMC and the rescaling move each come in one sweep of three. These are
# their places in that cycle.
_CSMC_PHASE = 0
_RESCALING_PHASE = 1


class Volatility(Part):
    """The law of the K log variances x = log λ."""

    method: str  # the name of the sequential sampler that its likelihood gives
    level_key = "prior.initial_variance"  # the job key that widens the prior of their level

    def __init__(self, specification: Specification) -> None:
        self.floors = specification.floors  # (K,): c, which adds to λ
        self.centres = np.log(specification.units)  # (K,): the prior means of log λ
        self._log_scales = np.log(specification.calibration.scales)  # (K,): Minnesota

    @abstractmethod
    def transition(self, draws: Arrays) -> Transition:
        """Return the law of log λ under each of these draws of the parameters."""

    @abstractmethod
    def levels(self, state: Arrays) -> VolatilityLevels:
        """Return the one number of each log λ whose prior changes if the whole path is shifted."""

    @abstractmethod
    def prior_bias(self, gap: float, dates: int) -> float:
        """Return about how far the prior pulls log λ from a true value `gap` above its centre."""

    @abstractmethod
    def likelihood(self, numbers: Array, shocks: Shocks, settings: SmcSettings) -> Likelihood:
        """Return the likelihood, exact or estimated, for the outer particles with these numbers."""

    @abstractmethod
    def inner_particles(self, settings: SmcSettings) -> int:
        """Return how many particles each of that likelihood's filters has; 0 if it needs none."""

    def simulate_variances(self, draws: Arrays, latest: Array, normals: Array) -> Array:
        """Simulate the variances λ + c at the next H dates, (S, H, K), for S draws.

        They start from log λ = `latest` (S, K), and are driven by the standard `normals` (S, H, K).
        """
        drift, rho, sd = self.transition(draws).motion(1)
        log_lambda = np.empty(normals.shape)
        x = latest
        for h in range(normals.shape[1]):
            x = drift + rho * x + sd * normals[:, h]
            log_lambda[:, h] = x
        return np.exp(np.minimum(log_lambda, _LARGEST_LOG_VARIANCE)) + self.floors


class Stochastic(Volatility):
    """A Gaussian autoregression of log λ, with an inverse-gamma Φ."""

    method = "SMC²"

    def __init__(self, specification: Specification) -> None:
        super().__init__(specification)
        settings = specification.job.prior
        shape = settings.phi_shape or (specification.K + 2) / 2
        self.Phi_prior = PhiPrior(shape, settings.phi_scale)
        self.prior_words = f"Phi IG({shape:g}, {settings.phi_scale:g})"

    @property
    def _Phi_mode(self) -> float:
        """The mode of the prior of Φ."""
        return self.Phi_prior.scale / (self.Phi_prior.shape + 1)

    def start(self, chains: Array, dates: int, key: int) -> Arrays:
        """Return flat paths near the Minnesota scales and Φ near its mode, varied by chain."""
        normals = keyed_normals(key, chains, 2 * len(self.floors))
        level_normals, Phi_normals = np.split(normals, 2, axis=1)
        levels = self._log_scales + level_normals
        return {
            "Phi": self._Phi_mode * np.exp(Phi_normals / 2),
            "log_lambda": np.repeat(levels[:, :, None], dates, axis=2),
        }

    def draw_prior(self, count: int, rng: np.random.Generator) -> Arrays:
        """Draw Φ. The paths have no dates yet."""
        K = len(self.floors)
        Phi = self.Phi_prior.scale / rng.gamma(self.Phi_prior.shape, size=(count, K))
        return {"Phi": Phi, "log_lambda": np.empty((count, K, 0))}

    def _move_paths(self, sweep: Sweep, paths: Paths) -> None:
        """Update one group of paths by CSMC (the paper's step 4), and by the two extra moves."""
        if sweep.makes_path_move(_CSMC_PHASE):
            sweep.draw_paths(paths)
        if sweep.settings.extra_moves:
            hamiltonian_move(paths, sweep.workspace, sweep.tuning.leaps, sweep.key("hamiltonian"))
            if sweep.makes_path_move(_RESCALING_PHASE):
                rescaling_move(paths, self.Phi_prior, sweep.workspace, sweep.key("rescaling"))

    def likelihood(self, numbers: Array, shocks: Shocks, settings: SmcSettings) -> Likelihood:
        return Filters(numbers, self.transition, shocks, self.floors, settings)

    def inner_particles(self, settings: SmcSettings) -> int:
        return settings.inner_particles
