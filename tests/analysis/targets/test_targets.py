"""Models with different series, compared on one that they share."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.ar_model import AutoReg, ar_select_order

import smc2mpi
from smc2mpi.analysis.targets import benchmarks
from smc2mpi.cli import cli
from tests.support import tiny_job, vintages

KEYS = ["vintage", "date"]


@pytest.fixture(scope="module")
def replays():
    return vintages.finished(), vintages.finished(without="prices")


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """`y` is last month's `x` and a little noise."""
    rng = np.random.default_rng(3)
    x = rng.normal(size=101)
    data = pd.DataFrame({"x": x[1:], "y": x[:-1] + rng.normal(0, 0.3, 100)})
    data.index = pd.period_range("2000-01", periods=100, freq="M")
    job = {
        "model": {"lags": 1, "volatility": "constant"},
        "prior.rho1": 1.0,
        "smc": {"train_end": "2002-12", "chains": 3, "chain_length": 30, "burn_in": 20},
        "forecast": {"horizon": 2, "draws": 300},
        "alternatives": {"alone": {"data": {"series": ["y"]}}, "with-x": {}},
    }
    folder = tmp_path_factory.mktemp("runs")
    smc2mpi.run(job, folder, data=data, quiet=True)
    return folder


def test_a_series_that_helps_is_found_to(runs):
    with pytest.raises(smc2mpi.InputError, match=r"only one has the series 'x'.*--target NAME"):
        smc2mpi.compare(runs)

    comparison = smc2mpi.compare(runs, target="y")
    scores = comparison.scores.set_index(["horizon", "model"])
    assert scores.at[(1, "with-x"), "relative_rmse"] < 0.45
    assert scores.at[(2, "with-x"), "relative_rmse"] > 0.9
    assert scores.at[(1, "(pool)"), "relative_rmse"] < 0.5
    tests = comparison.tests.query("model == 'alone' and against == 'with-x' and horizon == 1")
    assert len(tests) == 3
    assert (tests["p_value"] < 0.01).all()
    assert "evidence" not in " ".join(comparison.scores)


def test_a_run_keeps_its_own_scores_and_its_naive_benchmark(runs):
    plain = smc2mpi.compare(runs / "with-x")
    expected = pd.concat([plain.scores, plain.benchmark]).query("series == 'y'")
    scores = smc2mpi.compare(runs / "with-x", target="y").scores.query("model != '(AR)'")
    expected = expected.sort_values("horizon", kind="stable")
    np.testing.assert_allclose(scores[["rmse", "crps"]], expected[["median_rmse", "crps"]])


@pytest.mark.parametrize("release", ["first", "latest"])
def test_the_pool_weighs_only_first_releases_that_were_out(replays, release):
    comparison = smc2mpi.compare(*replays, target="output", release=release, start="2008-03")
    past = smc2mpi.compare(*replays, target="output").forecasts.query("noisy == 0")
    log_scores = past.pivot(index=[*KEYS, "horizon"], columns="model", values="log_score")
    gains = (log_scores["all"] - log_scores["no-prices"]).reset_index(name="gain")

    weights = comparison.weights.query("model == 'all'")
    assert weights["weight"].nunique() > 5
    for row in weights.itertuples():
        # A month's output comes out in the next month's vintage.
        known = gains[(gains["horizon"] == row.horizon) & (gains["date"] < row.vintage)]
        assert row.weight == pytest.approx(1 / (1 + np.exp(-known["gain"].sum())))

    pits = comparison.forecasts.pivot(index=KEYS, columns="model", values="pit")
    share = weights.set_index(KEYS)["weight"]
    np.testing.assert_allclose(
        pits["(pool)"], share * pits["all"] + (1 - share) * pits["no-prices"]
    )


def test_the_autoregression_is_that_of_statsmodels():
    shocks = np.random.default_rng(1).normal(size=200)
    values = np.zeros(200)
    for t in range(2, 200):
        values[t] = 1 + 0.3 * values[t - 1] + 0.5 * values[t - 2] + shocks[t]

    lags = ar_select_order(values, 13, "bic").ar_lags
    fitted = AutoReg(values, lags, hold_back=13).fit()
    expected = fitted.get_prediction(200, 203)
    ours = benchmarks._autoregression(values, 4)
    np.testing.assert_allclose(ours.means, expected.predicted_mean)
    np.testing.assert_allclose(ours.deviations, expected.se_mean * np.sqrt(187 / (186 - len(lags))))


def test_no_change_repeats_the_last_value_of_each_vintage(replays):
    forecasts = smc2mpi.compare(replays[0], target="GDP").forecasts.query("model == '(naive)'")
    for row in forecasts.itertuples():
        growth = 400 * np.log(vintages.snapshot(row.vintage)["GDP"]).diff()
        assert row.q50 == pytest.approx(growth.iloc[-1])


