"""Scenarios whose draws are moved by Particle Gibbs, against weighting and against `fit`."""

import numpy as np
import pandas as pd
import pytest

import smc2mpi
from jobs.benchmarks import rate_path
from smc2mpi.analysis.forecasting import moving, steering
from smc2mpi.analysis.forecasting.held_paths import resolutions_given
from smc2mpi.analysis.forecasting.scenario_file import read_scenario
from smc2mpi.job.load import load_jobs
from smc2mpi.runner.prepare import prepare_fit
from tests.support.monte_carlo import assert_agree, average

MONTHS = [f"2005-{month:02}" for month in range(1, 13)]


def data():
    """Output, a persistent rate and quarterly GDP, to 2004-12. The last quarter is not out."""
    shocks = np.random.default_rng(0).standard_normal((60, 3))
    values = np.zeros((60, 3))
    for row in range(1, 60):
        output, rate, _ = values[row - 1]
        values[row, 0] = 0.4 * output - 0.5 * rate + shocks[row, 0]
        values[row, 1] = 0.9 * rate + 0.1 * values[row, 0] + 0.3 * shocks[row, 1]
        values[row, 2] = values[row, 0] + 0.5 * shocks[row, 2]
    dates = pd.period_range("2000-01", periods=60, freq="M").astype(str)
    frame = pd.DataFrame(values, dates, ["output", "rate", "gdp"])
    frame["gdp"] = frame["gdp"].rolling(3).mean().iloc[2:-1:3]
    return frame


def fit(folder, frame, model=None, draws=2000):
    job = {
        "model": {"lags": 1} | (model or {}),
        "prior": {"persistence": dict.fromkeys(frame, 0.5), "scales": dict.fromkeys(frame, 0.5)},
        "mcmc": {"chains": 32, "draws": draws, "burn_in": 300},
    }
    return smc2mpi.fit(job, folder, data=frame, quiet=True)


def free_cells(result):
    values = result.draws.values.reshape(len(result.draws), -1)
    return values[:, np.ptp(values, axis=0) > 1e-6]


def by_chain(forecasts):
    return [chain for paths in forecasts for chain in np.split(paths, moving.CHAINS)]


def shares_below(quantiles, values):
    return (values < quantiles[:, None]).mean(axis=1)


SCENARIOS = {
    "values and an average": pd.DataFrame(
        {"rate": [1.0, 1.3, None], "output": [None, None, 1.0]}, [*MONTHS[:2], "2005Q1"]
    ),
    "ranges": pd.DataFrame({"rate_min": [0.6, 0.9, 1.0], "rate_max": [1.5, None, 1.4]}, MONTHS[:3]),
    "a nowcast": pd.DataFrame({"gdp": [2.0, None], "gdp_max": [None, -0.5]}, ["2004Q4", "2005Q1"]),
}


@pytest.fixture(scope="module", params=[{}, {"volatility": "mean-reverting", "shocks": "student"}])
def results(request, tmp_path_factory):
    return fit(tmp_path_factory.mktemp("fit") / "out", data(), request.param, draws=2000)


@pytest.mark.long
@pytest.mark.parametrize("kind", SCENARIOS)
def test_moving_the_draws_agrees_with_weighting_them(results, kind, monkeypatch):
    def paths(draws, seed):
        stated = SCENARIOS[kind]
        return free_cells(results.forecast(horizon=4, scenario=stated, draws=draws, seed=seed))

    def move(question, _weights, _ess, rng):
        return steering._move(question, results._stored.job.kernel, int(rng.integers(2**31)), rng)

    monkeypatch.setattr(steering, "_WANTED_ESS", 0)
    weighted = [paths(2000, seed) for seed in range(32)]
    monkeypatch.setattr(steering, "_reweight", move)
    moved = by_chain([paths(6400, seed) for seed in range(2)])

    quantiles = np.quantile(np.vstack(weighted), [0.1, 0.5, 0.9], axis=0)
    ours, expected = ([shares_below(quantiles, one) for one in way] for way in (moved, weighted))
    assert_agree(average(ours), average(expected), within=0.12)


