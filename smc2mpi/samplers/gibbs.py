"""The Particle Gibbs kernel of the paper's section 4, for all the chains of a rank at once."""

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.errors import Smc2mpiError
from smc2mpi.job.settings import KernelSettings
from smc2mpi.kernels.latent import draw_latent
from smc2mpi.kernels.random import spawn_keys
from smc2mpi.kernels.regression import structural_residuals
from smc2mpi.model.model import Model
from smc2mpi.model.particles import Particles
from smc2mpi.model.sample import Observations
from smc2mpi.model.sweep import Sweep, SweepKeys


class Gibbs(Sweep):
    """Chains with the given numbers, from `start`, on the posterior given `observations`."""

    def __init__(
        self,
        observations: Observations,
        model: Model,
        settings: KernelSettings,
        start: Particles,
        numbers: Array,
    ) -> None:
        super().__init__(observations, settings, start, numbers)
        self._model, self._cells = model, observations.cells

    def sweep(self, key: int) -> None:
        """Update `state` in place. The draws are a function of the state and `key` alone."""
        model, state = self._model, self.state.coefficients
        self.keys = SweepKeys._make(spawn_keys(key, len(SweepKeys._fields)))
        model.shocks.step(self)
        model.impact.step(self)  # the paper's step 1
        model.mean.step(self)  # step 2
        structural_residuals(self.design, state, self.residuals)
        if len(self._cells.dates):
            draw_latent(self._cells, state, self.residuals, self.regressions, self.keys.latent)
            structural_residuals(self.design, state, self.residuals)
        model.volatility.step(self)  # steps 3 and 4

    def failure(self) -> Smc2mpiError | None:
        """A NaN spreads to the rest of its chain and stays, so one look now and then finds it."""
        if all(np.isfinite(field).all() for field in self.state.values()):
            return None
        return Smc2mpiError(
            "A sweep gave numbers that are not finite: the regressions are singular in double "
            "precision. Look for series that are exact combinations of others, for values of "
            "extreme size, and for a prior far wider than the data (prior.a_variance)."
        )


def sweeps_between_pauses(observations: Observations, settings: KernelSettings, chains: int) -> int:
    """Very roughly a third of a second's work. From sizes alone, so that all ranks agree on it."""
    dates, K = observations.exponents.shape
    regressors = K * (len(observations.values) - dates) + 1
    nanoseconds_per_cell = regressors**2 / 40 + 30 + 4 * settings.particles
    return int(max(1, 3e8 / (chains * K * dates * nanoseconds_per_cell + 1e5)))
