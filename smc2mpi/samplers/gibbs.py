"""The Particle Gibbs kernel of the paper's section 4, for all the chains of a rank at once.

Chains share vector lanes and working memory but no random numbers, so a chain's draws do not
depend on which others are beside it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.errors import Smc2mpiError
from smc2mpi.job.settings import KernelSettings
from smc2mpi.kernels.coefficients import draw_A, draw_structural_rows, make_regressions
from smc2mpi.kernels.csmc import csmc, make_cloud
from smc2mpi.kernels.hamiltonian import hamiltonian_move
from smc2mpi.kernels.lanes import Paths, empty_lanes, fill_lanes
from smc2mpi.kernels.latent import draw_latent
from smc2mpi.kernels.random import spawn_keys
from smc2mpi.kernels.regression import observation_weights, structural_residuals
from smc2mpi.kernels.rescale import rescaling_move
from smc2mpi.kernels.simd import LANES, aligned_zeros
from smc2mpi.kernels.smoothing import make_workspace
from smc2mpi.kernels.variances import draw_constant_paths, draw_Phi
from smc2mpi.model.prior import Prior
from smc2mpi.model.sample import Observations
from smc2mpi.samplers.particles import Particles


class SweepKeys(NamedTuple):
    A: int
    Pi: int
    latent: int
    Phi: int
    paths: int
    hamiltonian: int
    rescaling: int


class Gibbs:
    """Chains with the given numbers, from `start`, on the posterior given `observations`."""

    def __init__(
        self,
        observations: Observations,
        prior: Prior,
        settings: KernelSettings,
        start: Particles,
        numbers: Array,
    ) -> None:
        self._prior, self._settings, self._cells = prior, settings, observations.cells
        self._design = observations.design()
        self._regressions = make_regressions(self._design, numbers)
        dates = len(observations.exponents)
        self._log_lambda, self._residuals = aligned_zeros((2, *self._regressions.weights.shape))
        self._log_lambda[:, :, :dates] = start.log_lambda
        self.state = Particles._make(np.array(field) for field in start)._replace(
            log_lambda=self._log_lambda[:, :, :dates]
        )
        self._groups = list(_lane_groups(observations.exponents, numbers))
        self._cloud = make_cloud(dates, settings.particles, settings.backward_sampling)
        self._workspace = make_workspace(dates)

    def sweep(self, key: int) -> None:
        """Update `state` in place. The draws are a function of the state and `key` alone."""
        design, work, state = self._design, self._regressions, self.state.coefficients
        keys = SweepKeys._make(spawn_keys(key, len(SweepKeys._fields)))
        observation_weights(design.exponents, self._log_lambda, work.weights)
        draw_A(design, self._prior.coefficients, state, work, keys.A)
        self._draw_Pi(keys.Pi)
        structural_residuals(design, state, self._residuals)
        if len(self._cells.dates):
            draw_latent(self._cells, state, self._residuals, work, keys.latent)
            structural_residuals(design, state, self._residuals)

        by_lane = (-1, self._log_lambda.shape[2])
        log_lambda, residuals = self._log_lambda.reshape(by_lane), self._residuals.reshape(by_lane)
        Phi = self.state.Phi.reshape(-1)
        for rows, paths in self._groups:
            fill_lanes(paths, rows, log_lambda, residuals)
            paths.Phi[:] = Phi[rows]
            self._update_volatilities(paths, keys)
            Phi[rows] = paths.Phi
            empty_lanes(paths, rows, log_lambda)

    def _draw_Pi(self, key: int) -> None:
        state, prior = self.state.coefficients, self._prior.coefficients
        draw_structural_rows(self._design, prior, state, self._regressions, key)

    def _draw_paths(self, paths: Paths, key: int) -> None:
        csmc(paths, self._prior.paths.initial_variance, self._cloud, key)

    def _update_volatilities(self, paths: Paths, keys: SweepKeys) -> None:
        prior = self._prior.paths
        if self._prior.constant_variance:
            draw_constant_paths(paths, prior.initial_variance, keys.paths)
            return
        draw_Phi(paths, prior, keys.Phi)
        self._draw_paths(paths, keys.paths)
        if self._settings.extra_moves:
            hamiltonian_move(paths, prior.initial_variance, self._workspace, keys.hamiltonian)
            rescaling_move(paths, prior, self._workspace, keys.rescaling)

    def failure(self) -> Smc2mpiError | None:
        """A NaN spreads to the rest of its chain and stays, so one look now and then finds it."""
        if all(np.isfinite(field).all() for field in self.state):
            return None
        return Smc2mpiError(
            "A sweep gave numbers that are not finite: the regressions are singular in double "
            "precision. Look for series that are exact combinations of others, for values of "
            "extreme size, and for a prior far wider than the data (prior.a_variance)."
        )


def _lane_groups(exponents: Array, chains: Array) -> Iterator[tuple[Array, Paths]]:
    """The (chain, series) pairs, LANES at a time. Spare lanes repeat the last pair."""
    dates, K = exponents.shape
    log_lambda, squares = aligned_zeros((2, dates, LANES))
    for first in range(0, len(chains) * K, LANES):
        rows = np.minimum(np.arange(first, first + LANES), len(chains) * K - 1)
        in_lanes = aligned_zeros((dates, LANES))
        in_lanes[:] = exponents[:, rows % K]
        numbers = chains[rows // K] * K + rows % K
        yield rows, Paths(log_lambda, squares, in_lanes, np.empty(LANES), numbers)


def sweeps_between_pauses(observations: Observations, settings: KernelSettings, chains: int) -> int:
    """Very roughly a third of a second's work. From sizes alone, so that all ranks agree on it."""
    dates, K = observations.exponents.shape
    regressors = K * (len(observations.values) - dates) + 1
    nanoseconds_per_cell = regressors**2 / 40 + 30 + 4 * settings.particles
    return int(max(1, 3e8 / (chains * K * dates * nanoseconds_per_cell + 1e5)))
