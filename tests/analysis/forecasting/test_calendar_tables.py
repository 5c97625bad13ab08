"""Calendar tables against plain pandas on the levels."""

import numpy as np
import pandas as pd
import pytest

from smc2mpi.analysis.forecasting.calendar_tables import in_periods
from smc2mpi.analysis.forecasting.forecasts import forecast
from smc2mpi.analysis.periods import dates_ahead
from smc2mpi.analysis.published import Paths, nowcast_dates
from smc2mpi.data.read import read_table
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings
from tests.analysis.known_models import make_table, random_draws
from tests.analysis.mixed_economy import draws_with_true_months, economy
from tests.analysis.test_units import every_transformation, read

pytestmark = pytest.mark.filterwarnings("error", "ignore::smc2mpi.Smc2mpiWarning")

ALIASES = {"month": "M", "quarter": "Q", "year": "Y"}
PER_YEAR = {"month": 12, "quarter": 4, "year": 1}
NOT_GROWING = ["none", "diff", "diff2"]


def by_pandas(levels, units, by):
    periods = pd.to_datetime(levels.index.astype(str), format="ISO8601").to_period(ALIASES[by])
    means = levels.groupby(periods.astype(str)).mean()
    if units == "yoy":
        return 100 * (means / means.shift(PER_YEAR[by]) - 1)
    if units == "annualised":
        return 100 * ((means / means.shift(1)) ** PER_YEAR[by] - 1)
    return means


def true_paths(frame, seen):
    """The one path that gives back `frame`, for the table of what is `seen` of it."""
    truth = read(frame).values
    table = read(seen)
    rows = len(table.values)
    missing = truth[:rows][np.isnan(table.values)][None]
    return Paths(truth[None, rows - nowcast_dates(table) :], missing, table)


def assert_like_pandas(paths, frame, by):
    for units in ("model", "levels", "yoy", "annualised"):
        shown = in_periods(paths, units, by)
        expected = by_pandas(read(frame).frame() if units == "model" else frame, units, by)
        if units != "model":
            expected[NOT_GROWING] = by_pandas(frame, "levels", by)[NOT_GROWING]
        np.testing.assert_allclose(shown.values[0], expected.loc[shown.dates], rtol=1e-7)
    return shown


@pytest.mark.parametrize("by", ["month", "quarter", "year"])
@pytest.mark.parametrize(
    ("rows", "gaps"), [(72, []), (73, [69]), (74, [59, 71, 72, 73]), (71, [50, 51])], ids=str
)
def test_every_transformation_through_gaps_and_a_ragged_edge(by, rows, gaps):
    frame = every_transformation(100, "M")
    seen = frame.iloc[:rows].copy()
    seen.iloc[gaps, 1:] = np.nan
    shown = assert_like_pandas(true_paths(frame, seen), frame, by)
    assert shown.dates[-1] == {"month": "2008-04", "quarter": "2008Q1", "year": "2007"}[by]


