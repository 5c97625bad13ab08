"""Simulation of the next H dates from each of many draws of the parameters.

Given a draw and the variances of the shocks ahead, the future is Gaussian. Besides one simulated
path, the kernel gives that Gaussian's mean and standard deviation, from which predictive densities
can be estimated with less noise.

All three come from the VAR's recursion, so it is run once, on an array `paths` (R + H, K, columns)
whose first R dates are the past. Its columns are

    0 to K − 1    the impulse responses to a unit of each shock at the first date ahead
    K             the mean path
    K + 1         the simulated path

and then zeros, up to a whole number of vectors of RUN elements. A slow series is then replaced by
its weighted means over time, in all the columns alike.
"""

import math
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.inverse import invert
from smc2mpi.kernels.base.jit import helper, kernel
from smc2mpi.kernels.base.random import normal, seed_stream
from smc2mpi.kernels.base.simd import RUN, fma, load_run, run_of, store_run, total


class Origins(NamedTuple):
    """The parameters and the data from which S simulations start."""

    A: Array  # (S, K, K)
    Pi: Array  # (S, K, regressors)
    deterministic: Array  # (H, d): the first d regressors at the dates ahead
    variances: Array  # (S, H, K): of the shocks ahead
    recent: Array  # (S, R, K): the last rows of data, oldest first; at least the p lags
    weights: Array  # (K, at most R + 1): of each series' published value, from its date back
    numbers: Array  # (S,) integers that name the random streams


@kernel
def simulate_ahead(origins: Origins, key: int) -> Array:
    """Return (3, S, H, K): simulated values, and their mean and sd given the shocks' variances."""
    count, past, K = origins.recent.shape
    horizon, deterministic_terms = origins.deterministic.shape
    lags = (origins.Pi.shape[2] - deterministic_terms) // K
    mean_column = K
    simulated_column = K + 1
    columns = math.ceil((K + 2) / RUN) * RUN

    out = np.empty((3, count, horizon, K))
    simulated = out[0]
    means = out[1]
    sds = out[2]

    paths = np.empty((past + horizon, K, columns))
    ahead = paths[past:]
    variances = np.zeros((horizon, columns))  # 0 in the columns that are no impulse responses
    A_inverse = np.empty((K, K))
    scratch = np.empty((K, K))
    stream = np.empty(1, np.uint64)

    for s in range(count):
        seed_stream(stream, key, origins.numbers[s])
        invert(origins.A[s], A_inverse, scratch)
        for h in range(horizon):
            for k in range(K):
                variances[h, k] = origins.variances[s, h, k]

        paths.fill(0.0)
        _start_paths(origins, s, A_inverse, stream, paths)
        _add_lag_terms(origins.Pi[s], lags, paths[past - lags :])
        _aggregate(origins.weights, past, paths)

        for h in range(horizon):
            for k in range(K):
                simulated[s, h, k] = ahead[h, k, simulated_column]
                means[s, h, k] = ahead[h, k, mean_column]
                sds[s, h, k] = math.sqrt(_forecast_variance(ahead, variances, h, k))
    return out


@helper
def _start_paths(origins: Origins, s: int, A_inverse: Array, stream: Array, paths: Array) -> None:
    """Put in `paths`, which is 0, all of simulation s but the lags' terms.

    That is the past, the deterministic terms, the simulated shocks and the impulses.
    """
    _, past, K = origins.recent.shape
    horizon, deterministic_terms = origins.deterministic.shape
    mean_column = K
    simulated_column = K + 1

    for j in range(K):
        for t in range(past):
            paths[t, j, mean_column] = origins.recent[s, t, j]
            paths[t, j, simulated_column] = origins.recent[s, t, j]

        for h in range(horizon):
            t = past + h
            for i in range(deterministic_terms):
                paths[t, j, mean_column] += origins.Pi[s, j, i] * origins.deterministic[h, i]
            paths[t, j, simulated_column] += paths[t, j, mean_column]

            shock = math.sqrt(origins.variances[s, h, j]) * normal(stream)
            for k in range(K):
                paths[t, k, simulated_column] += A_inverse[k, j] * shock

        for k in range(K):
            paths[past, k, j] = A_inverse[k, j]


@helper
def _add_lag_terms(Pi: Array, lags: int, paths: Array) -> None:
    """Run the VAR's recursion: add Σ_l Π_l paths[t − l] to paths[t], for each date ahead."""
    dates, K, columns = paths.shape
    first_lag_column = Pi.shape[1] - K * lags
    for t in range(lags, dates):
        # Each addition must wait for the one before, so two equations are summed side by side.
        for k in range(0, K, 2):
            next_k = min(k + 1, K - 1)
            for column in range(0, columns, RUN):
                sums = load_run(paths[t, k], column)
                next_sums = load_run(paths[t, next_k], column)
                for lag in range(lags):
                    for j in range(K):
                        lagged = load_run(paths[t - 1 - lag, j], column)
                        regressor = first_lag_column + lag * K + j
                        sums = fma(lagged, Pi[k, regressor], sums)
                        next_sums = fma(lagged, Pi[next_k, regressor], next_sums)
                store_run(paths[t, k], column, sums)
                store_run(paths[t, next_k], column, next_sums)


@helper
def _aggregate(weights: Array, past: int, paths: Array) -> None:
    """Replace each slow series ahead by its weighted means, going back so that none is lost."""
    dates, K, columns = paths.shape
    for k in range(K):
        if weights[k, 0] == 1:
            continue
        for t in range(dates - 1, past - 1, -1):
            for column in range(0, columns, RUN):
                mean = run_of(0.0)
                for age in range(weights.shape[1]):
                    mean = fma(load_run(paths[t - age, k], column), weights[k, age], mean)
                store_run(paths[t, k], column, mean)


@helper
def _forecast_variance(responses: Array, variances: Array, h: int, k: int) -> float:
    """Return the variance of series k at horizon h: Σ response² · variance, over shocks and dates.

    `responses` is (H, K, columns), by dates since the shock, and `variances` (H, columns).
    """
    sums = run_of(0.0)
    for age in range(h + 1):
        for column in range(0, variances.shape[1], RUN):
            response = load_run(responses[age, k], column)
            sums = fma(response * load_run(variances[h - age], column), response, sums)
    return total(sums)
