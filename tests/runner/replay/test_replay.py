"""A replay uses nothing from later vintages, loses no work, and copes with odd releases."""

import shutil

import numpy as np
import pandas as pd
import pytest

import smc2mpi
from tests.support import launch, tiny_job, vintages
from tests.support.monte_carlo import assert_agree, average

BANDS = ["q05", "q16", "q25", "q50", "q75", "q84", "q95"]


def assert_identical(folder):
    tiny_job.assert_identical(folder, vintages.finished())
    for name in ("realtime.csv", "realtime_scores.csv"):
        assert (folder / name).read_bytes() == (vintages.finished() / name).read_bytes()


def first_dates(results, vintage):
    rows = results.realtime.query("vintage == @vintage")
    return rows.groupby("series")["date"].first().to_dict()


def with_rows(changes, rows):
    """The table with some (series, date, vintage, value) in place of any that it has for them."""
    table = pd.concat([changes, pd.DataFrame(rows, columns=changes.columns)])
    return table.drop_duplicates(["series", "date", "vintage"], keep="last")


def test_each_vintage_is_forecast_from_its_own_ragged_edge():
    results = smc2mpi.load(vintages.finished())
    table = pd.read_csv(vintages.finished() / "realtime.csv")
    assert list(table) == ["vintage", "series", "date", *BANDS]
    assert list(table["vintage"].unique()) == list(
        map(str, pd.period_range("2007-10", "2008-09", freq="M"))
    )
    assert (np.diff(table[BANDS]) > 0).all()
    assert first_dates(results, "2007-12") == {
        "output": "2007-12",
        "prices": "2007-11",
        "GDP": "2007Q4",
    }
    assert first_dates(results, "2008-01") == {
        "output": "2008-01",
        "prices": "2007-12",
        "GDP": "2008Q1",
    }


def test_spoiling_later_vintages_changes_no_earlier_bit(tmp_path):
    changes = vintages.changes()
    is_later = changes["vintage"] > "2008-01"
    changes.loc[is_later, "value"] *= np.random.default_rng(0).uniform(0.99, 1.01, is_later.sum())
    # The next vintage also holds a series still in old history. A later one has a level below 0.
    months = list(map(str, pd.period_range("2001-01", "2006-12", freq="M")))
    rows = [("output", month, "2008-02", 100.0 + i // 12) for i, month in enumerate(months)]
    changes = with_rows(changes, [*rows, ("GDP", "2008-04", "2009-06", -1.0)])

    spoiled = vintages.replay(tmp_path, changes, end="2008-02").realtime
    sound = smc2mpi.load(vintages.finished()).realtime
    pd.testing.assert_frame_equal(
        *(own.query("vintage <= '2008-01'") for own in (spoiled, sound)), check_exact=True
    )
    assert not np.isin(spoiled.query("vintage == '2008-02'")["q50"], sound["q50"]).any()


def test_added_vintages_are_taken_up_to_the_same_bits(tmp_path):
    vintages.replay(tmp_path, vintages.changes(last="2008-04"), end=None)
    vintages.replay(tmp_path)
    assert_identical(tmp_path)


def test_stops_anywhere_lose_nothing(tmp_path, monkeypatch):
    resumed_from = tiny_job.with_stops(lambda: vintages.replay(tmp_path), monkeypatch, every=5)
    assert {"crossing" in tree["resume"] for tree in resumed_from} == {True, False}
    assert len({len(tree["realtime"]["vintages"]) for tree in resumed_from}) > 5
    assert_identical(tmp_path)


def test_the_folder_serves_as_a_run_does_and_keeps_no_posterior_for_each_vintage():
    folder = vintages.finished()
    results = smc2mpi.load(folder)
    assert results.kind == "replay"
    assert "Real time: 12 vintages, 2007-10 to 2008-09" in results.summary()
    assert results.forecast(draws=50).quantiles["date"].iloc[0] == "2008-08"
    assert set(results.news()["kind"]) >= {"release", "revision"}
    kept = {path.name.split("-")[0] for path in folder.glob("*.h5")}
    assert kept <= {"results.h5", "round", "vintages.h5", "checkpoint.h5", "checkpoint.previous.h5"}
    assert len(list(folder.glob("round-*"))) == 1


def test_late_series_withdrawn_history_and_skipped_releases_are_ordinary(tmp_path):
    changes = vintages.changes()
    # Prices first appear in December. The GDP of January comes in February.
    changes.loc[(changes["series"] == "prices") & (changes["vintage"] < "2007-12"), "vintage"] = (
        "2007-12"
    )
    changes.loc[(changes["series"] == "GDP") & (changes["vintage"] == "2008-01"), "vintage"] = (
        "2008-02"
    )
    changes = changes.drop_duplicates(["series", "date", "vintage"], keep="last")
    # In February output loses its first years and its last month, until the rebasing.
    lost = [*pd.period_range("2000-01", "2003-06", freq="M"), "2007-12", "2008-01"]
    changes = with_rows(changes, [("output", str(month), "2008-02", np.nan) for month in lost])

    keys = {"model.order": ["prices", "output", "GDP"], "prior.scales": {"prices": 4.0}}
    results = vintages.replay(tmp_path, changes, start="2007-10", end="2008-04", overrides=keys)
    assert set(first_dates(results, "2007-11")) == {"output", "GDP"}
    assert first_dates(results, "2007-12")["prices"] == "2007-11"
    assert first_dates(results, "2008-01")["GDP"] == "2007Q4"
    assert first_dates(results, "2008-02")["output"] == "2007-12"

    scores = results.realtime_scores()
    assert scores["median_error"].abs().max() < 12  # The rebasing moves output by 22.
    backcast = scores.query("series == 'GDP' and vintage == '2008-01' and date == '2007Q4'")
    assert list(backcast["horizon"]) == [-1]
    assert scores.query("series == 'output' and vintage == '2008-02' and date == '2007-12'").empty


def test_vintages_days_apart_and_those_that_change_nothing(tmp_path):
    changes = vintages.changes(last="2008-01")
    day_of_series = {"output": "-15", "prices": "-10", "GDP": "-28"}
    changes["vintage"] += changes["series"].map(day_of_series)
    changes = with_rows(changes, [("other", "2007-10", "2007-11-20", 1.0)])

    results = vintages.replay(tmp_path, changes, end="2007-12")
    by_vintage = {
        label: own[BANDS].to_numpy() for label, own in results.realtime.groupby("vintage")
    }
    assert list(by_vintage)[:5] == [
        "2007-10-28",
        "2007-11-10",
        "2007-11-15",
        "2007-11-20",
        "2007-11-28",
    ]
    np.testing.assert_array_equal(by_vintage["2007-11-20"], by_vintage["2007-11-15"])
    judged = smc2mpi.compare(tmp_path, target="GDP").forecasts.query("date == '2007Q4'")
    assert list(judged["vintage"].unique()) == ["2007-10-28", "2007-11-28", "2007-12-28"]


def test_a_bad_vintage_is_named_and_the_earlier_work_stays(tmp_path, monkeypatch):
    monkeypatch.setenv("SMC2MPI_CHECKPOINT_SECONDS", "0")
    spoiled = with_rows(vintages.changes(), [("prices", "2005-01", "2008-01", -1.0)])
    with pytest.raises(smc2mpi.InputError, match="Vintage 2008-01: 'prices' is -1 at 2005-01"):
        vintages.replay(tmp_path, spoiled)
    assert "2007-11" in set(pd.read_csv(tmp_path / "realtime.csv")["vintage"])

    monkeypatch.delenv("SMC2MPI_CHECKPOINT_SECONDS")
    vintages.replay(tmp_path)
    assert_identical(tmp_path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "2007-11"}, "has the vintage 2007-10 where this replay has 2007-11"),
        ({"start": "2030"}, "There is no vintage from 2030"),
        ({"start": "soon"}, "--from: 'soon' is not a date"),
        ({"overrides": {"model.lags": 1}}, "model.lags is 1 against 2"),
        ({"overrides": {"data.start": "2002-01"}}, "other series, transformations or dates"),
        (
            {"data": with_rows(vintages.changes(), [("prices", "2005-01", "2008-01", 1.0)])},
            "The vintage 2008-01 has changed",
        ),
    ],
)
def test_a_folder_of_another_replay_is_refused_and_left_alone(tmp_path, options, message):
    folder = shutil.copytree(vintages.finished(), tmp_path / "copy")
    before = tiny_job.contents(folder)
    with pytest.raises(smc2mpi.InputError, match=message):
        vintages.replay(folder, **options)
    assert tiny_job.contents(folder) == before


