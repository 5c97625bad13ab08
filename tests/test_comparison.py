import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import smc2mpi
from smc2mpi import InputError
from smc2mpi.analysis.comparison.diebold_mariano import diebold_mariano
from smc2mpi.analysis.comparison.notes import spread_warnings
from tests.analysis.tiny_runs import fit, frame, run

ALTERNATIVES = {"p1": {}, "swapped": {"model": {"lags": 2, "order": ["prices", "gdp"]}}}


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    return run(tmp_path_factory.mktemp("job"), {"alternatives": ALTERNATIVES, "seeds": [1, 2]})


@pytest.fixture(scope="module")
def pair(job):
    return smc2mpi.compare(job / "p1-seed1", job / "swapped-seed1")


def read(folder, name="evidence.csv", index="date"):
    return pd.read_csv(folder / name, index_col=index)


def test_bayes_factors_and_probabilities_follow_from_the_evidence_files(job, pair):
    best, other = (read(job / name) for name in pair.table.index)
    gap = other["log_evidence"] - best["log_evidence"]
    assert gap.iloc[-1] < 0
    found = pair.by_date[pair.by_date["model"] == pair.table.index[1]].set_index("date")
    assert list(found.index) == list(other.index)
    assert np.allclose(found["log_predictive"], other["log_predictive"])
    assert np.allclose(found["log_bayes_factor"], gap)
    assert np.allclose(found["probability"], special.expit(gap))
    variance = best["std_error"] ** 2 + other["std_error"] ** 2
    assert np.allclose(found["bayes_factor_error"] ** 2, variance)
    assert "same seed share random numbers" in " ".join(pair.notes)


def test_seeds_are_pooled_and_their_spread_is_shown(job):
    comparison = smc2mpi.compare(job)
    assert sorted(comparison.table.index) == ["p1", "swapped"]
    finals = pd.DataFrame([read(job / f"p1-seed{seed}").iloc[-1] for seed in (1, 2)])
    evidences, row = np.exp(finals["log_evidence"]), comparison.table.loc["p1"]
    assert row["runs"] == 2
    assert row["log_evidence"] == pytest.approx(np.log(evidences.mean()))
    deviation_of_mean = np.sqrt(((evidences * finals["std_error"]) ** 2).sum()) / 2
    assert row["std_error"] == pytest.approx(deviation_of_mean / evidences.mean())
    assert row["spread"] == pytest.approx(finals["log_evidence"].std())
    assert f"{row['spread']:.2f}" in comparison.summary()


def test_seeds_that_disagree_are_warned_about():
    table = pd.DataFrame({"runs": 8, "run_error": 0.3, "spread": [0.35, 0.9]}, ["fine", "wild"])
    assert [text.split(":")[0] for text in spread_warnings(table)] == ["wild"]


def test_a_copy_is_no_replicate(job, tmp_path):
    shutil.copytree(job / "p1-seed1", tmp_path / "p1-seed1")
    comparison = smc2mpi.compare(job / "p1-seed1", tmp_path, job / "p1-seed1")
    assert comparison.table["runs"].tolist() == [1]
    assert "is left out" in comparison.notes[-1]


def test_only_a_small_difference_is_called_noise(job, tmp_path):
    twin = run(tmp_path / "twin", {"forecast.horizon": 0})  # the same evidence, bit for bit
    absurd = run(tmp_path / "absurd", {"prior.rho1": 1e-6, "prior.persistence": {"gdp": -3.0}})
    comparison = smc2mpi.compare(job / "p1-seed1", twin, absurd)
    assert comparison.table["within_noise"].tolist() == [False, True, False]
    text = " ".join(comparison.summary().split())
    assert "over twin, 0.00" in text and "within the noise" in text
    assert "counted twice" in text and "leave out twin" in text
    assert set(comparison.scores["model"]) == {"p1-seed1", "absurd", "(average)"}


def test_a_model_is_not_tested_against_itself(job, tmp_path):
    twin = run(tmp_path / "twin", {"seed": 5, "forecast.draws": 300})
    tests = smc2mpi.compare(job / "p1-seed1", twin).tests.query("horizon == 1")
    assert tests["p_value"].notna().equals(tests["against"] == "(naive)")

    tests = smc2mpi.compare(job / "p1-seed1", twin, job / "swapped-seed1").tests
    untested = tests[tests["p_value"].isna()]
    assert {*untested["model"], *untested["against"]} == {"p1-seed1", "twin"}


def test_the_runs_warnings_are_passed_on(job, tmp_path):
    short = run(tmp_path / "short", {"smc.chain_length": 10})
    own, passed = smc2mpi.load(short).warnings, smc2mpi.compare(job / "p1-seed1", short).warnings
    assert own and all(any(w.endswith(text) for w in passed) for text in own)


