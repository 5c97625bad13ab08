"""One series' likelihood and smoothing moments, by quadrature on a grid of log λ."""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp
from scipy.stats import invgamma, norm

GRID = np.linspace(-14, 18, 641)


class Smoothed(NamedTuple):
    log_likelihood: float
    means: np.ndarray  # (T,) of log λ
    squares: np.ndarray  # (T,): the means of (log λ)²


def _filter(series):
    """The transition matrix, the densities, the filtering distributions and the log likelihood."""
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
    return transition, densities, marginals, log_likelihood


def smooth(series):
    """The forward and backward recursions for a `plain.Series`."""
    transition, densities, marginals, log_likelihood = _filter(series)
    later = np.ones(len(GRID))
    for t in range(len(densities) - 2, -1, -1):
        later = transition @ (densities[t + 1] * later)
        later /= marginals[t] @ later
        marginals[t] *= later
    return Smoothed(log_likelihood, marginals @ GRID, marginals @ GRID**2)


def draw_paths(series, count, rng):
    """(count, T) independent draws from the smoothing distribution, by backward sampling."""
    transition, _, marginals, _ = _filter(series)
    nodes = np.empty((count, len(marginals)), int)
    nodes[:, -1] = rng.choice(len(GRID), count, p=marginals[-1])
    for t in range(len(marginals) - 2, -1, -1):
        for later in np.unique(nodes[:, t + 1]):
            these, chances = nodes[:, t + 1] == later, marginals[t] * transition[:, later]
            nodes[these, t] = rng.choice(len(GRID), these.sum(), p=chances / chances.sum())
    return GRID[nodes]


def smooth_over_Phi(series, shape, scale):
    """With an inverse-gamma Φ: the means of log λ, of its square and of log Φ, in one row."""
    Phis = np.geomspace(0.02, 300, 30)
    parts = [smooth(series._replace(Phi=Phi)) for Phi in Phis]
    weights = np.exp([part.log_likelihood for part in parts]) * _masses(Phis, shape, scale)
    means = np.column_stack([[[*part.means, *part.squares] for part in parts], np.log(Phis)])
    return weights @ means / weights.sum()


def _masses(Phis, shape, scale):
    """Of points evenly spaced in log Φ."""
    return invgamma.pdf(Phis, shape, scale=scale) * Phis * np.log(Phis[1] / Phis[0])


def log_evidence(y, prior, fineness=1):
    """log p(y_1..y_t | y_0) for each t, of one series with one lag.

    The trapezoid rule over the intercept, the slope, log Φ and each date's log λ.
    """
    (mean,), (precision,), _ = prior.coefficients
    initial_variance, shape, scale = prior.paths
    nodes, spacing = np.linspace(-5, 5, 30 * fineness + 1, retstep=True)
    pairs = np.stack(np.meshgrid(nodes, nodes), axis=-1).reshape(-1, 2)
    masses = norm.pdf(pairs).prod(axis=1) * spacing**2
    intercepts, slopes = (mean + pairs / np.sqrt(precision)).T
    residuals = y[1:, None] - intercepts - slopes * y[:-1, None]
    x, width = np.linspace(-8, 14, 110 * fineness + 1, retstep=True)
    densities = norm.pdf(residuals[..., None], 0, np.exp(x / 2))

    Phis = np.geomspace(0.035, 60, 16 * fineness)
    rule = zip(Phis, _masses(Phis, shape, scale), strict=True)
    terms = []
    for Phi, Phi_mass in [(0, 1)] if prior.constant_variance else rule:
        transition = norm.pdf(x, x[:, None], np.sqrt(Phi)) * width if Phi else np.eye(len(x))
        joint = np.outer(masses, norm.pdf(x, 0, np.sqrt(initial_variance + Phi)) * width)
        terms.append([])
        for density in densities:
            joint = joint * density
            terms[-1].append(np.log(Phi_mass * joint.sum()))
            # Denormal numbers would slow the product a hundredfold.
            joint = np.maximum(joint, 1e-150) @ np.maximum(transition, 1e-150)
    return logsumexp(terms, axis=0)