def outside_forecasts(replay, units):
    """Wide forecasts that are 1, 2 or 3 too high, and only of 2008."""
    scores = smc2mpi.load(replay).realtime_scores(units=units).query("series == 'GDP'")
    first = scores.groupby("date")["outcome"].first()["2008Q1":]
    table = {"first": first, "bank_m3": first + 1, "poll_h0": first + 2, "poll_h1": first + 3}
    return pd.DataFrame(table | {"note": 0}).rename_axis("quarter").reset_index()


def test_outsiders_are_scored_on_the_same_dates_and_horizons(replays):
    wide = outside_forecasts(replays[0], "annualised")
    comparison = smc2mpi.compare(replays[0], target="GDP", units="annualised", outside=wide)
    scores = comparison.scores.query("model in ['bank', 'poll']")
    assert scores[["model", "horizon", "forecasts"]].to_numpy().tolist() == [
        ["bank", 0, 3],
        ["poll", 1, 3],
        ["poll", 4, 4],
    ]
    np.testing.assert_allclose(scores["rmse"], [1, 2, 3])
    ours = comparison.forecasts.query("model == 'all' and horizon == 0 and date >= '2008Q1'")
    assert scores["relative_rmse"].iloc[0] == pytest.approx(
        (ours["median_error"] ** 2).mean() ** -0.5
    )
    assert any("left out: note" in note for note in comparison.notes)
    assert not any("other units" in text for text in comparison.warnings)

    long = pd.DataFrame({"forecaster": "desk", "vintage": ["2008-02-20", "2008-02-01"]})
    long = long.assign(date="2008Q1", value=[wide["first"][0] - 0.5, 99])
    scores = smc2mpi.compare(replays[0], target="GDP", units="annualised", outside=long).scores
    assert scores.query("model == 'desk'")[["horizon", "rmse"]].to_numpy().tolist() == [
        [1, pytest.approx(0.5)]
    ]


def test_outsiders_in_other_units_bring_a_warning(replays):
    comparison = smc2mpi.compare(
        replays[0], target="GDP", outside=outside_forecasts(replays[0], "yoy")
    )
    assert "seem to be in other units" in comparison.summary()


def test_a_dummy_is_named_beside_the_scores(tmp_path, replays):
    dummy = {"data.exogenous": [{"name": "strike", "dates": ["2003-01", "2007-11"]}]}
    vintages.replay(tmp_path / "dummy", end="2008-01", overrides=dummy)
    comparison = smc2mpi.compare(replays[0], tmp_path / "dummy", target="output")
    assert "looks ahead by" in comparison.summary()
    labels = pd.read_csv(comparison.write(tmp_path)[0]).groupby("model")["looks_ahead_by"].first()
    assert labels.dropna().to_dict() == {"dummy": "strike", "(pool)": "strike"}


def test_the_commands_write_tables_and_pictures(replays, tmp_path, capsys):
    outside_forecasts(replays[0], "annualised").to_csv(tmp_path / "others.csv", index=False)
    options = ["--units", "annualised", "--outside", tmp_path / "others.csv", "--out", tmp_path]
    for words in (["compare", "--target", "GDP", "--release", "2"], ["report"]):
        assert not cli.main([*words, *map(str, [*replays, *options])], standalone_mode=False)

    assert "against the second release" in " ".join(capsys.readouterr().out.split())
    made = {path.name for path in tmp_path.iterdir()}
    assert {"target_scores.csv", "target_tests.csv", "accuracy.png", "nowcasts.png"} <= made
    assert "Cannot compare" not in (tmp_path / "report.html").read_text()


def test_refusals(runs, replays, tmp_path):
    def refused(message, *folders, **options):
        with pytest.raises(smc2mpi.InputError, match=message):
            smc2mpi.compare(*folders, **options)

    refused("no-prices has no series 'prices'", *replays, target="prices")
    refused("Name it as the target", replays[0], units="yoy")
    refused("are for a replay", runs, target="y", release="latest")
    refused("No scored forecast is of a date", replays[0], target="GDP", start="2015")
    refused("holds a fit", tiny_job.finished("fit"), target="y1")
    refused("needs the columns forecaster", replays[0], target="GDP", outside=vintages.changes())

    rescaled = {"data.series": [vintages.SERIES[0] | {"scale": 10}]}
    vintages.replay(tmp_path / "scale", end="2007-11", overrides=rescaled)
    refused("its scale is 100.0 against 10.0", replays[0], tmp_path / "scale", target="output")

    other = vintages.changes()
    other.loc[other["date"] == "2007-11", "value"] += 0.5
    vintages.replay(tmp_path / "data", other, end="2007-11")
    refused("its outcome for 2007-11 is", replays[0], tmp_path / "data", target="output")