@pytest.mark.parametrize(("step", "rows"), [("W-FRI", 330), ("B", 1650), ("D", 2300)])
def test_weeks_and_days_count_in_the_period_of_their_date(step, rows):
    frame = every_transformation(rows, "D") ** 0.1
    frame.index = pd.date_range("2000-01-01", periods=rows, freq=step).astype(str)
    paths = true_paths(frame, frame.iloc[: rows * 3 // 4])
    for by in ALIASES:
        assert_like_pandas(paths, frame, by)


def test_levels_that_change_sign_have_their_plain_ratio():
    frame = every_transformation(84, "M")
    frame["dpct"] *= np.where(np.arange(84) % 17 < 6, -1, 1)
    shown = in_periods(true_paths(frame, frame.iloc[:62]), "yoy", "quarter")
    expected = by_pandas(frame, "yoy", "quarter").loc[shown.dates, "dpct"]
    assert (expected < -100).any()
    np.testing.assert_allclose(shown.values[0, :, -1], expected, rtol=1e-7)


def test_a_value_is_history_only_if_all_that_it_rests_on_is_published():
    frame = every_transformation(73, "M")[["none", "dlog"]]
    frame.loc["2004-10", "dlog"] = np.nan
    frame.loc["2005-12":, "none"] = np.nan
    table = read(frame)
    result = forecast(random_draws(table, 2, 20), table, units="yoy", by="quarter", horizon=1)
    bands = result.quantiles.set_index(["series", "date"])
    assert list(bands.loc["dlog"].index) == [
        "2004Q4",
        *(f"2005Q{q}" for q in range(1, 5)),
        "2006Q1",
    ]
    assert list(bands.loc["dlog", "horizon"]) == [-13, -10, -7, -4, -1, 2]
    assert list(bands.loc["none", "status"]) == [*["history"] * 4, "estimate", "forecast"]
    statuses = ["estimate", *["history"] * 3, "estimate", "forecast"]
    assert list(bands.loc["dlog", "status"]) == statuses
    assert list(bands["q05"] == bands["q95"]) == list(bands["status"] == "history")
    assert "'none' (2005Q4), 'dlog' (2004Q4, 2005Q4)" in " ".join(result.notes)


@pytest.mark.parametrize("transform", ["none", "log", "diff", "dlog"])
@pytest.mark.parametrize(("method", "span"), [("average", 3), ("last", 3), ("average", 12)])
def test_a_slow_series_is_averaged_over_its_published_values(transform, method, span):
    known = economy("2020-01", "2019-09", transform, method, span)
    draws = draws_with_true_months(known, 2, 3)
    levels = forecast(draws, known.table, units="levels", horizon="2021")
    path = levels.draws.sel(draw=1, series="gdp").to_series().dropna()
    joined = pd.concat([known.levels[:"2019-09"].rename(str), path])

    for by in ("quarter", "year"):
        own = "year" if span == 12 else by
        for units in ("levels", "yoy", "annualised"):
            result = levels.converted(units, by)
            dates = result.quantiles.query("series == 'gdp'")["date"]
            expected = by_pandas(joined, units if "log" in transform else "levels", own)
            found = result.draws.sel(draw=1, series="gdp").dropna("date")
            np.testing.assert_allclose(found, expected[dates], rtol=1e-9)
            assert dates.iloc[-1] == {"quarter": "2021Q4", "year": "2021"}[own]


def test_a_scenario_in_annualised_growth_holds_in_the_table():
    known = economy("2020-01", "2019-09")
    scenario = pd.DataFrame({"gdp": [-3.0, 2.0]}, ["2020Q1", "2020Q3"])
    result = forecast(
        draws_with_true_months(known, 2, 50),
        known.table,
        units="annualised",
        by="quarter",
        scenario=scenario,
        scenario_units="annualised",
    )
    found = result.draws.sel(series="gdp", date=["2020Q1", "2020Q3"])
    np.testing.assert_allclose(found, np.tile([-3, 2], (50, 1)), rtol=1e-7)


def test_a_part_of_a_period_is_never_given_for_the_whole():
    table = read(every_transformation(50, "M")[["dlog"]])  # from 2000-02 to 2004-02
    draws = random_draws(table, 1, 5)
    assert forecast(draws, table, by="year", horizon=11).draws["date"][-1] == "2005"
    cut = forecast(draws, table, horizon=11).converted("levels", "year")
    assert cut.draws["date"][-1] == "2004"
    assert "2005 is left out" in cut.notes[-1]

    short = read(every_transformation(20, "M")[["dlog"]].iloc[3:])  # from 2000-04
    draws = random_draws(short, 1, 5)
    assert list(forecast(draws, short, by="year", horizon=1).quantiles["date"]) == ["2001"]
    with pytest.raises(InputError, match=r"'dlog' for 2001.*longer history"):
        forecast(draws, short, by="year", units="yoy")


@pytest.mark.parametrize("units", ["levels", "yoy", "annualised"])
def test_paths_that_overflow_do_no_harm(units):
    table = read(every_transformation(40, "M"))
    draws = random_draws(table, 1, 401)
    draws.particles["Phi"][:] = 5
    result = forecast(draws, table, horizon=60, units=units, by="quarter")
    assert np.isinf(result.draws.values).any()
    assert not np.isnan(result.draws.values).any()


def test_a_horizon_is_a_count_or_a_date():
    table = make_table()  # to 2020-12
    horizons = [7, "7", "2021-07", "202107", "2021Q3", "2022", pd.Period("2021Q1"), 2022]
    assert [dates_ahead(horizon, table) for horizon in horizons] == [7, 7, 7, 7, 9, 24, 3, 2022]
    assert dates_ahead(pd.Timestamp("2021-02-15"), table) == 2
    assert dates_ahead("2021-07", table, "quarter") == 9
    assert dates_ahead("2022", make_table(frequency="Q")) == 8

    for horizon, words in [("2020", "not after"), ("soon", "not a date"), ("0", "1 or more")]:
        with pytest.raises(InputError, match=words):
            dates_ahead(horizon, table)


def test_periods_need_dates_that_are_no_longer():
    undated = read_table(DataSettings(), make_table().frame().reset_index(drop=True))
    assert dates_ahead("2021", undated) == 2021
    for table, by, words in [
        (undated, "year", "no dates"),
        (make_table(frequency="Y"), "quarter", "are annual"),
        (make_table(), "week", "must be one of"),
    ]:
        with pytest.raises(InputError, match=words):
            dates_ahead(4, table, by)
