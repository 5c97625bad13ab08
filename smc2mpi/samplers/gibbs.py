"""The Particle Gibbs kernel of the paper's section 4, for all the chains of a rank at once."""

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.job.settings import KernelSettings
from smc2mpi.kernels.mean.conjugate_gradient import Guide
from smc2mpi.model.model import Model
from smc2mpi.model.particles import Particles
from smc2mpi.model.sample import Observations
from smc2mpi.model.sweep import PLAIN, Sweep, Tuning


class Gibbs(Sweep):
    """Chains with the given numbers, from `start`, on the posterior given `observations`."""

    def __init__(
        self,
        observations: Observations,
        model: Model,
        settings: KernelSettings,
        start: Particles,
        numbers: Array,
        guide: Guide | None = None,
        tuning: Tuning = PLAIN,
    ) -> None:
        floors = model.volatility.floors
        super().__init__(observations, floors, settings, start, numbers, guide, tuning)
        self._model = model

    def sweep(self, key: int) -> None:
        """Update `state` in place. The draws are a function of the state and `key` alone."""
        model = self._model
        self.draw_weights(key)
        model.mean.step(self)  # the paper's step 2
        model.impact.step(self)  # step 1
        model.observation.move_own_lags(self, model.mean, model.impact, model.volatility)
        model.observation.step(self)
        model.volatility.step(self)  # steps 3 and 4
        model.impact.relabel(self, model.volatility, model.of_shocks)
        # Last, since it leaves the scales ω out of date.
        model.impact.rotate(self, model.volatility, model.shocks, model.of_shocks)

    def draw_weights(self, key: int) -> None:
        """Open a sweep: draw the shocks' scales, which last until it ends."""
        self.begin(key)
        self._model.shocks.step(self)
        self.weigh()

    def is_finite(self) -> bool:
        """Say whether the state is finite.

        A NaN spreads to the rest of its chain and stays, so one look now and then finds it.
        """
        return all(np.isfinite(values).all() for values in self.state.values())


def sweeps_between_pauses(observations: Observations, settings: KernelSettings, chains: int) -> int:
    """Return how many sweeps of `chains` chains take very roughly a third of a second.

    It is reckoned from sizes and not from a clock, so that all ranks agree on it.
    """
    dates, K = observations.exponents.shape
    lags = len(observations.values) - dates
    regressors = K * lags + 1
    nanoseconds_per_cell = regressors**2 / 40 + 30 + 4 * settings.particles
    nanoseconds_per_sweep = chains * K * dates * nanoseconds_per_cell + 1e5
    return int(max(1, 3e8 / nanoseconds_per_sweep))
