"""The analyses on real draws of a monthly model with a quarterly series and a missing level."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import smc2mpi
from smc2mpi.cli.forecasting import forecast
from tests.analysis.tiny_runs import fit, frame, run

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")

KEYS = {
    "smc.train_end": "2002-09",
    "data.series": [
        {"name": "gdp", "transform": "dlog", "scale": 400},
        {"name": "prices", "transform": "dlog", "scale": 100},
    ],
}


def levels():
    """Data to 2003-04. 2003Q1 is not yet out, and the prices of 2002-07 are missing."""
    data = 100 * np.exp(frame().cumsum() / 100)
    data.loc[data.index.difference(data.index[2:36:3]), "gdp"] = np.nan
    data.loc["2002-07", "prices"] = np.nan
    return data


@pytest.fixture(scope="module", params=[fit, pytest.param(run, marks=pytest.mark.long)])
def results(request, tmp_path_factory):
    return smc2mpi.load(request.param(tmp_path_factory.mktemp("mixed"), KEYS, levels()))


def test_the_months_agree_with_the_published_quarters_and_with_the_nowcast(results):
    months = results.interpolated(draws=50, as_draws=True).sel(series="gdp")
    quarters = np.exp(np.log(months).rolling(date=3).mean())
    published = levels().gdp.dropna()["2000-12":]
    assert np.allclose(quarters.sel(date=list(published.index)), published)

    nowcast = results.forecast(units="levels", draws=50).draws.sel(series="gdp", date="2003-03")
    assert nowcast.std() > 0
    assert np.allclose(nowcast, quarters.sel(date="2003-03"))


def test_the_changes_around_a_missing_level_sum_to_the_change_across_it(results):
    prices = levels().prices
    medians = results.missing.query("series == 'prices'").set_index("date").q50
    assert list(medians.index) == ["2002-07", "2002-08"]
    assert medians.sum() == pytest.approx(100 * np.log(prices["2002-08"] / prices["2002-06"]))


@pytest.mark.parametrize(
    "method", ["impulse_responses", "historical_decomposition", "residuals", "connectedness"]
)
def test_an_analysis_by_month_says_that_it_is_of_latent_values(results, method):
    table = getattr(results, method)(draws=10)
    assert np.isfinite(table.q50).all()
    assert "'gdp' is quarterly" in table.attrs["notes"][-1]


def test_the_command_prints_and_writes_quarters(results, tmp_path):
    words = [str(results.path), "--horizon", "2", "--draws", "10", "--out", str(tmp_path)]
    printed = CliRunner().invoke(forecast, words, catch_exceptions=False).output
    assert "\n2003Q1 " in printed
    bands = pd.read_csv(tmp_path / "forecast.csv").query("series == 'gdp'")
    assert bands[["date", "horizon"]].to_numpy().tolist() == [["2003Q1", -1], ["2003Q2", 2]]
    paths = pd.read_csv(tmp_path / "forecast_draws.csv").dropna()
    assert set(paths.date) == {"2003-03", "2003-06"}
