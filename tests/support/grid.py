"""One series' likelihood and smoothing moments, by quadrature on a grid of log λ."""

from typing import NamedTuple

import numpy as np
from scipy.stats import norm

GRID = np.linspace(-14, 18, 641)


class Smoothed(NamedTuple):
    log_likelihood: float
    means: np.ndarray  # (T,) of log λ
    squares: np.ndarray  # (T,): the means of (log λ)²


def smooth(series):
    """The forward and backward recursions for a `plain.Series`."""
    width = GRID[1] - GRID[0]
    transition = norm.pdf(GRID, GRID[:, None], np.sqrt(series.Phi)) * width
    log_densities = norm.logpdf(series.residuals[:, None], 0, np.exp(GRID / 2))
    densities = np.exp(series.exponents[:, None] * log_densities)

    predicted = norm.pdf(GRID, 0, np.sqrt(series.initial_variance + series.Phi)) * width
    marginals, log_likelihood = np.empty_like(densities), 0.0
    for t, density in enumerate(densities):
        log_likelihood += np.log(predicted @ density)
        marginals[t] = predicted * density / (predicted @ density)
        predicted = marginals[t] @ transition

    later = np.ones(len(GRID))
    for t in range(len(densities) - 2, -1, -1):
        later = transition @ (densities[t + 1] * later)
        later /= marginals[t] @ later
        marginals[t] *= later
    return Smoothed(log_likelihood, marginals @ GRID, marginals @ GRID**2)
