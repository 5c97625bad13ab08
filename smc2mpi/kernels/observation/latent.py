"""A joint Gaussian draw of the latent cells of the data, such as its missing values.

A cell of date t enters the structural residuals of dates t to t + p linearly: as a response through
A, then as a lag through −AΠ. Let u be the unknowns of the cells, J the derivative of the residuals
r with respect to u, and W the observations' weights. With a Gaussian prior N(m, D⁻¹) on u, the step
from the current u to a new draw is N(Q⁻¹b, Q⁻¹), where

    Q = D + JᵀW J        b = D (m − u) − JᵀW r.

Cells more than p dates apart share no residual, so Q is banded when they are in date order.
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
    """The latent cells in date order; each array is (cells,). A cell's value is base + loading · u.

    The loading is 1 for a missing value, and less while an update fades a cell in or out. The
    *anchor* is a Gaussian pseudo-prior on u, which keeps it proper when the likelihood does not.
    """

    dates: Array
    series: Array
    loadings: Array
    anchor_means: Array
    anchor_precisions: Array  # 0 where there is no anchor


@kernel
def draw_latent(
    cells: LatentCells,
    lags: int,
    state: Coefficients,
    residuals: Array,
    work: Regressions,
    key: int,
) -> None:
    """Draw `state.latent` (C, cells) from its conditional posterior, in place.

    `residuals` (C, K, padded T) must be those of the current state, and are left out of date.
    """
    chains, K, _ = residuals.shape
    count = len(cells.dates)
    effects = np.empty((K, lags + 1, K))
    band = np.empty((count, _bandwidth(cells.dates, lags)))
    step = np.empty(count)

    for c in range(chains):
        u = state.latent[c]
        _fill_effects(state.A[c], state.Pi[c], effects)
        _fill_conditional(cells, u, effects, residuals[c], work.weights[c], band, step)

        seed_stream(work.stream, key, work.numbers[c])
        draw_banded_gaussian(band, step, work.stream, work.arguments)
        for i in range(count):
            u[i] += step[i]


@helper
def _bandwidth(dates: Array, lags: int) -> int:
    """Return the largest number of consecutive cells whose `dates` are at most `lags` apart."""
    width = 1
    for i in range(len(dates)):
        while i + width < len(dates) and dates[i + width] <= dates[i] + lags:
            width += 1
    return width


@helper
def _fill_effects(A: Array, Pi: Array, effects: Array) -> None:
    """Fill `effects` (K, p + 1, K): [k, lag, j] is the derivative of r_{t + lag, j} by y_{t, k}."""
    K = len(A)
    lags = effects.shape[1] - 1
    first_lag_column = Pi.shape[1] - K * lags
    for k in range(K):
        for j in range(K):
            effects[k, 0, j] = A[j, k]
            for lag in range(1, lags + 1):
                column = first_lag_column + (lag - 1) * K + k
                effects[k, lag, j] = 0.0
                for i in range(K):
                    effects[k, lag, j] -= A[j, i] * Pi[i, column]


@helper
def _fill_conditional(
    cells: LatentCells,
    u: Array,
    effects: Array,
    residuals: Array,
    weights: Array,
    band: Array,
    b: Array,
) -> None:
    """Fill one chain's Q and b (cells,). `band` is (cells, bandwidth), with Q[i, i + d] at [i, d].

    `residuals` and `weights` are (K, padded T).
    """
    dates = cells.dates
    series = cells.series
    loadings = cells.loadings
    count, width = band.shape
    K, padded = residuals.shape
    lags = effects.shape[1] - 1

    for i in range(count):
        for d in range(width):
            band[i, d] = 0.0
        band[i, 0] = cells.anchor_precisions[i]
        b[i] = cells.anchor_precisions[i] * (cells.anchor_means[i] - u[i])

        # Each residual that cell i enters adds to b, and ties it to the later cells that enter too.
        for t in range(dates[i], min(dates[i] + lags + 1, padded)):
            for j in range(K):
                weighted_effect = weights[j, t] * loadings[i] * effects[series[i], t - dates[i], j]
                b[i] -= weighted_effect * residuals[j, t]
                for other in range(i, min(i + width, count)):
                    if dates[other] <= t:
                        other_effect = loadings[other] * effects[series[other], t - dates[other], j]
                        band[i, other - i] += weighted_effect * other_effect
