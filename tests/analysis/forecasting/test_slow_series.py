import numpy as np
import pandas as pd
import pytest

from smc2mpi.analysis.forecasting import futures
from smc2mpi.analysis.forecasting.forecasts import forecast
from smc2mpi.errors import InputError
from tests.analysis.known_models import make_table, random_draws
from tests.analysis.mixed_economy import SCALE, draws_with_true_months, economy

pytestmark = pytest.mark.filterwarnings("ignore::smc2mpi.Smc2mpiWarning")


@pytest.mark.parametrize("transform", ["none", "log", "diff", "dlog"])
@pytest.mark.parametrize("method", ["average", "last"])
@pytest.mark.parametrize(("span", "out_until"), [(3, "2020-06"), (12, "2019-12")])
def test_the_true_months_give_the_values_that_will_be_published(
    monkeypatch, transform, method, span, out_until
):
    world = economy("2021-01", out_until, transform, method, span)
    draws = draws_with_true_months(world, lags=1, count=1)
    future = world.months["2021-02":"2022-12"].to_numpy()[None]
    monkeypatch.setattr(futures, "simulate", lambda outlook, shocks: future)

    levels = world.levels
    transformed = np.log(levels) if "log" in transform else levels
    expected = {
        "model": SCALE * (transformed.diff() if transform in ("diff", "dlog") else transformed),
        "levels": levels,
        "yoy": 100 * levels.pct_change(12 // span) if "log" in transform else levels,
    }
    for units, values in expected.items():
        result = forecast(draws, world.table, horizon=23, units=units)
        path = result.draws.sel(series="gdp", draw=0).dropna("date")
        wanted = values[out_until:"2022-12"].iloc[1:]
        assert list(path.date) == list(wanted.index.astype(str))
        np.testing.assert_allclose(path, wanted)
        np.testing.assert_allclose(result.quantiles.query("series == 'gdp'").q50, wanted)


def test_a_quarter_is_labelled_as_one_and_its_horizon_counts_months():
    world = economy("2021-01", "2020-09")
    result = forecast(draws_with_true_months(world, 2, 5), world.table, horizon=6)
    gdp = result.quantiles.query("series == 'gdp'")
    assert list(gdp.date) == ["2020Q4", "2021Q1", "2021Q2"]
    assert list(gdp.horizon) == [-1, 2, 5]
    assert list(result.quantiles.query("series == 'x'").horizon) == list(range(-1, 7))
    assert "nowcasts for 'gdp' (2020Q4)" in result.notes[0]


@pytest.mark.parametrize("units", ["model", "levels", "yoy"])
def test_a_horizon_that_ends_no_period_says_which_would(units):
    world = economy("2021-01", "2020-12")
    result = forecast(draws_with_true_months(world, 2, 5), world.table, horizon=1, units=units)
    assert list(result.quantiles.series) == ["x", "z"]
    assert "For 2021Q1, raise the horizon to 2." in result.notes[0]


def test_a_ragged_edge_has_a_nowcast_at_each_of_its_dates():
    table = make_table(gaps=[(-3, 0), (-2, 0), (-1, 0), (-1, 2)])
    draws = random_draws(table, 2, 20)
    result = forecast(draws, table, horizon=1)
    assert list(result.draws.horizon) == [-2, -1, 0, 1]
    np.testing.assert_array_equal(result.draws[:, :3, 0], draws.missing[:, :3])
    assert (result.draws[:, :3, 1] == table.values[-3:, 1]).all()
    assert "'y0' (2020-10, 2020-11, 2020-12), 'y2' (2020-12)" in result.notes[0]


def test_a_discontinued_series_does_not_lengthen_the_nowcast():
    table = make_table(gaps=[(row, 1) for row in range(10, 30)])
    result = forecast(random_draws(table, 2, 5), table, horizon=1)
    assert list(result.draws.horizon) == [0, 1]


@pytest.mark.parametrize("shocks", [None, "x"])
@pytest.mark.parametrize("units", ["levels", "yoy"])
def test_a_condition_on_a_slow_series_is_on_its_published_value(units, shocks):
    world = economy("2021-01", "2020-09")
    draws = draws_with_true_months(world, 2, 50)
    draws.missing[:, -4:] += np.random.default_rng(0).normal(size=(50, 4))
    value = world.levels["2021-03"] if units == "levels" else 3.0
    scenario = pd.DataFrame(
        {"gdp": [value, None, None], "z": [None, 2, None], "gdp_min": [None, None, 1.02 * value]},
        ["2021-03", "2021-04", "2021-06"],
    )
    result = forecast(
        draws, world.table, scenario=scenario, scenario_units=units, units=units, shocks=shocks
    )
    np.testing.assert_allclose(result.draws.sel(series="gdp", date="2021-03"), value)
    np.testing.assert_allclose(result.draws.sel(series="z", date="2021-04"), 2)
    assert (result.draws.sel(series="gdp", date="2021-06") >= 1.02 * value).all()
    assert "at 2021Q1" in result.notes[0]


def test_a_condition_within_a_period_is_refused():
    world = economy("2021-01", "2020-12")
    scenario = pd.DataFrame({"gdp": [1.0]}, ["2021-04"])
    with pytest.raises(InputError, match=r"'gdp' is quarterly.*2021Q2.*2021-06"):
        forecast(draws_with_true_months(world, 2, 5), world.table, scenario=scenario)


@pytest.mark.parametrize("dates", [["2021Q1", "2021Q2"], ["2021Q1", "2021-06"]])
def test_a_scenario_may_date_a_slow_series_by_its_period(dates):
    world = economy("2021-01", "2020-12")
    draws = draws_with_true_months(world, 2, 5)
    cells = {"gdp": [1.0, None], "gdp_max": [None, 0.0]}
    by_period = forecast(draws, world.table, scenario=pd.DataFrame(cells, dates))
    by_month = forecast(draws, world.table, scenario=pd.DataFrame(cells, ["2021-03", "2021-06"]))
    np.testing.assert_array_equal(by_period.draws, by_month.draws)
