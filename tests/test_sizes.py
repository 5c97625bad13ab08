"""Oversized keys and arguments are refused by name, before anything of that size is allocated."""

import re
import tracemalloc

import numpy as np
import pandas as pd
import psutil
import pytest

import smc2mpi
from smc2mpi import memory, univariate
from smc2mpi.analysis import sizes
from smc2mpi.job.load import load_jobs, parse_override
from smc2mpi.runner import resources
from tests.support import tiny_job

MANY = 900_000_000


@pytest.fixture(scope="module")
def results():
    return smc2mpi.load(tiny_job.finished("fit"))


@pytest.fixture
def little_memory(monkeypatch):
    monkeypatch.setattr(memory, "spare_memory", lambda: 30e6)
    monkeypatch.setattr(resources, "memory_limit", lambda: 1e9)


@pytest.mark.parametrize(
    ("command", "key", "value"),
    [
        ("run", "smc.chains", 10**9),
        ("run", "smc.chains", MANY),
        ("run", "smc.chain_length", MANY),
        ("run", "smc.burn_in", 10**30),
        ("run", "forecast.draws", MANY),
        ("run", "forecast.horizon", 100_000),
        ("fit", "forecast.horizon", MANY),
        ("fit", "mcmc.chains", MANY),
        ("fit", "mcmc.draws", MANY),
        ("fit", "mcmc.draws", 10**12),
        ("fit", "model.lags", MANY),
    ],
)
def test_a_huge_key_is_named(little_memory, tmp_path, command, key, value):
    with pytest.raises(smc2mpi.InputError, match=key):
        tiny_job.work(command, tmp_path, overrides={key: value})


@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_AS"), reason="needs Linux")
def test_a_limit_on_the_address_space_counts(monkeypatch, tmp_path):
    limit = psutil.Process().memory_info().vms + 10**8
    monkeypatch.setattr(psutil.Process, "rlimit", lambda *_: (limit, limit))
    assert memory.spare_memory() < 2e8
    with pytest.raises(smc2mpi.InputError, match=r"ulimit -v.*forecast\.draws"):
        tiny_job.work("run", tmp_path, overrides={"forecast.draws": 5_000_000})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("order = " + "[" * 2000 + "]" * 2000, "line 2, order: .* nested"),
        ("order = " + "{a=" * 2000 + "1" + "}" * 2000, "line 2, order: .* nested"),
        ("order." + "a." * 2000 + "a = 1", r"order\.a\.a.* nested"),
        ("order." + "a." * 900 + "a = 1", r"model\.order\.a\.a.* nested"),
        ("lags = " + "9" * 5000, "line 2, lags: .* digits"),
        ("lags = 0x" + "9" * 5000, r"model\.lags: .* digits"),
    ],
    ids=range(6),
)
def test_absurd_toml_is_refused_by_its_key(tmp_path, text, words):
    (tmp_path / "job.toml").write_text(f"[model]\n{text}\n")
    with pytest.raises(smc2mpi.InputError, match=words):
        load_jobs(tmp_path / "job.toml")


def test_absurd_overrides_are_refused_by_their_key():
    for value in ("9" * 5000, "[" * 2000 + "]" * 2000):
        with pytest.raises(smc2mpi.InputError, match=r"--set model\.lags: "):
            parse_override(f"model.lags={value}")
    for key, value in [("model.lags", 10**5000), ("seeds", range(10**12)), ("seeds", range(20000))]:
        with pytest.raises(smc2mpi.InputError, match=key):
            load_jobs({"model.lags": 1}, {key: value})


BY_HORIZON = ["forecast", "impulse_responses", "variance_decomposition", "connectedness"]
BY_DATE = ["historical_decomposition", "shocks", "residuals", "covariances", "volatility"]


@pytest.mark.parametrize("method", [*BY_HORIZON, *BY_DATE, "fitted_values", "parameters"])
def test_huge_draws_are_named(results, little_memory, method):
    for draws in (MANY, 10**5000):
        with pytest.raises(smc2mpi.InputError, match="draws"):
            getattr(results, method)(draws=draws)


@pytest.mark.parametrize("method", BY_HORIZON)
def test_a_huge_horizon_is_named(results, little_memory, method):
    for horizon in (12_000, 10**9, 10**5000):
        with pytest.raises(smc2mpi.InputError, match="horizon"):
            getattr(results, method)(horizon=horizon)


def test_a_scenario_and_restrictions_count(results, little_memory):
    scenario = pd.DataFrame({"y1": [0.0]}, index=["1974-01"])
    with pytest.raises(smc2mpi.InputError, match="Lower horizon"):
        results.forecast(horizon=3000, draws=1, scenario=scenario)
    scheme = {"shocks": {"s": {"positive": ["y1", "y2"], "horizons": 1000}}}
    with pytest.raises(smc2mpi.InputError, match="Lower horizons"):
        results.impulse_responses(identification=scheme)


@pytest.mark.parametrize("method", BY_HORIZON)
def test_the_advised_horizon_fits_and_is_not_far_too_short(results, little_memory, method):
    analyse = getattr(results, method)
    analyse(horizon=1, draws=10)  # Imports are not to count.
    with pytest.raises(smc2mpi.InputError) as refusal:
        analyse(horizon=12_000, draws=2000)
    advised = int(re.search(r"horizon to (\d+)", str(refusal.value))[1])

    tracemalloc.start()
    try:
        analyse(horizon=advised, draws=2000)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert memory.spare_memory() / 3 < peak < memory.spare_memory()


def test_paths_that_fit_as_numbers_may_not_fit_as_text(little_memory):
    sizes.check_forecast(draws=4000, horizon=24, K=3, conditions=0)
    with pytest.raises(smc2mpi.InputError, match="Lower horizon"):
        sizes.check_printed_paths(draws=4000, horizon=24, K=3)


@pytest.mark.parametrize("name", ["series", "lags", "dates"])
def test_a_huge_simulation_is_refused(little_memory, name):
    for size in (10**6, 10**400):
        with pytest.raises(smc2mpi.InputError, match=name):
            smc2mpi.simulate(**{name: size})


@pytest.mark.parametrize("name", ["draws", "particles"])
def test_huge_univariate_samplers_are_refused(little_memory, name):
    y = np.ones(50)
    with pytest.raises(smc2mpi.InputError, match=name):
        univariate.csmc(y, 0.1, **{name: MANY})
    with pytest.raises(smc2mpi.InputError, match=name):
        univariate.pmmh(y, lambda _: 0.0, 0.1, **{name: MANY})


def test_lags_whose_regressors_do_not_fit_are_refused(little_memory):
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(5000, 2)), columns=["a", "b"])
    with pytest.raises(smc2mpi.InputError, match=r"model\.lags: .* memory"):
        smc2mpi.check({"model.lags": 500}, data=data)


def test_series_whose_prior_does_not_fit_are_refused(little_memory):
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(10, 600))).add_prefix("x")
    with pytest.raises(smc2mpi.InputError, match=r"data\.series.* memory.* Lower series to"):
        smc2mpi.check({"model.lags": 1}, data=data)