def test_update_and_run_are_refused_there(tmp_path):
    folder = shutil.copytree(vintages.finished(), tmp_path / "copy")
    with pytest.raises(smc2mpi.InputError, match="repeat the `replay` command"):
        smc2mpi.update(folder, tiny_job.file("data.csv"))
    with pytest.raises(smc2mpi.InputError, match="holds a replay"):
        tiny_job.work("run", folder)


@pytest.mark.long
def test_ranks_that_are_killed_resume_to_the_same_bits(tmp_path):
    arguments = [*vintages.arguments(), "--out", tmp_path / "out"]
    forecasts = tmp_path / "out/realtime.csv"
    with launch.started(arguments, ranks=2, env={"SMC2MPI_CHECKPOINT_SECONDS": "0"}) as process:
        launch.wait_until(
            lambda: forecasts.exists() and "\n2008-02" in forecasts.read_text(), process
        )
        launch.kill(launch.rank_processes(process))
        launch.ended(process)
    assert smc2mpi.status(tmp_path / "out")[0].state == "killed"

    done = launch.call(arguments, ranks=3)
    assert done.returncode == 0, done
    assert "Resuming at the vintage 2008-" in done.stderr
    assert_identical(tmp_path / "out")


@pytest.mark.long
def test_after_a_rebasing_the_nowcasts_are_those_of_a_fit_to_that_vintage(tmp_path):
    """The fit has the same priors, and shares no code with the carrying or the forecasts."""
    changes = vintages.changes(first="2008-01", last=vintages.REBASED)
    changes.to_csv(tmp_path / "v.csv", index=False)
    job = vintages.JOB | {"data.vintages": tmp_path / "v.csv", "seeds": list(range(8))}
    sizes = {"smc.chains": 4, "smc.chain_length": 150, "smc.burn_in": 200, "forecast.draws": 1000}
    replays = smc2mpi.replay(job | sizes, tmp_path / "replays", quiet=True)

    constants = replays["seed0"].calibration.to_dict()
    sizes = {"mcmc": {"chains": 1, "burn_in": 300, "draws": 1500}, "prior": constants}
    fits = smc2mpi.fit(job | sizes, tmp_path / "fits", quiet=True)

    cells = [("output", "2008-03"), ("prices", "2008-02"), ("GDP", "2008Q1"), ("GDP", "2008Q2")]

    def bands(table):
        return (
            table.set_index(["series", "date"]).loc[cells, ["q16", "q50", "q84"]].to_numpy().ravel()
        )

    ours = [bands(own.realtime.query("vintage == @vintages.REBASED")) for own in replays.values()]
    expected = [bands(own.forecast(seed=i).quantiles) for i, own in enumerate(fits.values())]
    assert_agree(average(ours), average(expected))
