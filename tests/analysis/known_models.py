"""Small models with known parameters, and textbook formulas to hold the analyses against."""

import numpy as np
import pandas as pd
from scipy import stats

from smc2mpi.analysis.draws import Draws
from smc2mpi.data.read import read_table
from smc2mpi.job.data import DataSettings
from smc2mpi.job.load import load_jobs
from smc2mpi.model.calibration import Calibration
from smc2mpi.model.model import make_model
from smc2mpi.model.observation.initial_rows import with_initial_rows
from smc2mpi.model.particles import Particles
from smc2mpi.model.specification import Specification


def make_table(K=3, rows=30, frequency="M", gaps=(), names=None):
    values = np.random.default_rng(1).normal(1, 2, (rows, K))
    for cell in gaps:
        values[cell] = np.nan
    index = pd.period_range(end="2020-12", periods=rows, freq=frequency).astype(str)
    frame = pd.DataFrame(values, index, names or [f"y{k}" for k in range(K)])
    return read_table(DataSettings(start=index[0]), frame)


def random_draws(table, p, count, seed=2):
    """Stable models that all differ, with a covariance far from the identity."""
    rng = np.random.default_rng(seed)
    rows, K = table.values.shape
    Pi = rng.normal(0, 0.25 / np.sqrt(K * p), (count, K, K * p + 1))
    Pi[:, :, 0] = rng.normal(0, 1, (count, K))
    Pi[:, :, 1 : K + 1] += 0.4 * np.eye(K)
    particles = Particles(
        A=np.eye(K) + np.tril(rng.normal(0, 1.5, (count, K, K)), -1),
        Pi=Pi,
        Phi=np.zeros((count, K)),
        log_lambda=rng.normal(np.linspace(1.5, -1.5, K), 0.7, (count, rows - p, K)).mT,
        latent=rng.normal(0, 1, (count, np.isnan(table.values[p:]).sum())),
    )
    job = load_jobs({"model.lags": p})[""]
    return Draws(
        make_model(Specification(job, Calibration(np.ones(K), *np.zeros((3, K))))), particles
    )


def repeated(draws, times):
    return Draws(draws.model, draws.particles.take(np.arange(len(draws.A)).repeat(times)))


def fixed_draws(table, p, count):
    return repeated(random_draws(table, p, 1), count)


def flat_posterior(table, p, count, seed=3):
    """Textbook normal-inverse-Wishart draws, for constant variance and a flat prior."""
    rng, y = np.random.default_rng(seed), table.values[p:]
    X = np.hstack([np.ones((len(y), 1))] + [table.values[p - i : -i] for i in range(1, p + 1)])
    estimate = np.linalg.lstsq(X, y)[0]
    errors = y - X @ estimate
    roots = np.linalg.cholesky(stats.invwishart(len(y), errors.T @ errors).rvs(count, rng))
    noise = rng.standard_normal((count, *estimate.T.shape))
    scales = np.diagonal(roots, axis1=1, axis2=2)
    draws = random_draws(table, p, 1)
    particles = Particles(
        A=np.linalg.inv(roots / scales[:, None]),
        Pi=estimate.T + roots @ noise @ np.linalg.cholesky(np.linalg.inv(X.T @ X)).T,
        Phi=np.zeros(scales.shape),
        log_lambda=np.broadcast_to(2 * np.log(scales)[..., None], (*scales.shape, len(y))),
        latent=np.empty((count, 0)),
    )
    return Draws(draws.model, particles)


def errors_of(table, draws, s):
    """(T, K), for a model with an intercept."""
    values, p = completed(table, draws, s), draws.lags
    lagged = sum(values[p - i : -i] @ B.T for i, B in enumerate(slopes(draws, s), start=1))
    return values[p:] - draws.particles["Pi"][s, :, 0] - lagged


def completed(table, draws, s):
    values = with_initial_rows(table, draws.lags)
    for (row, k), value in zip(np.argwhere(np.isnan(values)), draws.missing[s], strict=True):
        values[row, k] = value
    return values


def slopes(draws, s):
    K = draws.A.shape[1]
    return np.array(
        [
            draws.particles["Pi"][s, :, k : k + K]
            for k in range(1, draws.particles["Pi"].shape[2], K)
        ]
    )


def covariance(draws, s, row=-1):
    inverse = np.linalg.inv(draws.A[s])
    return inverse @ np.diag(np.exp(draws.log_lambda[s, row])) @ inverse.T


def process(draws, s=0, row=-1):
    """Draw s as statsmodels' VAR, with the volatilities of one date."""
    from statsmodels.tsa.vector_ar.var_model import VARProcess

    return VARProcess(slopes(draws, s), None, covariance(draws, s, row))


def statsmodels_forecast(draws, s, recent, steps):
    from statsmodels.tsa.vector_ar.var_model import forecast

    return forecast(
        recent, slopes(draws, s), draws.particles["Pi"][s, :, :1].T, steps, np.ones((steps, 1))
    )


def dense_future(table, draws, s, log_lambda):
    """Mean (HK,) and covariance of the stacked future given log_lambda (H, K), by one inversion."""
    H, K = log_lambda.shape
    values = completed(table, draws, s)
    system, known = np.eye(H * K), np.tile(draws.particles["Pi"][s, :, 0], (H, 1))
    for lag, B in enumerate(slopes(draws, s), start=1):
        system -= np.kron(np.eye(H, k=-lag), B)
        for h in range(min(lag, H)):
            known[h] += B @ values[h - lag]
    root = np.linalg.inv(np.kron(np.eye(H), draws.A[s]) @ system) * np.exp(log_lambda.ravel() / 2)
    return np.linalg.solve(system, known.ravel()), root @ root.T


def assert_gaussian_moments(sample, mean, cov):
    """Every mean and covariance is within five Monte Carlo standard errors."""
    count, variance = len(sample), np.diag(cov)
    assert (np.abs(sample.mean(axis=0) - mean) < 5 * np.sqrt(variance / count)).all()
    errors = np.sqrt((np.outer(variance, variance) + cov**2) / count)
    assert (np.abs(np.cov(sample.T) - cov) < 5 * errors).all()
