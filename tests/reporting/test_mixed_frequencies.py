"""The tables, texts and figures of a monthly model with a quarterly series."""

import shutil

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import smc2mpi
from smc2mpi.analysis.comparison.diebold_mariano import diebold_mariano
from smc2mpi.record.notes import find_notes
from smc2mpi.record.problem import stored_problem
from smc2mpi.storage.draws import read_record
from tests.analysis import tiny_runs

GDP = {"name": "gdp", "transform": "dlog", "scale": 400}


@pytest.fixture(scope="module")
def economy(tmp_path_factory):
    """Months from 2000-01 to 2005-12, and quarters to 2005Q3."""
    folder = tmp_path_factory.mktemp("economy")
    smc2mpi.simulate(folder, economy=True, gdp=True, dates=72)
    return folder


def job(economy, keys=None):
    data = {
        "data.path": str(economy / "data.csv"),
        "data.series": [GDP | {"path": str(economy / "gdp.csv")}, "growth"],
        "smc.train_end": "2002-12",
        "forecast.horizon": 4,
    }
    return tiny_runs.job(data | (keys or {}))


@pytest.fixture(scope="module")
def runs(economy, tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    for lags in (1, 2):
        smc2mpi.run(job(economy, {"model.lags": lags}), folder / f"p{lags}", quiet=True)
    return folder


@pytest.fixture(scope="module")
def results(runs):
    return smc2mpi.load(runs / "p1")


@pytest.fixture(scope="module")
def published(economy):
    levels = pd.read_csv(economy / "gdp.csv", index_col="date")["gdp"]
    return 400 * np.log(levels).diff().dropna()


def test_forecasts_and_scores_name_the_quarter(results, published):
    from_november = results.predictive.query("series == 'gdp' and origin == '2003-11'")
    assert list(from_november["horizon"]) == [1, 4]
    assert list(from_november["date"]) == ["2003Q4", "2004Q1"]

    scores = results.scores.query("series == 'gdp'")
    np.testing.assert_allclose(scores["outcome"], published[scores["date"]])


def test_a_window_holds_the_quarters_that_end_in_it(runs):
    comparison = smc2mpi.compare(runs, start="2004-03", end="2004-11")
    counts = comparison.scores.query("horizon == 1").groupby("series")["forecasts"].unique()
    assert counts.map(list).to_dict() == {"gdp": [3], "growth": [9]}


def test_the_naive_forecast_is_the_last_published_quarter(runs, published):
    benchmark = smc2mpi.compare(runs, start="2005-03", end="2005-03").benchmark
    log_scores = benchmark.query("series == 'gdp'").set_index("horizon")["log_score"]
    for horizon, last_known, quarters in [(1, "2004Q4", 1), (3, "2004Q4", 1), (4, "2004Q3", 2)]:
        history = published[:last_known]
        deviation = np.sqrt((history.diff(quarters) ** 2).mean())
        expected = norm.logpdf(published["2005Q1"], history.iloc[-1], deviation)
        assert log_scores[horizon] == pytest.approx(expected)


def test_quarterly_forecasts_overlap_only_beyond_a_quarter(runs, monkeypatch):
    overlaps = {}

    def recording(differences, horizon, noise):
        test = diebold_mariano(differences, horizon, noise)
        overlaps[test.difference] = horizon
        return test

    monkeypatch.setattr("smc2mpi.analysis.comparison.diebold_mariano.diebold_mariano", recording)
    tests = smc2mpi.compare(runs).tests.query("model == 'p1' and against == '(naive)'")
    crps = tests.query("score == 'crps'")
    by_series = crps["difference"].map(overlaps).groupby(crps["series"]).agg(list)
    assert by_series.to_dict() == {
        "gdp": [1, 1, 1, 2],
        "growth": [1, 2, 3, 4],
        "(all)": [3, 3, 3, 6],
    }


def test_the_test_over_all_series_weighs_them_equally(runs):
    comparison = smc2mpi.compare(runs, start="2003-01", end="2003-12")
    model = comparison.scores.query("model == 'p1' and horizon == 1").set_index("series")["crps"]
    naive = comparison.benchmark.query("horizon == 1").set_index("series")["crps"]
    relative_differences = 2 * (model - naive) / (model + naive)

    tests = comparison.tests.set_index(["model", "against", "series", "horizon", "score"])
    overall = tests.at[("p1", "(naive)", "(all)", 1, "crps"), "difference"]
    assert overall == pytest.approx(relative_differences.mean())


def test_the_average_has_the_quarters_of_its_members(runs, results):
    keys = ["origin", "horizon", "date", "series"]
    average = smc2mpi.compare(runs).average
    pd.testing.assert_frame_equal(average[keys], results.predictive[keys])


def test_a_run_that_ignores_a_known_sum_is_not_ranked_against_one_that_uses_it(tmp_path):
    data = tiny_runs.frame().cumsum()
    data.loc["2002-06", "prices"] = np.nan
    tiny_runs.run(tmp_path / "new", {"data.transform": "diff"}, data)
    shutil.copytree(tmp_path / "new", tmp_path / "old")
    smc2mpi.compare(tmp_path)

    with h5py.File(tmp_path / "old" / "results.h5", "r+") as file:
        file["data"].attrs["uses_level_sums"] = 0
    with pytest.raises(smc2mpi.InputError, match=r"only one uses .* 'prices' .* 2002-07"):
        smc2mpi.compare(tmp_path)
    for name, is_older in ("new", False), ("old", True):
        notes = find_notes(stored_problem(read_record(tmp_path / name / "results.h5")))
        assert any("around the gaps in 'prices' give" in note for note in notes) == is_older


def test_check_says_how_the_quarterly_series_enters(economy):
    text = " ".join(str(smc2mpi.check(job(economy))).split())
    assert "5 latent months, with weights (1, 2, 3, 2, 1) / 9" in text
    assert "from 2000Q2 to 2005Q3" in text


def test_a_late_series_has_a_note_and_may_look_ahead():
    data = tiny_runs.frame()
    data.loc[:"2000-09", "prices"] = np.nan
    keys = {"data.start": "2000-01"}
    (note,) = smc2mpi.check(tiny_runs.job(keys), data=data).notes
    assert note.startswith("'prices' starts late, at 2000-10.")

    keys |= {"smc.train_end": "2000-09", "prior.calibration_end": "2002-01"}
    notes = smc2mpi.check(tiny_runs.job(keys), data=data).notes
    assert any("hold the value of 'prices' at 2000-10" in note for note in notes)


def test_the_summary_has_the_nowcast_and_no_latent_month(results):
    lines = [line.split() for line in results.summary().splitlines()]
    dates = [words[0] for words in lines if words[1:2] == ["gdp"] and words[0][0].isdigit()]
    assert dates == ["2005Q4", "2006Q1"]


def test_the_fan_chart_goes_by_quarter(results, published):
    (panel,) = results.plot("forecast", series="gdp").axes
    last_months = [results.data.index.get_loc(date) for date in ("2005-09", "2005-12")]
    median = next(line for line in panel.lines if line.get_xdata()[0] == last_months[0])
    assert list(median.get_xdata()[:2]) == last_months
    assert set(np.diff(median.get_xdata())) == {3}
    assert median.get_ydata()[0] == pytest.approx(published["2005Q3"])


def test_latent_months_are_drawn_with_the_published_quarters(results, published):
    (panel,) = results.plot("missing").axes
    segments = np.array(panel.collections[-1].get_segments())
    np.testing.assert_allclose(segments[:, 0, 1], published)
    np.testing.assert_allclose(segments[:, 1, 0] - segments[:, 0, 0], 3)


@pytest.mark.long
def test_the_report_has_the_nowcast_and_the_latent_months(runs, tmp_path):
    smc2mpi.report(runs, out=tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "The nowcast from 2005-12" in page
    assert "leaves out the" not in page.replace("log score leaves out the", "")
    assert (tmp_path / "latent.png").exists()


def test_gdp_changes_nothing_else_of_the_economy(economy, tmp_path):
    smc2mpi.simulate(tmp_path, economy=True, dates=72)
    assert (tmp_path / "data.csv").read_bytes() == (economy / "data.csv").read_bytes()
    assert not (tmp_path / "gdp.csv").exists()
    with pytest.raises(smc2mpi.InputError, match="only the economy"):
        smc2mpi.simulate(gdp=True)


def test_init_takes_its_dates_from_the_monthly_file(economy, tmp_path):
    files = [economy / "gdp.csv", economy / "data.csv"]
    out = tmp_path / "new" / "job.toml"
    data = smc2mpi.init(files, out, series=["gdp,growth"]).data
    assert list(data) == ["gdp", "growth"]
    assert data.index[-1] == "2005-12"
    pd.testing.assert_frame_equal(smc2mpi.check(out, only="recommended").data, data)

    by_default = smc2mpi.init(files, tmp_path / "default.toml").data
    assert list(by_default) == ["growth", "inflation", "unemployment", "gdp"]
    with pytest.raises(smc2mpi.InputError, match="none of the files has 'gpd'"):
        smc2mpi.init(files, tmp_path / "typo.toml", series=["growth", "gpd"])
