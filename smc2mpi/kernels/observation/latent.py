"""A joint Gaussian draw of all the latent cells, which keeps their known combinations.

Adding N(0, Q) noise to the right-hand side b of `system.py` turns the mean into a draw. That noise
comes from perturbing each residual, and each anchor, by a draw from its own law.
"""

import math

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper, kernel
from smc2mpi.kernels.base.random import fill_normals, normal
from smc2mpi.kernels.base.simd import LANES
from smc2mpi.kernels.mean.design import Coefficients
from smc2mpi.kernels.observation import skyline
from smc2mpi.kernels.observation.system import System, assemble, assemble_chain, fill_effects
from smc2mpi.kernels.shocks.scale_mixture import seed_pair


@kernel
def draw_latent(
    system: System,
    state: Coefficients,
    residuals: Array,
    weights: Array,
    correlation: float,
    numbers: Array,
    key: int,
) -> None:
    """Update `state.latent`, given the `residuals` and their `weights`, both (C, K, dates).

    A draw has this `correlation` with the values before, given all else: below 0 it is
    over-relaxed. The residuals are left out of date.
    """
    _, K, dates = residuals.shape
    normal_rows = K * dates // LANES + 1
    normals = np.empty((normal_rows + 1) * LANES, np.float32)
    lanes = np.empty(LANES, np.int64)
    streams = np.empty((4, LANES), np.uint32)
    stream = np.empty(1, np.uint64)

    for c in range(len(residuals)):
        latent = state.latent[c]
        seed_pair(streams, stream, lanes, numbers[c], key)
        fill_normals(streams, normals, normal_rows)

        fill_effects(system, state.A[c], state.Pi[c])
        assemble_perturbed(system, latent, residuals[c], weights[c], correlation, normals, stream)
        skyline.factor(system.matrix)
        skyline.solve(system.matrix, system.vector)
        for a, row in enumerate(system.cell_rows):
            latent[system.columns[a]] += system.vector[row]


@kernel
def set_to_means(system: System, state: Coefficients, residuals: Array, weights: Array) -> None:
    """Put the cells' means in `state.latent`. The arguments are those of `draw_latent`."""
    for c in range(len(residuals)):
        assemble_chain(system, state, c, residuals[c], weights[c])
        skyline.factor(system.matrix)
        skyline.solve(system.matrix, system.vector)
        for a, row in enumerate(system.cell_rows):
            state.latent[c, system.columns[a]] += system.vector[row]


@helper
def assemble_perturbed(
    system: System,
    latent: Array,
    residuals: Array,
    weights: Array,
    correlation: float,
    normals: Array,
    stream: Array,
) -> None:
    """Assemble the system whose solution takes `latent` to a draw. The effects must be in place."""
    _perturb_residuals(system, residuals, weights, correlation, normals)
    assemble(system, latent)
    _perturb_anchors(system, latent, correlation, stream)


@helper
def _perturb_residuals(
    system: System, residuals: Array, weights: Array, correlation: float, normals: Array
) -> None:
    """Put in the weights w, and (1 − α) w r + √((1 − α²) w) · N(0, 1), for the correlation α."""
    K, dates = residuals.shape
    first_date = system.cells.dates[0]
    stop_date = min(system.cells.dates[-1] + system.lags + 1, dates)
    noise_share = 1 - correlation**2
    for t in range(first_date, stop_date):
        for j in range(K):
            weight = weights[j, t]
            noise = math.sqrt(noise_share * weight) * normals[t * K + j]
            pull = (1 - correlation) * weight * residuals[j, t]
            system.weights[t * K + j] = weight
            system.weighted_residuals[t * K + j] = pull + noise


@helper
def _perturb_anchors(system: System, latent: Array, correlation: float, stream: Array) -> None:
    """Treat the anchors' part of the right-hand side as that of the residuals is treated."""
    cells = system.cells
    for a, row in enumerate(system.cell_rows):
        precision = cells.anchor_precisions[a]
        if precision > 0:
            noise = math.sqrt((1 - correlation**2) * precision) * normal(stream)
            pull = precision * (cells.anchor_means[a] - latent[system.columns[a]])
            system.vector[row] += noise - correlation * pull
