"""What a new residual will be once the recent latent cells are integrated out."""

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper, kernel
from smc2mpi.kernels.mean.design import Coefficients, dot
from smc2mpi.kernels.observation import skyline
from smc2mpi.kernels.observation.system import System, assemble_chain


@kernel
def residual_moments(
    system: System, equations: Array, state: Coefficients, residuals: Array, weights: Array
) -> tuple[Array, Array]:
    """Return the mean and the variance that the cells add to these equations' last residuals.

    Both are (N, K). The cells have the Gaussian law that the `residuals` (N, K, W) give them with
    these `weights`, in which the residuals in question have none.
    """
    count, K, dates = residuals.shape
    means = np.zeros((count, K))
    variances = np.zeros((count, K))
    effects = np.zeros(len(system.vector))
    solved = np.empty(len(system.vector))
    for c in range(count):
        assemble_chain(system, state, c, residuals[c], weights[c])
        skyline.factor(system.matrix)
        skyline.solve(system.matrix, system.vector)
        for j in equations:
            _fill_effects_on(system, j, dates - 1, effects)
            for row, effect in enumerate(effects):
                solved[row] = effect
            skyline.solve(system.matrix, solved)
            means[c, j] = dot(effects, system.vector)
            variances[c, j] = max(dot(effects, solved), 0.0)
    return means, variances


@helper
def _fill_effects_on(system: System, j: int, date: int, out: Array) -> None:
    """Put each cell's effect on the residual of equation j at this date in its row of `out`."""
    K = len(system.effects)
    for a, row in enumerate(system.cell_rows):
        lag = date - system.cells.dates[a]
        if lag <= system.lags:
            out[row] = system.effects[system.cells.series[a], lag * K + j]
