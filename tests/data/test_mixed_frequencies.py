import numpy as np
import pandas as pd
import pytest

import smc2mpi
from smc2mpi.data.changes import describe_changes
from smc2mpi.data.read import read_release, read_table
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings
from smc2mpi.job.load import load_jobs
from smc2mpi.job.settings import Job
from smc2mpi.model.held import find_held
from tests.support.tables import assert_identical


def walk(name, periods, freq, start="2000-01-01"):
    rng = np.random.default_rng(list(name.encode()))
    index = pd.date_range(start, periods=periods, freq=freq)
    return pd.DataFrame({name: 100 + rng.normal(size=periods).cumsum()}, index=index)


MONTHLY = walk("a", 240, "MS").join(walk("b", 240, "MS"))
GDP = walk("gdp", 80, "QS")
GROWTH = {"name": "gdp", "transform": "dlog", "scale": 400}
DAILY = walk("rate", 700, "B", start="2000-01-12")  # to 17 September 2002


def table(*series, frame=MONTHLY, **keys):
    return read_table(DataSettings(series=list(series), **keys), frame)


def check(*series, frame=MONTHLY, **keys):
    job = {"model.lags": 2, "data.series": list(series)}
    return smc2mpi.check(job | keys, data=frame)


def known(table, name):
    return table.frame()[name].dropna()


def test_a_quarterly_series_stands_at_the_ends_of_its_quarters():
    found = table("a", GROWTH | {"path": GDP})
    assert found.aggregations == {"gdp": ("quarterly", "average")}
    assert found.calendar.label(0) == "2000-06"
    assert list(known(found, "gdp").index[:2]) == ["2000-06", "2000-09"]
    np.testing.assert_allclose(known(found, "gdp"), 400 * np.diff(np.log(GDP["gdp"])))


@pytest.mark.parametrize("month", [0, 1, 2])
@pytest.mark.parametrize("keys", [{}, {"frequency": "quarterly"}])
def test_a_quarterly_column_gives_the_same_in_whichever_month_it_stands(month, keys):
    frame = MONTHLY.join(GDP.shift(month, freq="MS"))
    assert_identical(table("a", GROWTH | keys, frame=frame), table("a", GROWTH | {"path": GDP}))


def test_a_path_is_relative_to_the_job_and_has_its_own_keys(tmp_path):
    MONTHLY.to_csv(tmp_path / "m.csv")
    GDP.to_csv(tmp_path / "q.csv", sep="|", decimal=",")
    (tmp_path / "job.toml").write_text(
        'model.lags = 1\n[data]\npath = "m.csv"\nseparator = ","\n'
        'series = ["a", {name = "gdp", path = "q.csv", decimal = ","}]'
    )
    found = read_table(load_jobs(tmp_path / "job.toml")[""].data)
    assert_identical(found, table("a", {"name": "gdp", "path": GDP}))


def test_a_job_is_stored_without_its_frames():
    series = [GROWTH | {"path": GDP["gdp"].rename(None)}]
    job = load_jobs({"model.lags": 1, "data.series": series})[""]
    assert read_table(job.data).calendar.frequency == "quarterly"
    assert Job.model_validate_json(job.model_dump_json()).data.series[0].path == "a DataFrame"


def test_a_quarter_is_not_used_before_it_is_over():
    found = table("a", "gdp", frame=MONTHLY.join(GDP), end="2010-05")
    assert known(found, "gdp").index[-1] == "2010-03"
    assert GDP["gdp"]["2010-04-01"] not in found.levels


def test_the_table_reaches_the_last_date_of_any_series_and_may_start_before_some():
    found = table("a", {"name": "gdp", "path": GDP[8:]}, frame=MONTHLY[:-5], start="2000-01")
    assert (found.calendar.label(0), found.calendar.labels[-1]) == ("2000-01", "2019-12")
    assert (known(found, "a").index[-1], known(found, "gdp").index[0]) == ("2019-07", "2002-03")


@pytest.mark.parametrize(("frame", "last"), [(MONTHLY["a"], "2001-12"), (GDP["gdp"], "2001Q4")])
def test_an_annual_series_goes_among_months_or_quarters(frame, last):
    debt = walk("debt", 20, "YS")
    entry = {"name": "debt", "transform": "diff", "aggregation": "last"}
    found = table(frame.name, entry | {"path": debt}, frame=frame)
    assert found.aggregations == {"debt": ("annual", "last")}
    assert known(found, "debt")[last] == debt["debt"].diff()["2001-01-01"]
    assert_identical(table(frame.name, entry, frame=frame.to_frame().join(debt)), found)


@pytest.mark.parametrize(("method", "first"), [("mean", "2000-02"), ("last", "2000-01")])
@pytest.mark.parametrize("source", [DAILY, walk("rate", 140, "W-SAT", start="2000-01-15")])
def test_days_and_weeks_are_brought_down_without_their_unfinished_months(source, method, first):
    found = table("a", {"name": "rate", "path": source, "aggregation": method})
    expected = source["rate"].resample("MS").agg(method)[first:"2002-08"]
    assert list(known(found, "rate").index) == list(expected.index.strftime("%Y-%m"))
    np.testing.assert_allclose(known(found, "rate"), expected)
    assert Table.from_tree(found.to_tree()).conversions == found.conversions != {}


def test_a_holiday_spoils_no_month_but_a_long_hole_does():
    daily = DAILY.drop(pd.Timestamp("2001-01-01")).drop(DAILY["2001-03-10":"2001-04-03"].index)
    months = known(table("a", {"name": "rate", "path": daily}), "rate")["2001-01":"2001-04"]
    assert list(months.index) == ["2001-01", "2001-02", "2001-04"]


