"""The size and the power of the Diebold–Mariano test, on simulated differences of scores."""

import numpy as np
from scipy.signal import lfilter

from jobs.benchmarks.bench import Bench, show
from smc2mpi.analysis.comparison.diebold_mariano import diebold_mariano
from smc2mpi.arrays import Array

PERSISTENCE = 0.95  # of a log variance
PHI = 0.03  # the variance of its innovations
WARM_UP = 150  # dates, after which a log variance has forgotten its start


def log_variances(rng: np.random.Generator, samples: int, n: int) -> Array:
    """Draw (samples, n) stationary log variances with mean zero."""
    innovations = rng.normal(0, PHI**0.5, (samples, WARM_UP + n))
    return lfilter([1], [1, -PERSISTENCE], innovations)[:, WARM_UP:]


def misjudged_volatility(rng: np.random.Generator, samples: int, n: int) -> Array:
    """Draw the differences of the log scores of two forecasters who misjudge a variance alike."""
    squares = rng.standard_normal((samples, n)) ** 2

    def log_scores() -> Array:
        errors = log_variances(rng, samples, n)
        return -(errors + squares * np.exp(-errors)) / 2

    return log_scores() - log_scores()


def separate_volatilities(rng: np.random.Generator, samples: int, n: int) -> Array:
    """Draw the differences of two squared errors, each with a stochastic volatility of its own."""

    def squared_errors() -> Array:
        return np.exp(log_variances(rng, samples, n)) * rng.standard_normal((samples, n)) ** 2

    return squared_errors() - squared_errors()


def overlapping(rng: np.random.Generator, samples: int, n: int, horizon: int) -> Array:
    """Draw differences that are each the sum of the last `horizon` shocks."""
    shocks = rng.standard_normal((samples, n + horizon - 1))
    return lfilter(np.ones(horizon), [1], shocks)[:, horizon - 1 :]


def p_values(differences: Array, horizon: int) -> Array:
    """Test each row of (samples, n)."""
    return np.array([diebold_mariano(sample, horizon).p_value for sample in differences])


def measure(bench: Bench) -> None:
    rng = np.random.default_rng(1)
    samples = 200 if bench.quick else 10_000
    nulls = {
        "independent, n=240": (overlapping(rng, samples, 240, horizon=1), 1),
        "misjudged volatility, n=240": (misjudged_volatility(rng, samples, 240), 1),
        "separate volatilities, n=240": (separate_volatilities(rng, samples, 240), 1),
        "overlapping, n=240, h=12": (overlapping(rng, samples, 240, horizon=12), 12),
        "overlapping, n=36, h=12": (overlapping(rng, samples, 36, horizon=12), 12),
    }

    rows = {}
    for name, (differences, horizon) in nulls.items():
        under_null = p_values(differences, horizon)
        row = {"p < 0.05": np.mean(under_null < 0.05), "p < 0.001": np.mean(under_null < 0.001)}

        true_error = differences.mean(axis=1).std()
        for errors in (2, 3, 4):
            shifted = p_values(differences + errors * true_error, horizon)
            row[f"power at {errors} s.e."] = np.mean(shifted < 0.05)
        rows[name] = row
    show(f"Shares of {samples:,} samples in which the test rejects", rows)
