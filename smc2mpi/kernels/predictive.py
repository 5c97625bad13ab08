"""Simulation of the next H dates from each of many draws of the parameters."""

import math
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.inverse import invert
from smc2mpi.kernels.jit import helper, kernel
from smc2mpi.kernels.random import normal, seed_stream


class Origins(NamedTuple):
    """Where S simulations start."""

    A: Array  # (S, K, K)
    Pi: Array  # (S, K, regressors)
    deterministic: Array  # (H, d): the first d regressors at the dates ahead
    variances: Array  # (S, H, K): of the shocks ahead
    recent: Array  # (S, p, K): the last p rows of data, oldest first
    numbers: Array  # (S,) integers that name the random streams


@helper
def _extend(Pi: Array, lags: int, paths: Array) -> None:
    """Fill `paths` (p + H, K, columns) by the VAR's lags, adding to what is there."""
    steps, K, columns = paths.shape
    first = Pi.shape[1] - K * lags
    for t in range(lags, steps):
        for lag in range(lags):
            for k in range(K):
                for j in range(K):
                    factor = Pi[k, first + lag * K + j]
                    for column in range(columns):
                        paths[t, k, column] += factor * paths[t - 1 - lag, j, column]


@kernel
def simulate_ahead(origins: Origins, key: int) -> Array:
    """(3, S, H, K): simulated values, and their mean and sd given the variances."""
    (count, lags, K), (horizon, terms) = origins.recent.shape, origins.deterministic.shape
    out = np.empty((3, count, horizon, K))
    # Columns 0 to K - 1 are the impulse responses, K the mean path, K + 1 the simulated path.
    paths = np.empty((lags + horizon, K, K + 2))
    L, scratch, stream = np.empty((K, K)), np.empty((K, K)), np.empty(1, np.uint64)
    for s in range(count):
        seed_stream(stream, key, origins.numbers[s])
        invert(origins.A[s], L, scratch)
        variances = origins.variances[s]
        paths.fill(0.0)
        for j in range(K):
            for t in range(lags):
                paths[t, j, K] = paths[t, j, K + 1] = origins.recent[s, t, j]
            for h in range(horizon):
                for i in range(terms):
                    paths[lags + h, j, K] += origins.Pi[s, j, i] * origins.deterministic[h, i]
                paths[lags + h, j, K + 1] += paths[lags + h, j, K]
                shock = math.sqrt(variances[h, j]) * normal(stream)
                for k in range(K):
                    paths[lags + h, k, K + 1] += L[k, j] * shock
            for k in range(K):
                paths[lags, k, j] = L[k, j]
        _extend(origins.Pi[s], lags, paths)
        for h in range(horizon):
            for k in range(K):
                variance = 0.0
                for age in range(h + 1):
                    for j in range(K):
                        response = paths[lags + age, k, j]
                        variance += response * response * variances[h - age, j]
                out[0, s, h, k], out[1, s, h, k] = paths[lags + h, k, K + 1], paths[lags + h, k, K]
                out[2, s, h, k] = math.sqrt(variance)
    return out
