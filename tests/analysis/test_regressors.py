"""Lags of exogenous regressors, their values in scenarios, and the responses to them."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner

import smc2mpi
from smc2mpi.cli.analysing import responses
from smc2mpi.data.read import read_table
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings
from tests.support import small_models

OIL = {"name": "oil", "transform": "dlog", "scale": 100, "lags": 2}
STRIKE = {"name": "strike", "dates": "2005-03"}  # after the sample
JOB = {
    "model.lags": 1,
    "data.exogenous": [OIL, STRIKE],
    "prior.exogenous": "scaled",
    "mcmc": {"draws": 200, "burn_in": 100},
    "smc": {"train_end": "2004-06", "chains": 4, "chain_length": 20, "inner_particles": 20},
    "smc.burn_in": 50,
    "forecast": {"horizon": 2, "draws": 50},
}
EFFECTS = [1.0, -0.5, 0.25]  # of oil on 'a', by lag
AHEAD = ["2005-01", "2005-02"]

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def release():
    """Monthly from 2000-01 to 2004-12, when oil costs 50."""
    rng = np.random.default_rng(3)
    data = small_models.frame(rng.normal(0, 0.3, (60, 2)))
    growth = rng.normal(0, 3, 60)
    data["a"] += np.convolve(growth, EFFECTS)[:60]
    return data.assign(oil=50 * np.exp((growth.cumsum() - growth.sum()) / 100))


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    return smc2mpi.fit(JOB, tmp_path_factory.mktemp("fit"), data=release(), quiet=True)


def forecast(fit, oil, units="model"):
    scenario = pd.DataFrame({"oil": oil}, AHEAD)
    return fit.forecast(horizon=2, scenario=scenario, scenario_units=units, draws=100)


def warnings_of(forecast):
    return [note for note in forecast.notes if note.startswith("Warning")]


def test_lags_reach_before_the_sample_and_beyond_the_file():
    entries = [OIL | {"lags": [1, 3]}, {"name": "d", "dates": "2000-12", "lags": 1}]
    table = read_table(DataSettings(exogenous=entries, start="2001-01"), release())
    growth = 100 * np.log(release()["oil"]).diff().to_numpy()
    assert table.exogenous.names == ("oil[-1]", "oil[-3]", "d", "d[-1]")

    values = table.exogenous.rows(0, 52)
    np.testing.assert_allclose(values[:, 0], [*growth[11:], np.nan, np.nan, np.nan])
    np.testing.assert_allclose(values[:, 1], [*growth[9:], np.nan])
    assert not values[:, 2].any()
    assert np.flatnonzero(values[:, 3]).tolist() == [0]


@pytest.mark.parametrize("lags", [-1, 1.5, True, [], [1, "2"], 10**9])
def test_lags_that_are_no_small_whole_numbers_are_refused(lags):
    with pytest.raises(InputError, match="lags"):
        smc2mpi.check(JOB | {"data.exogenous": [OIL | {"lags": lags}]}, data=release())


def test_xarray_opens_the_results_with_their_regressors(fit):
    with xr.open_datatree(fit.path / "results.h5") as tree:
        columns = tree["data/exogenous/names"].values.tolist()
        assert columns == ["oil", "oil[-1]", "oil[-2]", "strike"]
        assert tree["posterior/regressor"].values[1:5].tolist() == columns


def test_the_responses_are_the_true_effects(fit):
    table = fit.impulse_responses(exogenous="oil", horizon=3).query("series == 'a'")
    np.testing.assert_allclose(table["q50"], [*EFFECTS, 0], atol=0.07)
    assert "transformation dlog, scale 100" in table.attrs["notes"][0]


def test_the_responses_are_the_difference_between_two_scenarios(fit):
    difference = forecast(fit, [1.0, 0.0]).draws - forecast(fit, [0.0, 0.0]).draws
    summed = fit.impulse_responses(
        exogenous="oil", horizon=1, cumulative=True, draws=100, as_draws=True
    )
    np.testing.assert_allclose(summed[:, 0].values.mT, difference.cumsum("date"), atol=1e-9)


def test_the_command_writes_them(fit, tmp_path):
    out = tmp_path / "oil.csv"
    result = CliRunner().invoke(responses, [str(fit.path), "--exogenous", "oil", "--out", str(out)])
    assert "'oil' is higher by 1" in result.output
    expected = fit.impulse_responses(exogenous="oil")["q50"]
    np.testing.assert_allclose(pd.read_csv(out)["q50"], expected, rtol=1e-5)


def test_responses_refuse_other_names_and_an_identification(fit):
    with pytest.raises(InputError, match="there is no 'a'"):
        fit.impulse_responses(exogenous="a")
    with pytest.raises(InputError, match="no date or identification"):
        fit.impulse_responses(exogenous="oil", identification="generalised")


def test_a_scenario_gives_a_regressor_in_any_units(fit):
    prices = np.array([52.0, 51.0])
    in_model_units = forecast(fit, 100 * np.diff(np.log([50, *prices])))
    in_levels = forecast(fit, prices, "levels")
    year_earlier = release().loc["2004-01":"2004-02", "oil"].to_numpy()
    year_on_year = forecast(fit, 100 * (prices / year_earlier - 1), "yoy")

    np.testing.assert_allclose(in_levels.draws, in_model_units.draws, atol=1e-9)
    np.testing.assert_allclose(year_on_year.draws, in_model_units.draws, atol=1e-9)
    assert "51 at 2005-02 (levels" in in_levels.notes[0]
    assert "(model units: transformation dlog" in in_model_units.notes[0]
    assert not warnings_of(in_levels)


def test_a_price_taken_for_a_growth_rate_is_warned_of(fit):
    assert "far from its history" in warnings_of(forecast(fit, [52.0, 51.0]))[0]


@pytest.mark.parametrize(
    ("prices", "cause"), [([np.nan, 51.0], "earlier date"), ([0.0, 51.0], "its logarithm")]
)
def test_levels_without_a_growth_rate_are_refused(fit, prices, cause):
    with pytest.raises(InputError, match=cause):
        forecast(fit, prices, "levels")


def test_a_dummy_that_the_sample_never_saw_is_warned_of_wherever_it_acts(fit):
    scenario = pd.DataFrame({"oil": 0.0}, [*AHEAD, "2005-03"])
    (warning,) = warnings_of(fit.forecast(horizon=3, scenario=scenario, draws=100))
    assert "'strike' has at 2005-03" in warning
    assert any("'strike'" in text for text in fit.warnings)
    with pytest.warns(UserWarning, match="come from the prior"):
        fit.impulse_responses(exogenous="strike", draws=10)


@pytest.mark.long
def test_an_update_keeps_the_prior_and_takes_the_new_levels(tmp_path):
    job = JOB | {"data.exogenous": [OIL | {"lags": [1, 2]}]}
    before = smc2mpi.run(job, tmp_path, data=release()[:"2004-10"], quiet=True)
    scales = before._problem.calibration.exogenous_scales

    renamed = release().rename(columns={"oil": "crude"})
    after = smc2mpi.update(tmp_path, renamed, rename={"oil": "crude"}, quiet=True)
    np.testing.assert_array_equal(after._problem.calibration.exogenous_scales, scales)
    np.testing.assert_allclose(
        forecast(after, [50.0, np.nan], "levels").draws,
        forecast(after, [0.0, np.nan]).draws,
        atol=1e-9,
    )
    after.forecast(horizon=1, draws=10)  # Lags alone need no future value at first.
    with pytest.raises(InputError, match=r"'oil' at 2005-01\."):
        after.forecast(horizon=2)
