"""ψ: a scale mixture of Gaussians that stands in for the density of a series' next shock.

Anticipation, and the step that conditions latent cells, both integrate a Gaussian unknown out of
the next residual. Under ψ that integral is a sum. The filters then correct for the difference
between ψ and each particle's true density, so a poor ψ costs precision but biases nothing.
"""

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.random import derive_key, keyed_normals
from smc2mpi.kernels.base.simd import LANES, round_up
from smc2mpi.kernels.mean.anticipation import Mixture
from smc2mpi.model.particles import Particles
from smc2mpi.parallel import Team
from smc2mpi.samplers.population import Population
from smc2mpi.samplers.target import Target

# ψ is a histogram of the next shock's log variance, over an evenly spaced subsample of particles.
_SUBSAMPLE_SIZE = 500  # at least, if the population has so many
_BIN_WIDTH = 0.5
_TINY_VARIANCE = 1e-200  # keeps the log finite
# Beyond the widest bin come further components, each wider and less likely than the one before.
_TAIL_COMPONENTS = 5
_TAIL_LOG_VARIANCE_STEP = 2.5
_TAIL_LOG_MASS_STEP = -1.5


class NextShocks:
    """Fits ψ to what a subsample of the population expects."""

    def __init__(self, target: Target, population: Population, team: Team) -> None:
        self._target = target
        self._population = population
        self._team = team

        # It goes by the particles' global numbers, so it is the same on any number of ranks.
        population_size = target.job.smc.chains * target.job.smc.chain_length
        spacing = max(population_size // _SUBSAMPLE_SIZE, 1)
        self._subsample = np.flatnonzero(population.numbers % spacing == 0)
        self._subsample_counts = team.counts(len(self._subsample))

    def fit_mixture(self, k: int, key: int) -> Mixture:
        """Return ψ, roughly the density of the next shock of series k. All ranks must call it."""
        variances = self._draw_next_variances(k, key)
        own_bins = np.rint(np.log(variances + _TINY_VARIANCE) / _BIN_WIDTH)
        all_bins = self._team.join(own_bins, self._subsample_counts)
        bins, counts = np.unique(all_bins, return_counts=True)
        return _with_heavy_tail(masses=counts, log_variances=bins * _BIN_WIDTH)

    def _draw_next_variances(self, k: int, key: int) -> Array:
        """Draw the variance ω (λ + c) of series k's next shock, for each subsampled particle."""
        model = self._target.model
        population = self._population
        particle_numbers = population.numbers[self._subsample]

        # The laws' parameters are needed, but not the long paths.
        names = [unknown.name for unknown in model.of_shocks if unknown.name != "log_lambda"]
        parameters = Particles(
            {name: population.particles[name][self._subsample] for name in names}
        )
        log_lambda = population.likelihood.latest(k, self._subsample, key)
        normals = keyed_normals(derive_key(key, "step"), particle_numbers, 1)

        # The model forecasts all K series at once. Each gets series k's inputs, and one is read.
        K = self._target.sample.K
        variances = model.variances_ahead(
            parameters,
            log_lambda[:, None].repeat(K, axis=1),
            normals[:, None].repeat(K, axis=2),
            particle_numbers,
            derive_key(key, "scales"),
        )
        return variances[:, 0, k]


def _with_heavy_tail(masses: Array, log_variances: Array) -> Mixture:
    """Return the mixture of these components, given in rising order, and of a few wider ones.

    ψ divides the weights, so a tail heavier than the true density's keeps them bounded.
    """
    # The kernel reads whole vectors. Copies of the widest component, with no mass, fill them up.
    components = round_up(len(masses) + _TAIL_COMPONENTS, LANES)
    positions = np.arange(1, components - len(masses) + 1)
    tail_masses = np.exp(_TAIL_LOG_MASS_STEP * positions)
    tail_masses[_TAIL_COMPONENTS:] = 0.0
    widening = _TAIL_LOG_VARIANCE_STEP * np.minimum(positions, _TAIL_COMPONENTS)
    tail_log_variances = log_variances[-1] + widening

    return Mixture(
        masses=np.concatenate([masses, tail_masses]),
        variances=np.exp(np.concatenate([log_variances, tail_log_variances])),
    )