def test_the_average_weighs_by_the_evidence_up_to_each_origin(job):
    cell, names = ["origin", "horizon", "series"], sorted(p.name for p in job.glob("*-seed*"))[:3]
    average = smc2mpi.compare(*(job / name for name in names)).average.set_index(cell).dropna()
    origins = average.index.get_level_values("origin")
    scores = [read(job / name, "scores.csv", cell).loc[average.index] for name in names]
    logs = [read(job / name)["log_evidence"].reindex(origins, fill_value=0) for name in names]
    weights = np.exp(logs) * np.array([[0.25], [0.25], [0.5]])  # two seeds of p1, one of swapped
    weights /= weights.sum(axis=0)
    assert len(average) == 2 * (15 + 14 + 13)
    assert np.allclose(average["pit"], (weights * [s["pit"] for s in scores]).sum(axis=0))
    densities = np.exp([s["log_score"] for s in scores])
    assert np.allclose(average["log_score"], np.log((weights * densities).sum(axis=0)))
    medians = [read(job / n, "predictive.csv", cell).loc[average.index, "q50"] for n in names]
    assert average["q50"].between(np.min(medians, 0) - 1e-6, np.max(medians, 0) + 1e-6).all()


def test_score_summaries_follow_from_the_score_files(job, pair):
    rows = read(job / "swapped-seed1", "scores.csv").query("series == 'gdp' and horizon == 2")
    found = pair.scores.set_index(["model", "series", "horizon"]).loc["swapped-seed1", "gdp", 2]
    expected = {
        "forecasts": 14,
        "log_score": rows["log_score"].mean(),
        "crps": rows["crps"].mean(),
        **{f"coverage_{n}": rows[f"in_{n}"].mean() for n in (50, 68, 90)},
        "median_mae": rows["median_error"].abs().mean(),
        "median_rmse": np.sqrt((rows["median_error"] ** 2).mean()),
        "pit_mean": rows["pit"].mean(),
        "pit_distance": stats.kstest(rows["pit"], "uniform").statistic,
        "noisy": 0,
    }
    assert found.to_dict() == pytest.approx(expected)


def test_runs_with_other_horizons_or_none_compare(job, tmp_path):
    short = run(tmp_path / "short", {"forecast.horizon": 1, "model.volatility": "constant"})
    comparison = smc2mpi.compare(job / "p1-seed1", short)
    assert set(comparison.average["horizon"]) == {1}
    reach = comparison.scores.groupby("model")["horizon"].max().to_dict()
    assert reach == {"p1-seed1": 3, "short": 1, "(average)": 1}
    silent = run(tmp_path / "silent", {"forecast.horizon": 0, "seeds": [1, 2]})
    comparison = smc2mpi.compare(silent)
    assert list(comparison.table.index) == ["silent"] and "± " in comparison.summary()
    assert [len(pd.read_csv(path)) for path in comparison.write(tmp_path)] == [15, 0, 0]
    assert all(pd.read_csv(path).empty for path in comparison.write(tmp_path, tests=True)[3:])


def test_orderings_compare_at_a_ragged_edge(tmp_path):
    data = frame()
    data.iloc[-1, 1] = data.iloc[30] = np.nan
    comparison = smc2mpi.compare(run(tmp_path, {"alternatives": ALTERNATIVES}, data))
    assert comparison.by_date.groupby("date")["probability"].sum().tolist() == pytest.approx(
        [1] * 15
    )
    unscored = comparison.average.query("date <= '2003-04' and outcome.isna()")
    assert set(unscored["date"] + unscored["series"]) == {
        "2002-07gdp",
        "2002-07prices",
        "2003-04prices",
    }


def test_lags_compare_from_the_prior_once_their_dates_are_aligned(tmp_path):
    keys = {"smc.train_end": "none", "prior.calibration_end": "2001-06", "data.end": "2001-08"}
    two = run(tmp_path / "two", keys | {"model.lags": 2})
    with pytest.raises(InputError, match=r"2000-03 to 2001-08 against 2000-02.*data\.start"):
        smc2mpi.compare(two, run(tmp_path / "early", keys))
    one = run(tmp_path / "one", keys | {"data.start": "2000-02"})
    comparison = smc2mpi.compare(two, one)
    assert comparison.by_date["date"][0] == comparison.average["date"][0] == "2000-03"
    assert "Diebold" in comparison.summary()  # though the benchmark has almost no history


def changed(row):
    data = frame()
    data.iloc[row, 0] += 0.1
    return data


