"""A joint Gaussian draw of all the latent cells, which keeps their known combinations.

`skyline.py` writes the cells through independent standard normal shocks. A draw finds the shocks of
the present values, changes them, and generates the cells again.

Over-relaxation turns the shocks round, which sends the coefficients that follow the cells the other
way too. But it leaves the shocks' squares and products as they were, and those hold the
volatilities and the own lags in place. So `reflections.py` turns them round as well.
"""

import math

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import kernel
from smc2mpi.kernels.base.random import fill_normals
from smc2mpi.kernels.base.simd import LANES
from smc2mpi.kernels.mean.design import Coefficients
from smc2mpi.kernels.observation import skyline
from smc2mpi.kernels.observation.reflections import reflect_second_moments
from smc2mpi.kernels.observation.system import System, add_changes, assemble_chain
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

    A draw has about this `correlation` with the values before, given all else: below 0 it is
    over-relaxed. The residuals are left out of date.
    """
    shocks = np.empty(len(system.columns))
    normal_rows = len(shocks) // LANES + 1
    normals = np.empty((normal_rows + 1) * LANES, np.float32)
    noise_sd = math.sqrt(1 - correlation**2)
    lanes = np.empty(LANES, np.int64)
    streams = np.empty((4, LANES), np.uint32)
    stream = np.empty(1, np.uint64)

    for c in range(len(residuals)):
        seed_pair(streams, stream, lanes, numbers[c], key)
        fill_normals(streams, normals, normal_rows)
        assemble_chain(system, state, c, residuals[c], weights[c])
        skyline.factor(system.gaussian)

        skyline.shocks_at_zero(system.gaussian, shocks)
        if correlation < 0:
            for k in system.latent_series:
                of_series = system.free_cells[system.free_starts[k] : system.free_starts[k + 1]]
                reflect_second_moments(shocks, of_series, stream)
        for a in range(len(shocks)):
            shocks[a] = correlation * shocks[a] + noise_sd * normals[a]
        skyline.generate(system.gaussian, shocks, shocks)
        add_changes(system, shocks, state.latent[c])


@kernel
def set_to_means(system: System, state: Coefficients, residuals: Array, weights: Array) -> None:
    """Put the cells' means in `state.latent`. The arguments are those of `draw_latent`."""
    changes = np.empty(len(system.columns))
    for c in range(len(residuals)):
        assemble_chain(system, state, c, residuals[c], weights[c])
        skyline.factor(system.gaussian)
        skyline.mean(system.gaussian, changes)
        add_changes(system, changes, state.latent[c])
