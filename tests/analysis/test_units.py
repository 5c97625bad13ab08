import numpy as np
import pandas as pd
import pytest

from smc2mpi.analysis.forecasting.calendar_tables import in_periods
from smc2mpi.analysis.forecasting.forecasts import forecast
from smc2mpi.analysis.published import Paths, nowcast_dates
from smc2mpi.data.read import read_table
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings
from smc2mpi.job.series import TRANSFORMS
from tests.analysis.known_models import make_table, random_draws

pytestmark = pytest.mark.filterwarnings("error", "ignore::smc2mpi.Smc2mpiWarning")


def every_transformation(rows, frequency):
    levels = 50 * np.exp(np.random.default_rng(0).normal(0.01, 0.03, (rows, 7)).cumsum(axis=0))
    index = pd.period_range("2000-01", periods=rows, freq=frequency).astype(str)
    return pd.DataFrame(levels, index, TRANSFORMS)


def read(frame):
    series = [{"name": name, "transform": name, "scale": 100.0} for name in frame]
    return read_table(DataSettings(series=series), frame)


@pytest.mark.parametrize(("frequency", "year"), [("M", 12), ("Q", 4), ("Y", 1)])
@pytest.mark.parametrize("gaps", [[], [37], [29, 38], [20, 37, 38, 39]], ids=str)
def test_the_true_cells_and_future_give_back_the_true_levels_and_rates(frequency, year, gaps):
    frame = every_transformation(55, frequency)
    truth = read(frame).values
    seen = frame.iloc[:40].copy()
    seen.iloc[gaps, 1:] = np.nan
    table = read(seen)
    missing = truth[:38][np.isnan(table.values)][None]
    nowcasts = nowcast_dates(table)
    dates = 15 + nowcasts
    rates = 100 * frame.pct_change(year)
    rates[["none", "diff", "diff2"]] = frame[["none", "diff", "diff2"]]
    for units, expected in (("levels", frame), ("yoy", rates)):
        result = in_periods(Paths(truth[None, -dates:], missing, table), units, None).values
        np.testing.assert_allclose(result[0], expected.values[-dates:], rtol=1e-8)


def test_a_published_level_after_a_gap_anchors_the_forecast():
    frame = every_transformation(30, "M")[["dlog"]]
    frame.iloc[-2] = np.nan
    table = read(frame)
    draws = random_draws(table, 2, 10)
    growth, levels = (forecast(draws, table, units=u).draws.values for u in ("model", "levels"))
    last = frame.iloc[-1, 0]
    np.testing.assert_allclose(levels[:, 1], last)
    np.testing.assert_allclose(levels[:, 2:], last * np.exp(growth[:, 2:].cumsum(axis=1) / 100))


@pytest.mark.parametrize("units", ["levels", "yoy"])
def test_heavy_tails_overflow_without_harm_to_the_quantiles(units):
    table = read(every_transformation(30, "M"))
    draws = random_draws(table, 1, 401)
    draws.particles["Phi"][:] = 5
    result = forecast(draws, table, horizon=60, units=units)
    assert np.isinf(result.draws.values).any()
    assert not np.isnan(result.draws.values).any()
    ordered = np.sort(result.draws.values, axis=0)
    np.testing.assert_array_equal(result.quantiles.q50, ordered[200].ravel())
    assert not result.quantiles.isna().any(axis=None)


def test_series_left_in_levels_are_named():
    table = read(every_transformation(30, "M"))
    note, warning = forecast(random_draws(table, 1, 3), table, units="yoy").notes
    assert "for 'diff2' (diff2), 'dlog2' (dlog2), 'dpct' (dpct)." in warning
    assert "'none', 'diff', 'diff2'." in note


def test_rates_need_a_year_of_levels_and_dates():
    short = read(every_transformation(8, "M")[["dlog"]])
    with pytest.raises(InputError, match=r"'dlog'.*longer history"):
        forecast(random_draws(short, 1, 3), short, units="yoy")
    undated = read_table(DataSettings(), make_table().frame().reset_index(drop=True))
    with pytest.raises(InputError, match="no dates"):
        forecast(random_draws(undated, 1, 3), undated, units="yoy")


def test_under_a_scenario_each_path_keeps_its_own_nowcast():
    frame = every_transformation(30, "M")[["none", "dlog"]]
    frame.iloc[-1, 1] = np.nan
    table = read(frame)
    draws, scenario = random_draws(table, 1, 50), pd.DataFrame({"dlog": [1.0]}, ["2002-08"])
    growth, levels = (
        forecast(draws, table, units=units, scenario=scenario).draws.values[..., 1]
        for units in ("model", "levels")
    )
    np.testing.assert_allclose(levels, frame.iloc[-2, 1] * np.exp(growth.cumsum(axis=1) / 100))