def test_a_stated_frequency_is_the_models():
    entry = {"name": "a", "aggregation": "last"}
    found = table(entry, {"name": "gdp", "path": GDP}, frequency="quarterly")
    assert not found.aggregations
    np.testing.assert_array_equal(found.values[:, 0], MONTHLY["a"][2::3])


def test_a_sparse_column_that_a_job_could_always_take_keeps_its_gaps():
    frame = MONTHLY.join(GDP)
    keys = {"model.lags": 1, "prior.scales.gdp": 1.0, "prior.persistence.gdp": 1.0}
    as_gaps = check("a", "gdp", frame=frame, **keys)
    assert as_gaps.data["gdp"].first_valid_index() == "2000-01"
    assert "taken as monthly with gaps" in as_gaps.notes[0]

    overruled = check("a", {"name": "gdp", "frequency": "quarterly"}, frame=frame, **keys)
    assert overruled.data["gdp"].first_valid_index() == "2000-03"
    assert "'gdp' is quarterly, and taken as the average" in overruled.notes[0]


def test_a_column_that_turns_monthly_has_mere_gaps():
    frame = MONTHLY.assign(b=MONTHLY["b"].where((np.arange(240) % 3 == 0) | (np.arange(240) > 200)))
    assert not table("a", "b", frame=frame).aggregations


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({"name": "gdp", "path": GDP, "transform": "dlog2"}, "'gdp' is quarterly.*no weights"),
        ({"name": "b", "aggregation": "last"}, "'b' has the frequency of the model"),
        ({"name": "gdp", "path": GDP[:2]}, "'gdp' has too few values"),
        ({"name": "gdp", "path": GDP[:6]}, "'gdp' has too few values"),
        ({"name": "rate", "path": DAILY[:9]}, "'rate' has too few values"),
        ({"name": "gdp", "path": GDP.reset_index(drop=True)}, "'gdp' has no dates"),
        ({"name": "gdp", "path": -GDP, "transform": "log"}, "'gdp' is -[0-9.]+ at 2000Q1"),
        ({"name": "gdp", "path": GDP, "date_column": "x"}, "'gdp': the series' `date_column`"),
    ],
)
def test_a_bad_series_is_refused_by_name(entry, words):
    with pytest.raises(InputError, match=words):
        check("a", entry)


def test_relations_are_found_beside_a_slow_series_and_of_one():
    frame = MONTHLY.assign(c=MONTHLY["a"] + MONTHLY["b"])
    with pytest.raises(InputError, match="'c' is an exact combination of 'a', 'b'"):
        check({"name": "gdp", "path": GDP[:10]}, "a", "b", "c", frame=frame)
    with pytest.raises(InputError, match="'c' is an exact combination of 'a', 'b'"):
        check({"name": "c", "frequency": "quarterly"}, "a", "b", frame=frame)


def test_a_slow_series_is_held_at_its_own_frequency():
    rate = (4 * GDP).round() / 4
    rate.iloc[20:36] = 90.0
    found = table("a", {"name": "gdp", "path": rate})
    held = find_held(found, 1)
    assert held.resolution == 0.25
    assert (found.period_label(held.first, 1), found.period_label(held.last, 1)) == (
        "2005Q1",
        "2008Q4",
    )


def mixed(monthly, gdp, daily):
    series = ["a", GROWTH | {"path": gdp}, {"name": "rate", "path": daily}]
    settings = DataSettings(series=series, exogenous=["b"])
    stored = DataSettings.model_validate_json(settings.model_dump_json())
    return stored, read_table(settings, monthly)


EARLY = (MONTHLY[:30], GDP[:9], DAILY[:620])


@pytest.mark.parametrize("given", [[0], [1], [2], [2, 0, 1]])
def test_a_release_of_any_file_equals_one_reading_of_the_newest_of_each(given):
    newest = (MONTHLY[:33], GDP[:10], DAILY)
    settings, old = mixed(*EARLY)
    lines = []
    new = read_release(settings, old, [newest[i] for i in given], None, {}, lines.append)
    _, expected = mixed(*(newest[i] if i in given else EARLY[i] for i in range(3)))
    assert_identical(new, expected)
    assert new.exogenous.same_as(expected.exogenous)
    assert bool(lines) == (len(given) == 1)


def test_a_quarterly_file_is_no_release_of_the_monthly_series_that_it_also_has():
    settings, old = mixed(*EARLY)
    new = read_release(settings, old, GDP[:10].join(MONTHLY + 1), None, {})
    assert describe_changes(old, new) == ["gdp: 1 value filled in (2002Q2)."]


@pytest.mark.parametrize(
    ("sources", "words"),
    [
        ([GDP[4:]], "has 'gdp' from 2001Q1.*whole history"),
        ([GDP[:8]], "has 'gdp' from 2000Q1 to 2001Q4"),
        ([GDP, GDP + 1], "'gdp' is in more than one source"),
        ([MONTHLY, walk("other", 9, "QS")], "None of the run's series"),
        ([MONTHLY[["a"]], GDP], "no column 'b'.*new name"),
        ([MONTHLY.join(GDP.astype(str) + "x")], "'gdp' at 2000-01-01 is"),
        ([], "empty"),
    ],
)
def test_a_bad_release_of_one_file_is_refused(sources, words):
    with pytest.raises(InputError, match=words):
        read_release(*mixed(*EARLY), sources, None, {})
