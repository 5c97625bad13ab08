"""A joint Gaussian draw of the latent cells of the data.

A cell of date t enters the residuals of dates t to t + p linearly: as a response through A, then
as a lag through −AΠ. So the cells' conditional precision is banded when they are in date order.
"""

from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper, kernel
from smc2mpi.kernels.base.lapack import draw_banded_gaussian
from smc2mpi.kernels.base.random import seed_stream
from smc2mpi.kernels.mean.design import Coefficients
from smc2mpi.kernels.mean.structural_rows import Regressions


class LatentCells(NamedTuple):
    """m cells in date order. Each holds base + loading · u, and u may have a Gaussian anchor."""

    dates: Array
    series: Array
    loadings: Array
    anchor_means: Array
    anchor_precisions: Array


@helper
def _fill_effects(A: Array, Pi: Array, effects: Array) -> None:
    """effects[k, lag, j] is the derivative of r_{t + lag, j} with respect to y_{t, k}."""
    K, reach, _ = effects.shape
    first = Pi.shape[1] - K * (reach - 1)
    for k in range(K):
        for j in range(K):
            effects[k, 0, j] = A[j, k]
            for lag in range(1, reach):
                effects[k, lag, j] = 0.0
                for i in range(K):
                    effects[k, lag, j] -= A[j, i] * Pi[i, first + (lag - 1) * K + k]


@kernel
def draw_latent(
    cells: LatentCells,
    lags: int,
    state: Coefficients,
    residuals: Array,
    work: Regressions,
    key: int,
) -> None:
    """Given the current `residuals` (C, K, padded T), which this leaves out of date."""
    dates, series, loadings = cells.dates, cells.series, cells.loadings
    count, (_, K, T) = len(dates), residuals.shape
    width = 1
    for a in range(count):
        while a + width < count and dates[a + width] <= dates[a] + lags:
            width += 1
    effects, band, step = np.empty((K, lags + 1, K)), np.empty((count, width)), np.empty(count)

    for c in range(len(residuals)):
        weights, u = work.weights[c], state.latent[c]
        _fill_effects(state.A[c], state.Pi[c], effects)
        for a in range(count):
            for d in range(width):
                band[a, d] = 0.0
            band[a, 0] = cells.anchor_precisions[a]
            step[a] = cells.anchor_precisions[a] * (cells.anchor_means[a] - u[a])
            for t in range(dates[a], min(dates[a] + lags + 1, T)):
                for j in range(K):
                    pull = weights[j, t] * loadings[a] * effects[series[a], t - dates[a], j]
                    step[a] -= pull * residuals[c, j, t]
                    for b in range(a, min(a + width, count)):
                        if dates[b] <= t:
                            effect = loadings[b] * effects[series[b], t - dates[b], j]
                            band[a, b - a] += pull * effect
        seed_stream(work.stream, key, work.numbers[c])
        draw_banded_gaussian(band, step, work.stream, work.arguments)
        for a in range(count):
            u[a] += step[a]
