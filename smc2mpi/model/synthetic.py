"""Synthetic data: the paper's design (section 6.2.1), the same under other laws, and an economy."""

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from smc2mpi.arrays import Array

_BELOW_DIAGONAL = 0.3  # of A
_LARGEST_ROOT = 0.9
_WARM_UP = 200  # dates that are simulated and dropped
_REVERSION = 0.95  # ρ of a mean-reverting log λ
_DEGREES_OF_FREEDOM = 5
_OUTLIER_PROBABILITY = 0.02
_LARGEST_OUTLIER = 20
_OUTPUT_STREAM = 1  # of random numbers, apart from that of the monthly series


class Synthetic(NamedTuple):
    """Simulated data, and the truth behind them."""

    values: Array  # (T, K)
    A: Array  # (K, K)
    Pi: Array  # (K, 1 + Kp)
    log_lambda: Array  # (T, K)


class Laws(NamedTuple):
    """The model to simulate from, named as by the keys of `[model]`."""

    volatility: str = "stochastic"
    shocks: str = "gaussian"
    impact: str = "triangular"


def _gaussian_factors(rng: Generator, shape: tuple[int, ...]) -> Array:
    return np.ones(shape)


def _student_factors(rng: Generator, shape: tuple[int, ...]) -> Array:
    return np.sqrt(_DEGREES_OF_FREEDOM / rng.chisquare(_DEGREES_OF_FREEDOM, shape))


def _outlier_factors(rng: Generator, shape: tuple[int, ...]) -> Array:
    is_outlier = rng.random(shape) < _OUTLIER_PROBABILITY
    return np.where(is_outlier, rng.integers(2, _LARGEST_OUTLIER + 1, shape), 1)


PAPER = Laws()
_PERSISTENCE = {"stochastic": 1.0, "mean-reverting": _REVERSION, "constant": None}
# Each draws √ω, the factors on Gaussian shocks.
_SHOCK_FACTORS: dict[str, Callable[[Generator, tuple[int, ...]], Array]] = {
    "gaussian": _gaussian_factors,
    "student": _student_factors,
    "outliers": _outlier_factors,
}
_ABOVE_DIAGONAL = {"triangular": 0.0, "full": -0.15}
CHOICES: dict[str, Collection[str]] = {
    "volatility": _PERSISTENCE,
    "shocks": _SHOCK_FACTORS,
    "impact": _ABOVE_DIAGONAL,
}


def spectral_radius(slopes: Array) -> float:
    """Return the largest root of the companion matrix of `slopes` (K, Kp). Stable is below 1."""
    K, size = slopes.shape
    companion = np.eye(size, k=-K)
    companion[:K] = slopes
    return float(np.abs(np.linalg.eigvals(companion)).max())


def simulate_var(
    K: int, lags: int, dates: int, Phi: float, seed: int, laws: Laws = PAPER
) -> Synthetic:
    """Simulate a VAR with a random stable Π, 0.3 below A's diagonal, and volatilities from 1."""
    rng = np.random.default_rng(seed)
    Pi = _stable_coefficients(K, lags, rng)
    below = np.tri(K, k=-1)
    A = np.eye(K) + _BELOW_DIAGONAL * below + _ABOVE_DIAGONAL[laws.impact] * below.T

    volatility_steps = rng.normal(0, np.sqrt(Phi), (dates, K))
    log_lambda = _log_variances(volatility_steps, _PERSISTENCE[laws.volatility])
    gaussian_shocks = rng.normal(0, np.exp(log_lambda / 2))
    shocks = gaussian_shocks * _SHOCK_FACTORS[laws.shocks](rng, log_lambda.shape)
    values = _run_var(A, Pi, shocks)
    return Synthetic(values[-dates:], A, Pi, log_lambda[-dates:])


def simulate_economy(dates: int, seed: int) -> Array:
    """Simulate (dates, 3): annualised growth, inflation and unemployment, with one deep slump."""
    means = np.array([2.5, 2.2, 5.5])
    slopes = np.array([[0.45, -0.1, 0.1], [0.03, 0.7, -0.08], [-0.012, 0.0, 0.975]])
    A = np.array([[1, 0, 0], [-0.05, 1, 0], [0.02, 0, 1]])
    shock_sizes = np.array([2.5, 1.1, 0.11])

    rng = np.random.default_rng(seed)
    log_lambda = _log_variances(rng.normal(0, 0.25, (dates, 3)), _REVERSION)
    shocks = shock_sizes * rng.normal(0, np.exp(log_lambda / 2))
    slump_date = -dates // 5
    shocks[slump_date] = shock_sizes * [-14, -1, 12]

    Pi = np.column_stack([np.zeros(3), slopes])
    return means + _run_var(A, Pi, shocks)[-dates:]


def simulate_output(growth: Array, seed: int) -> Array:
    """Simulate the economy's monthly output (dates,), an index that follows `growth` loosely."""
    rng = np.random.default_rng([seed, _OUTPUT_STREAM])
    own_shocks = rng.normal(0, 1.5, len(growth))
    annualised_growth = 0.5 + 0.7 * growth + own_shocks
    return 100 * np.exp(annualised_growth.cumsum() / 1200)


def _stable_coefficients(K: int, lags: int, rng: Generator) -> Array:
    """Draw Π (K, 1 + Kp), with coefficients that shrink with the lag and no root near 1."""
    lag_of_column = np.concatenate([[0], np.repeat(np.arange(1, lags + 1), K)])
    Pi = rng.normal(0, 0.4 / np.sqrt(K) / np.maximum(lag_of_column, 1), (K, K * lags + 1))
    # Multiplying lag l by c^l multiplies every root by c.
    damping = min(1.0, _LARGEST_ROOT / spectral_radius(Pi[:, 1:]))
    return Pi * damping**lag_of_column


def _log_variances(steps: Array, persistence: float | None) -> Array:
    """Accumulate `steps` (T, K) into log λ (warm-up + T, K).

    It is 0 while the series warm up, and throughout if there is no `persistence`.
    """
    log_lambda = np.zeros((_WARM_UP + len(steps), steps.shape[1]))
    if persistence is not None:
        for t, step in enumerate(steps, start=_WARM_UP):
            log_lambda[t] = persistence * log_lambda[t - 1] + step
    return log_lambda


def _run_var(A: Array, Pi: Array, shocks: Array) -> Array:
    """Return y (T, K), for y_t = Π z_t + A⁻¹ r_t and the `shocks` r (T, K)."""
    intercepts = Pi[:, 0]
    slopes = Pi[:, 1:]
    lags = slopes.shape[1] // len(A)
    y = np.linalg.solve(A, shocks.T).T
    for t in range(lags, len(y)):
        newest_first = y[t - lags : t][::-1]
        y[t] += intercepts + slopes @ newest_first.ravel()
    return y
