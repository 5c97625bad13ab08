"""Simulation of the next H dates from each of many draws of the parameters."""

import math
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.inverse import invert
from smc2mpi.kernels.base.jit import helper, kernel
from smc2mpi.kernels.base.random import normal, seed_stream
from smc2mpi.kernels.base.simd import RUN, fma, load_run, run_of, store_run, total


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
        for k in range(0, K, 2):  # Two equations at once, so that their waits overlap.
            other = min(k + 1, K - 1)
            for column in range(0, columns, RUN):
                one, two = load_run(paths[t, k], column), load_run(paths[t, other], column)
                for lag in range(lags):
                    for j in range(K):
                        earlier, i = load_run(paths[t - 1 - lag, j], column), first + lag * K + j
                        one, two = fma(earlier, Pi[k, i], one), fma(earlier, Pi[other, i], two)
                store_run(paths[t, k], column, one)
                store_run(paths[t, other], column, two)


@helper
def _variance(responses: Array, variances: Array, h: int, k: int) -> float:
    """Of series k at horizon h. The `variances` are 0 in the columns that are no responses."""
    sums = run_of(0.0)
    for age in range(h + 1):
        for column in range(0, variances.shape[1], RUN):
            response = load_run(responses[age, k], column)
            sums = fma(response * load_run(variances[h - age], column), response, sums)
    return total(sums)


@kernel
def simulate_ahead(origins: Origins, key: int) -> Array:
    """(3, S, H, K): simulated values, and their mean and sd given the variances."""
    (count, lags, K), (horizon, terms) = origins.recent.shape, origins.deterministic.shape
    out = np.empty((3, count, horizon, K))
    # Columns 0 to K - 1 are the impulse responses, K the mean path, K + 1 the simulated path.
    columns = -(-(K + 2) // RUN) * RUN
    paths, variances = np.empty((lags + horizon, K, columns)), np.zeros((horizon, columns))
    L, scratch, stream = np.empty((K, K)), np.empty((K, K)), np.empty(1, np.uint64)
    for s in range(count):
        seed_stream(stream, key, origins.numbers[s])
        invert(origins.A[s], L, scratch)
        paths.fill(0.0)
        for j in range(K):
            for t in range(lags):
                paths[t, j, K] = paths[t, j, K + 1] = origins.recent[s, t, j]
            for h in range(horizon):
                variances[h, j] = origins.variances[s, h, j]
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
                out[0, s, h, k], out[1, s, h, k] = paths[lags + h, k, K + 1], paths[lags + h, k, K]
                out[2, s, h, k] = math.sqrt(_variance(paths[lags:], variances, h, k))
    return out
