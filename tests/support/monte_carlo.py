"""Assertions whose tolerance is the Monte Carlo error, so that they hold for any random numbers."""

from typing import NamedTuple

import numpy as np
from scipy import stats

FALSE_ALARM = 1e-5  # the chance that one assertion fails on correct code


class Estimate(NamedTuple):
    value: np.ndarray
    error: np.ndarray = 0.0
    freedom: float = np.inf  # the degrees of freedom behind `error`


def average(independent):
    """Over the first axis."""
    independent = np.asarray(independent, float)
    count = len(independent)
    error = independent.std(axis=0, ddof=1) / np.sqrt(count)
    return Estimate(independent.mean(axis=0), error, count - 1)


def weighted_average(values, log_weights):
    """Of `values` (chains, draws, n) under `log_weights` (chains, draws), chains independent."""
    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()
    mean = np.tensordot(weights, values, 2)
    deviations = np.einsum("cd,cdn->cn", weights, values - mean) * len(weights)
    return average(deviations)._replace(value=mean)


def assert_agree(ours, expected, within=np.inf):
    """Every element, at one overall level. `within` caps the tolerance, so noise cannot pass."""
    if not isinstance(expected, Estimate):
        expected = Estimate(np.asarray(expected, float))
    gaps, errors = np.broadcast_arrays(
        np.atleast_1d(ours.value - expected.value), np.hypot(ours.error, expected.error)
    )
    limit = stats.t.isf(FALSE_ALARM / 2 / gaps.size, min(ours.freedom, expected.freedom))
    wrong = ~(np.abs(gaps) <= limit * errors)
    assert not wrong.any(), (
        f"elements {np.argwhere(wrong).tolist()} are off by {gaps[wrong]}, "
        f"with standard errors {errors[wrong]}"
    )
    assert limit * errors.max() < within, f"too noisy to tell: tolerance {limit * errors.max()}"


def assert_means(independent, expected, within=np.inf):
    assert_agree(average(independent), expected, within)


def assert_law(independent, cdf):
    assert stats.kstest(np.ravel(independent), cdf).pvalue > FALSE_ALARM


def assert_standard_normal(rows):
    """The independent rows (count, n) are N(0, I)."""
    first, second = np.triu_indices(rows.shape[1])
    assert_means(rows, 0)
    assert_means(rows[:, first] * rows[:, second], first == second)
    assert_law(rows, stats.norm.cdf)
