"""What the parts share while they update a rank's chains: the state, the data and room to work.

Chains share vector lanes and working memory but no random numbers, so a chain's draws do not
depend on which others are beside it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.job.settings import KernelSettings
from smc2mpi.kernels.coefficients import CoefficientPrior, draw_structural_rows, make_regressions
from smc2mpi.kernels.csmc import csmc, make_cloud
from smc2mpi.kernels.lanes import Paths, empty_lanes, fill_lanes
from smc2mpi.kernels.simd import LANES, aligned_zeros
from smc2mpi.kernels.smoothing import make_workspace
from smc2mpi.model.particles import Particles
from smc2mpi.model.sample import Observations


class SweepKeys(NamedTuple):
    A: int
    Pi: int
    latent: int
    Phi: int
    paths: int
    hamiltonian: int
    rescaling: int


class Sweep:
    """The chains with the given numbers, from `start`."""

    keys: SweepKeys

    def __init__(
        self, observations: Observations, settings: KernelSettings, start: Particles, numbers: Array
    ) -> None:
        self.settings, self.design = settings, observations.design()
        self.regressions = make_regressions(self.design, numbers)
        dates = len(observations.exponents)
        # Both are (chains, K, padded T).
        self.log_lambda, self.residuals = aligned_zeros((2, *self.regressions.weights.shape))
        self.log_lambda[:, :, :dates] = start["log_lambda"]
        self.state = start.copied().but(log_lambda=self.log_lambda[:, :, :dates])
        self._groups = list(_lane_groups(observations.exponents, numbers))
        self._cloud = make_cloud(dates, settings.particles, settings.backward_sampling)
        self.workspace = make_workspace(dates)

    def paths(self) -> Iterator[Paths]:
        """The (chain, series) pairs, LANES at a time. What is done to each goes into the state."""
        by_lane = (-1, self.log_lambda.shape[2])
        log_lambda, residuals = self.log_lambda.reshape(by_lane), self.residuals.reshape(by_lane)
        Phi = self.state["Phi"].reshape(-1)
        for rows, paths in self._groups:
            fill_lanes(paths, rows, log_lambda, residuals)
            paths.Phi[:] = Phi[rows]
            yield paths
            Phi[rows] = paths.Phi
            empty_lanes(paths, rows, log_lambda)

    # The paper's two main blocks, which its baseline replaces.

    def draw_Pi(self, prior: CoefficientPrior) -> None:
        state = self.state.coefficients
        draw_structural_rows(self.design, prior, state, self.regressions, self.keys.Pi)

    def draw_paths(self, paths: Paths, initial_variance: float) -> None:
        csmc(paths, initial_variance, self._cloud, self.keys.paths)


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
