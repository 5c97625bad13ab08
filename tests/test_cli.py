"""The commands that need one process, and the Python functions' manners."""

import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import smc2mpi
from smc2mpi import cli

SMALL = {"smc.chains": 3, "smc.chain_length": 30, "smc.inner_particles": 20, "smc.burn_in": 30}


@pytest.fixture
def command(monkeypatch, capsys):
    """Runs `smc2mpi` in this process. Returns the exit code, standard output and standard error."""
    monkeypatch.setattr(cli, "ignore_signals", lambda: None)

    def call(*words):
        monkeypatch.setattr(sys, "argv", ["smc2mpi", *map(str, words)])
        with pytest.raises(SystemExit) as end:
            cli.main()
        return end.value.code, *capsys.readouterr()

    return call


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example")
    smc2mpi.simulate(folder, series=2, lags=2, dates=50, phi=0.05)
    smc2mpi.run(folder / "job.toml", folder / "models/a", overrides=SMALL, quiet=True)
    return folder


@pytest.mark.parametrize(
    ("override", "cause"),
    [
        ("smc.chians=3", "Did you mean 'chains'"),
        ("data.series=['y1','y3']", "y3"),
        ("data.series=[{name='y1',transform='log'}]", "y1"),
        ("model.lags=30", "model.lags"),
        ("smc.train_end=2050-01", "smc.train_end: 2050-01 is outside"),
        ("smc.train_end=none", "Minnesota scales"),
        ("kernel.preset=baseline", "kernel.paths"),
    ],
)
def test_a_bad_job_exits_2_with_one_line_and_writes_nothing(command, example, override, cause):
    out = example / "refused"
    code, printed, message = command("run", example / "job.toml", "--out", out, "--set", override)
    assert (code, printed, message.count("\n")) == (2, "", 1)
    assert cause in message
    assert not out.exists()


def test_check_csv_gives_back_a_plain_table(command, example):
    assert command("check", example / "job.toml", "--csv")[1] == (example / "data.csv").read_text()


@pytest.mark.parametrize(("a_variance", "told"), [(1e6, True), (1.0, False)])
def test_check_tells_when_a_vague_prior_starts_narrower(example, a_variance, told):
    keys = {"smc.train_end": "none", "prior.calibration_end": "1972-12", "prior.shrinkage": "fixed"}
    keys |= {"model.volatility": "stochastic"}
    checked = smc2mpi.check(example / "job.toml", overrides=keys | {"prior.a_variance": a_variance})
    assert ("narrower prior" in str(checked)) == told


def test_forecast_replaces_its_own_files_and_no_others(command, example, tmp_path):
    forecast = ("forecast", example / "models/a", "--draws", 50, "--out", tmp_path)
    assert command(*forecast)[0] == command(*forecast, "--units", "levels")[0] == 0
    assert set(pd.read_csv(tmp_path / "forecast.csv")["units"]) == {"levels"}
    scenario = tmp_path / "forecast.csv"
    scenario.write_text("date,y1\n1974-06,1\n")
    code, _, message = command(*forecast, "--scenario", scenario)
    assert (code, scenario.read_text()) == (2, "date,y1\n1974-06,1\n")
    assert "forecast.csv" in message


def test_wrong_folders_are_named(command, example):
    data = example / "data.csv"
    for words, cause in [
        (("news", example / "models"), "Choose one: a"),
        (("forecast", example / "models/a", "--out", data), "Cannot use the folder"),
        (("status", data), "is a file"),
    ]:
        code, _, message = command(*words)
        assert code == 2
        assert cause in message


def test_a_job_takes_numpy_and_pandas_values(example):
    keys = {"model.lags": np.int64(3), "smc.train_end": pd.Period("1972-06")}
    text = str(smc2mpi.check(example / "job.toml", overrides=keys))
    assert "VAR(3)" in text
    assert "trained to 1972-06" in text
    with pytest.raises(smc2mpi.InputError, match="data="):
        smc2mpi.check(pd.DataFrame())


def test_results_open_in_xarray_with_names_and_dates(example):
    with xr.open_datatree(example / "models/a/results.h5") as tree:
        assert tree["posterior/Pi"].sel(series="y2", regressor="y1[-2]").shape == (3, 30)
        assert tree["posterior/log_lambda"]["date"].values[0] == "1970-03"
        level = tree["data/levels"].sel(level_date="1971-01", series="y1")
        assert level == tree["data/values"].sel(date="1971-01", series="y1")


def test_to_arviz_resamples_a_run_by_its_weights(example):
    results = smc2mpi.load(example / "models/a")
    resampled = results.to_arviz()["posterior"]
    with results.posterior as posterior:
        weights = np.exp(posterior["log_weight"].to_numpy()).ravel()
        Phi = posterior["Phi"].to_numpy()[..., 0].ravel()
    copies = (resampled["Phi"].to_numpy()[0, :, :1] == Phi).sum(axis=0)
    same = Phi[:, None] == Phi  # A chain's first state may be another's too.
    assert "log_weight" not in resampled
    assert np.all(np.abs(copies - len(Phi) * same @ weights) < same.sum(axis=1))


@pytest.mark.parametrize(("draws", "warned"), [(20, True), (2000, False)])
def test_a_fit_ends_with_ess_and_rhat_and_warns_if_they_are_poor(command, example, draws, warned):
    sizes = ("--set", f"mcmc.draws={draws}", "--set", "mcmc.burn_in=200")
    code, printed, _ = command(
        "fit", example / "job.toml", "--out", example / f"fit{draws}", *sizes
    )
    assert code == 0
    assert "ess_min" in printed
    assert "rhat_max" in printed
    assert ("have not mixed well" in printed) == warned
