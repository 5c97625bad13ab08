"""One series' likelihood and smoothing moments, by quadrature on a grid of log λ."""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, roots_hermitenorm, roots_jacobi, roots_legendre
from scipy.stats import invgamma, norm
from scipy.stats import t as student

from tests.support import joint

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
    """log p(y_1..y_t | y_0) for each t, of one series with one lag and fixed shrinkage.

    The trapezoid rule over the intercept, the slope, log Φ and each date's log λ, and Gauss rules
    over the other parameters of the volatility and shock laws.
    """
    (mean,), (variances,) = joint.minnesota(prior)
    nodes, spacing = np.linspace(-5, 5, 30 * fineness + 1, retstep=True)
    pairs = np.stack(np.meshgrid(nodes, nodes), axis=-1).reshape(-1, 2)
    masses = norm.pdf(pairs).prod(axis=1) * spacing**2
    intercepts, slopes = (mean + pairs * np.sqrt(variances)).T
    residuals = y[1:, None] - intercepts - slopes * y[:-1, None]
    x = np.linspace(-8, 14, 110 * fineness + 1)
    deviations, terms = np.sqrt(np.exp(x) + prior.floors[0]), []
    for shock_mass, densities in _shock_laws(prior.job, residuals[..., None] / deviations):
        densities = densities / deviations
        for mass, first, transition in _volatility_laws(prior.job, x, fineness):
            both = np.outer(masses, first)
            terms.append([])
            for density in densities:
                both = both * density
                terms[-1].append(np.log(shock_mass * mass * both.sum()))
                # Denormal numbers would slow the product a hundredfold.
                both = np.maximum(both, 1e-150) @ np.maximum(transition, 1e-150)
    return logsumexp(terms, axis=0)


def _shock_laws(job, standardised):
    """The mass of each value of the law's parameter, and the densities there."""
    settings = job.prior
    if job.model.shocks == "gaussian":
        yield 1, norm.pdf(standardised)
    elif job.model.shocks == "student":
        degrees = range(settings.degrees_of_freedom_min, settings.degrees_of_freedom_max + 1)
        yield from ((1 / len(degrees), student.pdf(standardised, nu)) for nu in degrees)
    else:
        sizes = range(2, settings.outlier_max + 1)
        plain, wide = (
            norm.pdf(standardised),
            np.mean([norm.pdf(standardised, 0, o) for o in sizes], 0),
        )
        nodes, masses = roots_jacobi(4, settings.outlier_beta - 1, settings.outlier_alpha - 1)
        for p, mass in zip((nodes + 1) / 2, masses / masses.sum(), strict=True):
            yield mass, (1 - p) * plain + p * wide


def _volatility_laws(job, x, fineness):
    """The mass of each value of the law's parameters, the law of x_1 and the transition matrix."""
    settings, width = job.prior, x[1] - x[0]
    if job.model.volatility == "constant":
        yield 1, norm.pdf(x, 0, np.sqrt(settings.initial_variance)) * width, np.eye(len(x))
        return
    Phis = np.geomspace(0.035, 60, 16 * fineness)
    for Phi, mass in zip(Phis, _masses(Phis, settings.phi_shape, settings.phi_scale), strict=True):
        if job.model.volatility == "stochastic":
            first = norm.pdf(x, 0, np.sqrt(settings.initial_variance + Phi))
            yield mass, first * width, norm.pdf(x, x[:, None], np.sqrt(Phi)) * width
            continue
        mean, sd = settings.volatility_persistence_mean, settings.volatility_persistence_sd
        (nodes, weights), low = roots_legendre(8), max(mean - 4 * sd, -1)
        rhos = low + (nodes + 1) / 2 * (1 - low)
        weights = weights * norm.pdf(rhos, mean, sd)
        for rho, rho_mass in zip(rhos, weights / weights.sum(), strict=True):
            for node, mu_mass in zip(*roots_hermitenorm(7), strict=True):
                mu = node * np.sqrt(settings.volatility_mean_variance)
                first = norm.pdf(x, mu, np.sqrt(Phi / (1 - rho**2)))
                transition = norm.pdf(x, mu + rho * (x[:, None] - mu), np.sqrt(Phi))
                yield (
                    mass * rho_mass * mu_mass / np.sqrt(2 * np.pi),
                    first * width,
                    transition * width,
                )
