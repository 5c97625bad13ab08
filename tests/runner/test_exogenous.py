"""Exogenous regressors and dummies, from the job to forecasts and updates."""

import numpy as np
import pandas as pd
import pytest

import smc2mpi
from smc2mpi.errors import InputError
from tests.support import small_models

STRIKE = {"name": "strike", "dates": ["2001-03", "2005-03"], "start": "2002-01", "end": "2002-04"}
JOB = {
    "model.lags": 1,
    "data.exogenous": [{"name": "oil", "transform": "diff", "scale": 2}, STRIKE],
    "mcmc": {"draws": 300, "burn_in": 100},
    "smc": {"train_end": "2003-12", "chains": 4, "chain_length": 40, "inner_particles": 20},
    "smc.burn_in": 50,
    "forecast": {"horizon": 4, "draws": 100},
}
OIL, STRUCK = 3.0, -8.0  # the effects on 'a'


def release():
    """The series end at 2004-12, and the oil price at 2005-03."""
    rng, rows = np.random.default_rng(1), np.arange(63)
    data, moves = small_models.frame(rng.normal(0, 0.3, (63, 2))), rng.normal(size=63)
    data["a"] += OIL * 2 * moves + STRUCK * np.isin(rows, [14, 24, 25, 26, 27])
    data.iloc[60:] = np.nan
    return data.assign(oil=moves.cumsum())


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    return smc2mpi.fit(JOB, tmp_path_factory.mktemp("fit"), data=release(), quiet=True)


def test_their_effects_are_found_at_their_own_date(fit):
    assert list(fit.data) == ["a", "b"]
    with fit.posterior as posterior:
        row = posterior["Pi"].sel(series="a", regressor=["oil", "strike"])
        mean, sd = row.mean(("chain", "draw")), row.std(("chain", "draw"))
    assert (sd < 0.4).all() and (abs(mean - [OIL, STRUCK]) < 4 * sd).all()


def test_forecasts_take_them_from_the_file_and_a_dummy_from_its_dates(fit):
    medians = fit.forecast(horizon=3).quantiles.query("series == 'a'")["q50"]
    expected = OIL * 2 * release()["oil"].diff().iloc[60:] + [0, 0, STRUCK]
    np.testing.assert_allclose(medians, expected, atol=0.8)


def test_lacking_values_are_named_and_a_scenario_gives_them(fit):
    with pytest.raises(InputError, match=r"exogenous 'oil' at 2005-04, 2005-05\."):
        fit.forecast(horizon=5)
    scenario = pd.DataFrame(
        {"oil": [1.0, 0.0, -1.0], "b": [np.nan, 0.5, np.nan]}, ["2005-03", "2005-04", "2005-05"]
    )
    for columns in (["oil"], ["oil", "b"]):
        forecast = fit.forecast(horizon=5, scenario=scenario[columns])
        medians = forecast.quantiles.query("series == 'a'")["q50"].iloc[2:]
        np.testing.assert_allclose(medians, [OIL + STRUCK, 0, -OIL], atol=0.8)
        assert any("'oil' is taken to be 1 at 2005-03" in note for note in forecast.notes)


def test_the_historical_decomposition_puts_them_in_the_baseline(fit):
    means = fit.historical_decomposition(draws=50).query("series == 'a'").set_index("date")
    np.testing.assert_allclose(means.groupby("date")["mean"].sum(), fit.data["a"].iloc[1:])
    assert means.query("component != 'baseline'")["mean"].abs().max() < 1.5


def test_on_line_forecasts_stop_where_the_values_do_and_say_so(tmp_path):
    run = smc2mpi.run(JOB, tmp_path, data=release(), quiet=True)
    assert run.predictive["date"].max() == "2005-03"
    assert run.predictive.notna().all(axis=None) and run.scores.notna().all(axis=None)
    assert run.scores["median_error"].abs().max() < 2
    assert any("'oil' has no value at 2005-04" in note for note in run.notes)


def test_a_run_compares_with_one_without_them_and_follows_their_revision(tmp_path):
    for name, keys in {
        "with": {},
        "without": {"data.exogenous": [], "data.series": ["a", "b"]},
    }.items():
        smc2mpi.run(JOB | keys, tmp_path / name, data=release(), quiet=True)
    assert smc2mpi.compare(tmp_path).table.at["without", "log_bayes_factor"] < -10
    revised = release().assign(oil=lambda data: 1.1 * data["oil"])
    with pytest.raises(InputError, match="exogenous regressors have other values"):
        smc2mpi.run(JOB, tmp_path / "with", data=revised)
    with smc2mpi.update(tmp_path / "with", revised, quiet=True).posterior as posterior:
        effect = posterior["Pi"].sel(series="a", regressor="oil")
        assert float(effect.mean()) == pytest.approx(OIL / 1.1, abs=4 * float(effect.std()))
        assert float(effect.std()) < 0.04


def test_a_gap_in_one_is_refused_by_name():
    data = release()
    data.loc["2002-06", "oil"] = np.nan
    with pytest.raises(InputError, match=r"data\.exogenous: 'oil' is empty at 2002-06"):
        smc2mpi.check(JOB, data=data)
