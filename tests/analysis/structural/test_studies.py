"""Published results, from fits with constant variance and a loose prior."""

import numpy as np
import pandas as pd
import pytest

import smc2mpi
from smc2mpi.analysis.draws import Draws
from smc2mpi.analysis.structural.connectedness import connectedness
from tests.support.monte_carlo import Estimate, assert_agree, average

pytestmark = pytest.mark.long

LOOSE = {
    "model.volatility": "constant",
    "prior": {"rho1": 1e4, "rho2": 1.0, "rho3": 0.0, "intercept_variance": 1e8},
    "prior.initial_variance": 100.0,
    "mcmc": {"chains": 2, "draws": 2000, "burn_in": 100},
}


def fitted(path, out, lags, **data):
    job = LOOSE | {"model.lags": lags, "data": {"path": path, **data}}
    return smc2mpi.fit(job, out, quiet=True)


def percent(*names):
    return [{"name": name, "scale": 100} for name in names]


def assert_central(draws, published):
    """Least squares is no posterior quantile, but must be well inside: within 0.25 deviations."""
    spread = np.subtract(*np.quantile(draws, [0.84, 0.16], axis=0)) / 2
    assert (np.abs(np.median(draws, axis=0) - published) < 0.25 * spread).all()


def test_gertler_and_karadis_first_stage_and_impacts(data_file, tmp_path):
    path = data_file("studies/gertler-karadi.csv")
    results = fitted(path, tmp_path, 12, series=["gs1", *percent("logcpi", "logip"), "ebp"])
    instrument = {"path": path, "name": "ff4_tc", "start": "1991-01"}
    scheme = {"shocks": {"policy": {"instrument": instrument, "unit": "gs1"}}}
    found = results.impulse_responses(identification=scheme, horizon=0, draws=4000, as_draws=True)
    impacts = found.values[:, 0, :, 0]
    assert np.allclose(impacts[:, 0], 1)
    assert_central(impacts[:, 1:], [-0.168, 0.148, 0.578])

    # F is nearly quadratic in the posterior mean of cov(u, z), which has a Monte Carlo error.
    z = pd.read_csv(path, index_col="date")["ff4_tc"]["1991-01":].to_numpy()
    errors = results.residuals(draws=4000, as_draws=True).sel(series="gs1").values[:, -len(z) :]
    moment = average((errors @ (z - z.mean())).reshape(40, -1).mean(axis=1))
    stage = found.attrs["first_stage"]["policy"]
    figures = np.array([stage["F"], stage["robust_F"]])
    estimate = Estimate(figures, 2 * figures * moment.error / moment.value, moment.freedom)
    assert_agree(estimate, [21.55, 17.64], within=1.5)


def test_diebold_and_yilmazs_table(data_file, tmp_path):
    results = fitted(data_file("studies/diebold-yilmaz.csv"), tmp_path, 4, frequency="none")
    found = results.connectedness(date="2771", draws=4000, as_draws=True)[:, 0]
    low, high = found.quantile([0.16, 0.84], "draw").values[:, :5]
    published = np.array([12.59, 88.76, 81.45, 93.69, 85.73])
    assert (low < published).all() and (published < high).all()

    # Shares are squares, so uncertainty raises the small ones. At the posterior mean it does not.
    draws = Draws.of(results._stored, 4000)
    batches = []
    for batch in np.arange(4000).reshape(40, -1):
        means = {k: v[batch].mean(axis=0, keepdims=True) for k, v in draws.particles.items()}
        at_mean = Draws(draws.model, draws.particles.but(**means))
        batches.append(connectedness(at_mean, results._table, date="2771")["mean"][:5])
    assert_agree(average(batches), Estimate(published, 0.005), within=0.2)


def test_uhligs_restrictions_hold_and_the_bands_are_a_plain_samplers(data_file, tmp_path):
    series = [*percent("y", "pi", "comm", "res", "nbres"), "ff"]
    results = fitted(data_file("studies/uhlig.csv"), tmp_path, 12, series=series)
    shock = {"horizons": 6, "positive": ["ff"], "negative": ["pi", "comm", "nbres"]}
    found = results.impulse_responses(
        identification={"shocks": {"monetary": shock}}, draws=4000, as_draws=True
    )
    ours = found.values[:, 0]
    assert (ours[:, 5, :6] > 0).all() and (ours[:, [1, 2, 4], :6] < 0).all()

    with results.posterior as posterior:
        A, Pi = (posterior[name].values.reshape(4000, 6, -1) for name in ("A", "Pi"))
        scales = np.exp(posterior["log_lambda"][:, :, -1].values.reshape(4000, 1, 6) / 2)
    steps = [np.linalg.inv(A) * scales]
    for _ in range(24):
        lagged = enumerate(steps[:-13:-1])
        steps.append(sum(Pi[:, :, 1 + 6 * lag : 7 + 6 * lag] @ step for lag, step in lagged))
    recursive, rng, kept = np.stack(steps, axis=2), np.random.default_rng(0), []
    for _ in range(40):
        q = rng.standard_normal((4000, 6))
        R = np.einsum("skhj,sj->skh", recursive, q / np.linalg.norm(q, axis=1, keepdims=True))
        kept.append(R[(R[:, 5, :6] > 0).all(1) & (R[:, [1, 2, 4], :6] < 0).all((1, 2))])
    plain = np.concatenate(kept)
    levels = np.array([0.05, 0.16, 0.5, 0.84, 0.95])[:, None, None]
    below = (ours[:, None] < np.quantile(plain, levels.ravel(), axis=0)).mean(axis=0)
    error = np.sqrt(levels * (1 - levels) * (1 / len(ours) + 1 / len(plain)))
    assert_agree(Estimate(below, error), levels, within=0.07)