@pytest.mark.parametrize(
    ("keys", "data", "message"),
    [
        ({}, changed(5), "'gdp' at 2000-06 is"),
        ({"data.series": ["gdp"]}, None, "only one has the series 'prices'"),
        ({"data.transform": "diff"}, None, "transformation of 'gdp' is none against diff"),
        ({"data.end": "2002-06"}, None, "dates are 2000-01 to 2003-04 .* against .* 2002-06"),
        ({"smc.train_end": "2003-01"}, None, "evaluation dates are 2002-02 .* against 2003-02"),
    ],
)
def test_other_observations_are_refused_by_name(job, tmp_path, keys, data, message):
    with pytest.raises(InputError, match=f"Cannot compare p1-seed1 with other: .*{message}"):
        smc2mpi.compare(job / "p1-seed1", run(tmp_path / "other", keys, data))


def test_vintages_must_agree_but_not_their_sources(job, tmp_path):
    def updated(name, first, release, lags=1):
        folder = run(tmp_path / name, {"model.lags": lags}, first[:35])
        smc2mpi.update(folder, release, quiet=True)
        return folder

    frame().rename_axis("date").to_csv(tmp_path / "release.csv")
    revised = updated("revised", changed(5), frame())
    alike = updated("alike", changed(5), tmp_path / "release.csv", lags=2)
    assert set(smc2mpi.compare(revised, alike).by_date["vintage"]) == {0, 1}
    assert (
        len(smc2mpi.compare(job / "swapped-seed1", updated("grown", frame(), frame())).table) == 2
    )
    with pytest.raises(InputError, match="vintages begin at 2002-02, 2002-12 against 2002-02"):
        smc2mpi.compare(revised, job / "p1-seed1")
    with pytest.raises(InputError, match="vintage 0, from 2002-02, held other data"):
        smc2mpi.compare(revised, updated("unlike", changed(6), frame()))


def test_fits_and_unfinished_runs_are_refused(job, tmp_path):
    with pytest.raises(InputError, match="holds a fit"):
        smc2mpi.compare(job, fit(tmp_path / "fit"))
    copy = shutil.copytree(job, tmp_path / "job")
    for lost in ("results.h5", "checkpoint*.h5"):
        for path in (copy / "p1-seed2").glob(lost):
            path.unlink()
        with pytest.raises(InputError, match="p1-seed2 is not finished"):
            smc2mpi.compare(copy)
    with pytest.raises(InputError, match="at least one folder"):
        smc2mpi.compare()


def test_a_window_confines_the_evidence_the_scores_and_the_tests(job):
    names = ["p1-seed1", "swapped-seed1"]
    window = smc2mpi.compare(*(job / name for name in names), start="2002-05", end="2003-02")
    one, other = window.table.index
    evidence = read(job / one)["log_evidence"]
    gained = evidence["2003-02"] - evidence["2002-04"]
    assert window.table.at[one, "log_evidence"] == pytest.approx(gained)
    assert set(window.scores["forecasts"]) == set(window.benchmark["forecasts"]) == {10}
    assert window.plot().axes[0].lines[0].get_xdata()[[0, -1]].tolist() == [28, 37]
    tests = window.tests.set_index(["model", "against", "series", "horizon", "score"])
    ours, theirs = (
        read(job / name, "scores.csv", ["horizon", "series", "date"]).sort_index().loc[1]
        for name in (one, other)
    )
    gaps = (ours[["log_score", "crps"]] - theirs).unstack("series")["2002-05":"2003-02"]
    noise = np.hypot(*window.table["std_error"]) / 10
    mean_crps = (ours["crps"] + theirs["crps"])["prices"]["2002-05":"2003-02"].mean() / 2
    for series, score, gap, unit in [
        ("prices", "crps", gaps["crps", "prices"], mean_crps),
        ("(all)", "log_score", gaps["log_score"].mean(axis=1), 1),
    ]:
        expected = diebold_mariano(gap.to_numpy(), 1, noise * unit)
        assert tests.loc[one, other, series, 1, score].tolist() == pytest.approx(expected)
    means = pd.concat([window.scores, window.benchmark]).query("series == 'gdp' and horizon == 3")
    lead = means.set_index("model")["crps"].pipe(lambda crps: crps[one] - crps["(naive)"])
    assert tests.at[(one, "(naive)", "gdp", 3, "crps"), "difference"] == pytest.approx(lead)
    assert f"{one} against (naive)" in window.summary() and "2002-05 to 2003-02" in window.summary()


@pytest.mark.parametrize(
    ("window", "message"),
    [
        (
            {"start": "2002-01"},
            "start: 2002-01 is outside the evaluation dates, 2002-02 to 2003-04",
        ),
        ({"end": "2003-05"}, "end: 2003-05 is outside"),
        ({"start": "2003-01", "end": "2002-06"}, "before the start"),
        ({"start": "lately"}, "not a date"),
    ],
)
def test_a_bad_window_is_refused(job, window, message):
    with pytest.raises(InputError, match=message):
        smc2mpi.compare(job / "p1-seed1", **window)
