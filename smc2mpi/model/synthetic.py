"""The paper's synthetic design (section 6.2.1), and the stability of a VAR."""

from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array

_CONTEMPORANEOUS = 0.3
_LARGEST_ROOT = 0.9
_WARM_UP = 200


class Synthetic(NamedTuple):
    values: Array  # (T, K)
    A: Array
    Pi: Array
    log_lambda: Array  # (T, K)


def spectral_radius(Pi: Array) -> float:
    """The largest root of the companion matrix of Π (K, Kp + 1). From 1 on, the VAR explodes."""
    K = len(Pi)
    companion = np.eye(Pi.shape[1] - 1, k=-K)
    companion[:K] = Pi[:, 1:]
    return float(np.abs(np.linalg.eigvals(companion)).max())


def simulate_var(K: int, lags: int, dates: int, Phi: float, seed: int) -> Synthetic:
    """A random stable Π, 0.3 below the diagonal of A, and volatilities that start at 1."""
    rng = np.random.default_rng(seed)
    lag_of = np.concatenate([[0], np.repeat(np.arange(1, lags + 1), K)])
    Pi = rng.normal(0, 0.4 / np.sqrt(K) / np.maximum(lag_of, 1), (K, K * lags + 1))
    Pi *= min(1.0, _LARGEST_ROOT / spectral_radius(Pi)) ** lag_of  # scales every root alike
    A = np.eye(K) + np.tril(np.full((K, K), _CONTEMPORANEOUS), -1)
    log_lambda = np.zeros((_WARM_UP + dates, K))
    log_lambda[_WARM_UP:] = rng.normal(0, np.sqrt(Phi), (dates, K)).cumsum(axis=0)
    y = np.linalg.solve(A, rng.normal(0, np.exp(log_lambda / 2)).T).T
    for t in range(lags, len(y)):
        y[t] += Pi[:, 0] + Pi[:, 1:] @ y[t - lags : t][::-1].ravel()
    return Synthetic(y[-dates:], A, Pi, log_lambda[-dates:])
