import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import smc2mpi
from smc2mpi.kernels.base.random import derive_key
from smc2mpi.kernels.base.simd import LANES, aligned_zeros
from smc2mpi.kernels.mean.baseline_rows import draw_reduced_rows
from smc2mpi.kernels.mean.design import Coefficients, structural_residuals
from smc2mpi.kernels.mean.row_prior import CoefficientPrior
from smc2mpi.kernels.mean.structural_rows import make_regressions
from smc2mpi.kernels.volatility import baseline_mixture
from smc2mpi.model.sample import Sample
from smc2mpi.samplers import baseline
from smc2mpi.samplers.autocorrelation import ess_and_rhat
from tests.support.blocks import random_walks


def errors_in_standard_errors(values, expected):
    """`values` has independent replicates along its first axis."""
    return np.abs(values.mean(0) - expected) / stats.sem(values)


@pytest.mark.parametrize(("K", "lags"), [(1, 1), (3, 3)])
def test_triangular_sweeps_keep_the_dense_joint_gaussian_and_renew_the_draws(K, lags):
    """With a latent cell, and a last date whose exponents are 1, 0.4 and 0."""
    rng, dates, chains, size = np.random.default_rng(0), 21, 4000, K * lags + 1
    y = rng.normal(size=(lags + dates, K))
    with_gap = y.copy()
    with_gap[lags + 5, 0] = np.nan
    observations = Sample(with_gap, lags).up_to((dates - 1) * K + K // 2, 0.4)
    A = np.eye(K) + np.tril(rng.normal(size=(K, K)), -1)
    weights = observations.exponents.T * np.exp(rng.normal(size=(K, dates)))
    prior = CoefficientPrior(
        rng.normal(size=(K, size)), rng.uniform(1, 20, (1, K, size)), np.empty((0, 0))
    )

    precision = np.diag(prior.Pi_precision.ravel())
    linear = precision @ prior.Pi_mean.ravel()
    for t in range(dates):
        z, inverse = np.append(1, y[t : t + lags][::-1]), A.T @ np.diag(weights[:, t]) @ A
        precision += np.kron(inverse, np.outer(z, z))
        linear += np.kron(inverse @ y[lags + t], z)
    mean, root = np.linalg.solve(precision, linear), np.linalg.cholesky(precision)

    before = rng.normal(size=(chains, K * size))
    Pi = (mean + before @ np.linalg.inv(root)).reshape(chains, K, size)
    state = Coefficients(np.tile(A, (chains, 1, 1)), Pi, np.full((chains, 1), y[lags + 5, 0]))
    design = observations.design()
    work = make_regressions(design, np.arange(chains))
    work.weights[:, :, :dates] = weights
    grams, residuals = aligned_zeros((K, *work.gram.shape)), np.empty(work.weights.shape)
    for sweep in range(15):
        structural_residuals(design, state, residuals)
        draw_reduced_rows(design, prior, state, residuals, work, grams, derive_key(0, sweep))

    after = (Pi.reshape(chains, -1) - mean) @ root
    assert np.abs(after.mean(0)).max() < 4.5 / np.sqrt(chains)
    identity = np.eye(K * size)
    spread = np.sqrt((1 + identity) / chains)
    assert (np.abs(after.T @ after / chains - identity) < 4.5 * spread).all()
    assert np.abs(after.T @ before / chains).max() < 4.5 / np.sqrt(chains)


def mixture_density(noise):
    components = stats.norm.pdf(
        noise[..., None], baseline_mixture.MEANS, np.sqrt(baseline_mixture.VARIANCES)
    )
    return components @ baseline_mixture.PROBABILITIES


def test_the_mixture_approximates_the_log_of_a_chi_square():
    noise, width = np.linspace(-50, 10, 6001, retstep=True)
    exact, ours = stats.chi2.pdf(np.exp(noise), 1) * np.exp(noise), mixture_density(noise)
    assert ours.sum() * width == pytest.approx(1, abs=1e-9)
    mean = exact @ noise * width
    # The constants were fitted to these moments, and published with five decimals.
    assert ours @ noise * width == pytest.approx(mean, abs=1e-4)
    assert ours @ (noise - mean) ** 2 * width == pytest.approx(np.pi**2 / 2, abs=1e-3)
    assert np.abs(ours - exact).sum() * width / 2 < 0.02


def mixture_moments(residuals, exponents, Phi, initial_variance):
    """E x_t and E x_t² (2, T) in the mixture's own model, on a grid."""
    grid = np.linspace(-12, 14, 521)
    transition = stats.norm.pdf(grid, grid[:, None], np.sqrt(Phi))
    densities = mixture_density(np.log(residuals[:, None] ** 2) - grid) ** exponents[:, None]
    forward, backward = densities.copy(), np.ones_like(densities)
    forward[0] *= stats.norm.pdf(grid, 0, np.sqrt(Phi + initial_variance))
    for t in range(1, len(residuals)):
        forward[t] *= forward[t - 1] @ transition
        backward[-1 - t] = transition @ (densities[-t] * backward[-t])
    marginals = forward * backward
    return np.array([grid, grid**2]) @ marginals.T / marginals.sum(1)


def in_lanes(residuals, exponents, Phi):
    x, squares, powers = aligned_zeros((3, len(residuals), LANES))
    squares[:], powers[:] = (exponents * residuals**2)[:, None], exponents[:, None]
    return random_walks(x, squares, powers, Phi, 2.0)


@pytest.mark.parametrize(
    ("residuals", "exponents"),
    [([0.3, -2.0, 0.002, 9.0, 1.0, -0.7, 5.0], [1, 1, 1, 1, 0, 1, 0]), ([1.7], [1])],
)
def test_mixture_paths_have_the_moments_that_quadrature_gives(residuals, exponents):
    residuals, exponents, Phis = np.array(residuals), np.array(exponents, float), [0.1, 0.9]
    paths, work = in_lanes(residuals, exponents, Phis), baseline_mixture.make_kalman(len(residuals))
    draws = np.empty((20200, len(residuals), LANES))
    for sweep, draw in enumerate(draws):
        baseline_mixture.draw_mixture_paths(paths, work, derive_key(0, sweep))
        draw[:] = paths.log_lambda
    for lane, Phi in enumerate(Phis):
        batches = draws[200:, :, lane::2].transpose(2, 0, 1).reshape(160, -1, len(residuals))
        moments = np.stack([batches.mean(1), (batches**2).mean(1)], axis=1)
        expected = mixture_moments(residuals, exponents, Phi, 2.0)
        assert errors_in_standard_errors(moments, expected).max() < 4.5


def test_a_residual_that_is_not_a_number_shows_in_the_mixture_path():
    paths = in_lanes(np.array([1.0, np.nan, 1.0]), np.ones(3), 0.1)
    baseline_mixture.draw_mixture_paths(paths, baseline_mixture.make_kalman(3), 0)
    assert np.isnan(paths.log_lambda).all()


def fitted(out, draws, **kernel):
    data = smc2mpi.simulate(series=2, lags=1, dates=60, phi=0.05)
    data.iloc[20, 0] = data.iloc[-1, 1] = np.nan
    job = {"model.lags": 1, "mcmc": {"chains": 8, "draws": draws, "burn_in": draws // 10}}
    with smc2mpi.fit(job | {"kernel": kernel}, out, data=data, quiet=True).posterior as posterior:
        posterior = posterior.assign(A=posterior["A"][:, :, 1, 0])
        return np.concatenate([v.values.reshape(8, draws, -1) for v in posterior.values()], axis=2)


def test_fits_with_the_baselines_agree_with_the_default(tmp_path):
    def summarised(name, **kernel):
        draws = np.moveaxis(fitted(tmp_path / name, 2000, **kernel), 2, 0)
        spread = draws.std((1, 2))
        return draws.mean((1, 2)), spread, spread**2 / ess_and_rhat(draws)[0]

    mean, spread, error = summarised("default")
    other, _, other_error = summarised("triangular", coefficients="triangular")
    assert (np.abs(other - mean) < 4.5 * np.sqrt(error + other_error)).all()
    # The mixture is another model, so it is allowed a bias of a tenth of a posterior deviation.
    other, _, other_error = summarised("baseline", preset="baseline")
    assert (np.abs(other - mean) < 4.5 * np.sqrt(error + other_error) + 0.1 * spread).all()


@pytest.mark.parametrize(
    ("kernel", "expected"),
    [
        ({"coefficients": "triangular"}, {"draw_reduced_rows"}),
        ({"paths": "mixture"}, {"draw_mixture_paths"}),
        ({"preset": "baseline"}, {"draw_reduced_rows", "draw_mixture_paths"}),
    ],
)
def test_each_key_selects_its_own_block(tmp_path, monkeypatch, kernel, expected):
    called = set()
    for name in ("draw_reduced_rows", "draw_mixture_paths"):
        monkeypatch.setattr(baseline, name, lambda *_, name=name: called.add(name))
    fitted(tmp_path, 10, **kernel)
    assert called == expected


def test_the_default_kernel_does_not_import_the_baselines():
    code = "import sys, smc2mpi.samplers.chains; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "smc2mpi.samplers.gibbs" in modules
    assert "smc2mpi.samplers.baseline" not in modules