@pytest.mark.long
def test_a_long_rate_path_agrees_with_a_fit_that_has_it_as_data(tmp_path):
    history = data()[["output", "rate"]]
    steps = 0.4 + np.random.default_rng(1).normal(0, 0.3, 12)
    path = pd.DataFrame({"rate": history["rate"].iloc[-1] + steps.cumsum()}, MONTHS)
    chains = fit(tmp_path / "gaps", pd.concat([history, path]), draws=5000).posterior["missing"]
    quantiles = np.quantile(chains, [0.1, 0.5, 0.9], axis=(0, 1))

    results = fit(tmp_path / "history", history, draws=200)
    forecasts = [results.forecast(scenario=path, draws=4000, seed=seed) for seed in range(5)]
    assert all("drawn again" in " ".join(one.notes) and one.ess > 800 for one in forecasts)
    ours = [shares_below(quantiles, chain) for chain in by_chain(map(free_cells, forecasts))]
    expected = [shares_below(quantiles, chain) for chain in chains.values]
    assert_agree(average(ours), average(expected), within=0.08)


@pytest.mark.parametrize("step", [0, 0.125])
def test_a_flat_or_straight_path_gets_a_resolution(tmp_path, step):
    history = data()[["output", "rate"]].round(2)
    months = pd.period_range("2005-01", periods=24, freq="M")
    path = pd.DataFrame({"rate": history["rate"].iloc[-1] + step * np.arange(1, 25)}, months)
    result = fit(tmp_path / "out", history, draws=20).forecast(scenario=path, draws=512)
    assert any("'rate' is taken to move in steps" in note for note in result.notes)
    assert any("bands are unreliable" in note for note in result.notes) == (result.ess < 200)
    assert (result.draws.sel(series="rate") == path["rate"].to_numpy()).all()


@pytest.mark.parametrize(
    ("rates", "expected"),
    [
        (-0.125 * np.arange(1, 13), {1: 0.25}),
        (np.round(np.exp(-np.arange(1, 13) / 8) - 1, 2), {1: 0.177}),
        (-0.25 * (np.arange(2, 14) // 2), {}),
        (np.zeros(12), {}),
    ],
    ids=["straight", "curve", "quarter points", "flat"],
)
def test_only_a_smooth_slope_widens_the_resolution_of_the_data(rates, expected):
    history = data()[["output", "rate"]].round(2)
    table = prepare_fit(load_jobs({"model.lags": 2})[""], history).table
    path = pd.DataFrame({"rate": history["rate"].iloc[-1] + rates}, MONTHS)
    floors = np.array([0, 0.01**2 / 12])
    assert resolutions_given(read_scenario(path, table, "model"), table, floors) == expected


def test_steady_growth_is_a_straight_path_unless_it_is_growth_on_the_year():
    history = pd.DataFrame({"prices": np.exp(3 * data()["output"].cumsum() / 1200)})
    prices = {"name": "prices", "transform": "dlog", "scale": 1200}
    table = prepare_fit(load_jobs({"model.lags": 2, "data.series": [prices]})[""], history).table
    path = pd.DataFrame({"prices": 2.0}, MONTHS)

    def resolution(units):
        return resolutions_given(read_scenario(path, table, units), table, np.zeros(1))[0]

    assert resolution("model") == resolution("annualised") == 4
    assert resolution("yoy") < 0.5


@pytest.mark.long
def test_equal_cuts_are_not_explained_by_absurd_unemployment(fred_md, tmp_path, monkeypatch):
    job = {"data": {"path": str(fred_md("2026-01")), "start": "1985-01", "end": "2025-09"}}
    job |= {"data.series": ["UNRATE", "FEDFUNDS"], "model.lags": 2, "mcmc.draws": 300}
    results = smc2mpi.fit(job | rate_path.MODELS["recommended"], tmp_path / "out", quiet=True)
    rates = results.data["FEDFUNDS"].iloc[-1] - 0.125 * np.arange(1, 25)
    cuts = pd.DataFrame({"FEDFUNDS": rates}, rate_path.MONTHS)

    result = results.forecast(scenario=cuts)
    assert result.ess > 400
    assert 3 < result.draws.sel(series="UNRATE")[:, -1].median() < 8
    assert not any(note.startswith("Warning") for note in result.notes)

    # With the resolution of the data, the model would fit the line exactly.
    monkeypatch.setattr(steering, "resolutions_given", lambda *_: {})
    result = results.forecast(scenario=cuts, draws=512)
    assert result.draws.sel(series="UNRATE")[:, -1].median() > 15
    assert any("takes it as foreseen" in note for note in result.notes)
