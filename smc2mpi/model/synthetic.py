"""Synthetic data: the paper's design (section 6.2.1), the same under other laws, and an economy."""

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from smc2mpi.arrays import Array

_CONTEMPORANEOUS = 0.3
_LARGEST_ROOT = 0.9
_WARM_UP = 200
_REVERSION, _DEGREES, _OUTLIER_CHANCE = 0.95, 5, 0.02


class Synthetic(NamedTuple):
    values: Array  # (T, K)
    A: Array
    Pi: Array
    log_lambda: Array  # (T, K)


class Laws(NamedTuple):
    """As the keys of `[model]`."""

    volatility: str = "stochastic"
    shocks: str = "gaussian"
    impact: str = "triangular"


PAPER = Laws()
_PERSISTENCE = {"stochastic": 1.0, "mean-reverting": _REVERSION, "constant": None}
_SCALES: dict[str, Callable[[Generator, tuple[int, ...]], Array]] = {
    "gaussian": lambda rng, shape: np.ones(shape),
    "student": lambda rng, shape: np.sqrt(_DEGREES / rng.chisquare(_DEGREES, shape)),
    "outliers": lambda rng, shape: np.where(
        rng.random(shape) < _OUTLIER_CHANCE, rng.integers(2, 21, shape), 1
    ),
}
_ABOVE_DIAGONAL = {"triangular": 0.0, "full": -0.15}
CHOICES: dict[str, Collection[str]] = {
    "volatility": _PERSISTENCE,
    "shocks": _SCALES,
    "impact": _ABOVE_DIAGONAL,
}


def spectral_radius(slopes: Array) -> float:
    """The largest root of the companion matrix of `slopes` (K, Kp). From 1 on, the VAR explodes."""
    companion = np.eye(slopes.shape[1], k=-len(slopes))
    companion[: len(slopes)] = slopes
    return float(np.abs(np.linalg.eigvals(companion)).max())


def simulate_var(
    K: int, lags: int, dates: int, Phi: float, seed: int, laws: Laws = PAPER
) -> Synthetic:
    """A random stable Π, 0.3 below the diagonal of A, and volatilities that start at 1."""
    rng = np.random.default_rng(seed)
    lag_of = np.concatenate([[0], np.repeat(np.arange(1, lags + 1), K)])
    Pi = rng.normal(0, 0.4 / np.sqrt(K) / np.maximum(lag_of, 1), (K, K * lags + 1))
    Pi *= min(1.0, _LARGEST_ROOT / spectral_radius(Pi[:, 1:])) ** lag_of  # scales every root alike
    below = np.tri(K, k=-1)
    A = np.eye(K) + _CONTEMPORANEOUS * below + _ABOVE_DIAGONAL[laws.impact] * below.T
    log_lambda = _log_variances(
        rng.normal(0, np.sqrt(Phi), (dates, K)), _PERSISTENCE[laws.volatility]
    )
    shocks = rng.normal(0, np.exp(log_lambda / 2)) * _SCALES[laws.shocks](rng, log_lambda.shape)
    return Synthetic(_recursion(A, Pi, shocks)[-dates:], A, Pi, log_lambda[-dates:])


def simulate_economy(dates: int, seed: int) -> Array:
    """(dates, 3): annualised growth, inflation and unemployment, with one month of deep slump."""
    rng = np.random.default_rng(seed)
    slopes = np.array([[0.45, -0.1, 0.1], [0.03, 0.7, -0.08], [-0.012, 0.0, 0.975]])
    A = np.array([[1, 0, 0], [-0.05, 1, 0], [0.02, 0, 1]])
    sizes = np.array([2.5, 1.1, 0.11])
    log_lambda = _log_variances(rng.normal(0, 0.25, (dates, 3)), _REVERSION)
    shocks = sizes * rng.normal(0, np.exp(log_lambda / 2))
    shocks[-dates // 5] = sizes * [-14, -1, 12]
    return (
        np.array([2.5, 2.2, 5.5]) + _recursion(A, np.pad(slopes, [(0, 0), (1, 0)]), shocks)[-dates:]
    )


def _log_variances(steps: Array, persistence: float | None) -> Array:
    """0 while the series warm up, and throughout if there is no `persistence`."""
    x = np.zeros((_WARM_UP + len(steps), steps.shape[1]))
    for t, step in enumerate(steps if persistence else (), _WARM_UP):
        x[t] = persistence * x[t - 1] + step
    return x


def _recursion(A: Array, Pi: Array, shocks: Array) -> Array:
    y, lags = np.linalg.solve(A, shocks.T).T, (Pi.shape[1] - 1) // len(A)
    for t in range(lags, len(y)):
        y[t] += Pi[:, 0] + Pi[:, 1:] @ y[t - lags : t][::-1].ravel()
    return y
