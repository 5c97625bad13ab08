"""CSMC and the other moves of the volatilities, each on its own."""

import numpy as np
import pytest
from scipy import stats

from tests.support import grid
from tests.support.blocks import PathPrior, Volatilities
from tests.support.monte_carlo import assert_law, assert_means
from tests.support.plain import Series

PRIOR = PathPrior(initial_variance=2.31, phi_shape=3.0, phi_scale=0.8)
CALM = Series(
    residuals=np.array([0.4, -1.3, 0.1, 4.0, -0.7, 2.2, 9.0]),
    exponents=np.array([1, 1, 1, 1, 1, 0.3, 0]),
    Phi=0.3,
    initial_variance=PRIOR.initial_variance,
)
OUTLIER = CALM._replace(residuals=np.array([0.4, -1.3, 0.1, 60.0, -0.7, 2.2, 9.0]))


def moments(paths):
    return np.hstack([paths, paths**2])


def chain_means(chains, names, series, statistic):
    """Each chain's average after a burn-in."""
    chains.move(names, series.residuals, series.exponents, times=200)
    total = 0
    for _ in range(50):
        chains.move(names, series.residuals, series.exponents, times=4)
        total += statistic(chains)
    return total / 50


@pytest.mark.parametrize("series", [CALM, OUTLIER], ids=["calm", "outlier"])
@pytest.mark.parametrize(
    ("name", "particles", "backward_sampling"),
    [("csmc", 2, True), ("csmc", 7, True), ("csmc", 7, False), ("hamiltonian", 2, True)],
)
def test_a_move_leaves_the_smoothing_distribution_invariant(
    name, particles, backward_sampling, series
):
    start, exact = grid.draw_paths(series, 8000, np.random.default_rng(1)), grid.smooth(series)
    chains = Volatilities(start, series.Phi, PRIOR, particles, backward_sampling)
    chains.move([name], series.residuals, series.exponents, times=12)
    assert_means(moments(chains.log_lambda), [*exact.means, *exact.squares])
    assert (np.abs(chains.log_lambda - start)[:, -1] > 1e-3).mean() > 0.9


@pytest.mark.parametrize(
    ("names", "particles", "backward_sampling", "series"),
    [
        (["csmc"], 8, True, CALM),
        (["csmc"], 30, False, CALM),
        (["hamiltonian"], 2, True, CALM),
        (["csmc", "hamiltonian"], 4, True, OUTLIER),
    ],
)
def test_chains_from_a_wrong_start_reach_the_moments_of_quadrature(
    names, particles, backward_sampling, series
):
    chains = Volatilities(np.zeros((320, 7)), series.Phi, PRIOR, particles, backward_sampling)
    means = chain_means(chains, names, series, lambda chains: moments(chains.log_lambda))
    exact = grid.smooth(series)
    assert_means(means[:, :7], exact.means, within=0.15)
    assert_means(means[:, 7:], exact.squares)


@pytest.mark.parametrize("series", [CALM, OUTLIER], ids=["calm", "outlier"])
@pytest.mark.parametrize("name", ["rescaling", "Phi"])
def test_Phi_and_the_path_reach_the_joint_moments_of_quadrature(name, series):
    def statistic(chains):
        return np.column_stack([moments(chains.log_lambda), np.log(chains.Phi)])

    chains = Volatilities(np.zeros((560, 7)), 0.3, PRIOR)
    means = chain_means(chains, [name, "csmc", "hamiltonian"], series, statistic)
    exact = grid.smooth_over_Phi(series, PRIOR.phi_shape, PRIOR.phi_scale)
    assert_means(means[:, :-1], exact[:-1])
    assert_means(means[:, -1], exact[-1], within=0.05)


@pytest.mark.parametrize("dates", [1, 5, 40])  # 40 spans the blocks in which logs are taken
@pytest.mark.parametrize("name", ["hamiltonian", "rescaling", "Phi"])
def test_geweke_a_move_alone_keeps_the_prior_as_data_are_drawn_anew(name, dates):
    rng, count, prior = np.random.default_rng(1), 4800, PathPrior(0.7, 3.0, 0.4)
    Phi = prior.phi_scale / rng.gamma(prior.phi_shape, size=count)

    def deviations(Phi):
        return np.sqrt(Phi[:, None] + prior.initial_variance * (np.arange(dates) == 0))

    start = rng.normal(0, deviations(Phi)).cumsum(axis=1)
    chains = Volatilities(start, Phi, prior)
    for _ in range(5):
        residuals = rng.normal(0, np.exp(chains.log_lambda / 2))
        chains.move([name], residuals, times=3)

    increments = np.diff(chains.log_lambda, prepend=0) / deviations(chains.Phi)
    shocks = residuals * np.exp(-chains.log_lambda / 2)
    for normals in increments, shocks:
        assert_law(normals, stats.norm.cdf)
        assert_means(np.column_stack([(normals**2).mean(axis=1), normals[:, [0, -1]] ** 2]), 1)
    assert_law(chains.Phi, stats.invgamma(prior.phi_shape, scale=prior.phi_scale).cdf)
    assert_means(prior.phi_scale / chains.Phi, prior.phi_shape)
    moved = chains.log_lambda[:, 0] != start[:, 0] if name == "hamiltonian" else chains.Phi != Phi
    assert moved.mean() > 0.9


@pytest.mark.parametrize("start", [-30.0, 0.0, 30.0])
def test_a_constant_variance_reaches_its_exact_posterior_from_afar(start):
    series, x = OUTLIER, np.linspace(0, 12, 4001)
    log_densities = stats.norm.logpdf(series.residuals, 0, np.exp(x / 2)[:, None])
    density = np.exp(log_densities @ series.exponents - x**2 / (2 * PRIOR.initial_variance))
    cumulative = (density.cumsum() - density / 2) / density.sum()
    chains = Volatilities(np.full((4800, 7), start), 0.0, PRIOR)
    chains.move(["constant"], series.residuals, series.exponents, times=25)
    assert (chains.log_lambda == chains.log_lambda[:, :1]).all()
    assert_law(chains.log_lambda[:, 0], lambda value: np.interp(value, x, cumulative))
