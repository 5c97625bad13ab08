"""Conditions on averages and on nowcasts, scenarios that teach nothing, and their difference."""

import numpy as np
import pandas as pd
import pytest

from smc2mpi.analysis.forecasting.forecasts import forecast
from smc2mpi.errors import InputError
from tests.analysis.known_models import (
    assert_gaussian_moments,
    dense_future,
    fixed_draws,
    make_table,
    random_draws,
    repeated,
)
from tests.analysis.mixed_economy import draws_with_true_months, economy
from tests.support.monte_carlo import assert_means

TABLE = make_table()  # to 2020-12


def dense_given(draws, s, horizon, weights, value, table=TABLE):
    """The mean and covariance of the stacked future, given that weights @ future = value."""
    mean, cov = dense_future(table, draws, s, np.tile(draws.log_lambda[s, -1], (horizon, 1)))
    gain = cov @ weights / (weights @ cov @ weights)
    return mean + gain * (value - weights @ mean), cov - np.outer(gain, weights @ cov)


def test_a_quarters_average_follows_dense_gaussian_conditioning():
    draws = fixed_draws(TABLE, 2, 8000)
    stated = pd.DataFrame({"y1": [4.0]}, ["2021Q2"])
    paths = forecast(draws, TABLE, horizon=1, scenario=stated).draws.values
    assert paths.shape[1] == 6  # The horizon has grown to hold it.

    weights = np.zeros((6, 3))
    weights[3:, 1] = 1 / 3
    mean, cov = dense_given(draws, 0, 6, weights.ravel(), 4.0)
    np.testing.assert_allclose(paths[:, 3:, 1].mean(axis=1), 4)
    assert_gaussian_moments(paths.reshape(8000, -1), mean, cov)


def test_one_series_may_have_months_and_then_averages():
    stated = pd.DataFrame({"y1": [1.0, 2.0, 3.0, 4.0]}, ["2021-01", "2021-02", "2021Q2", "2022"])
    paths = forecast(random_draws(TABLE, 2, 20), TABLE, scenario=stated).draws.values[:, :, 1]
    found = [paths[:, 0], paths[:, 1], paths[:, 3:6].mean(axis=1), paths[:, 12:].mean(axis=1)]
    np.testing.assert_allclose(np.transpose(found), np.tile(stated["y1"], (20, 1)))


def test_a_years_average_counts_the_months_that_are_data():
    world = economy("2020-08", "2020-06")
    stated = pd.DataFrame({"x": [2.0]}, ["2020"])
    result = forecast(draws_with_true_months(world, 2, 20), world.table, scenario=stated, by="year")
    np.testing.assert_allclose(result.draws.sel(series="x", date="2020"), 2)


@pytest.mark.parametrize("units", ["model", "levels", "annualised"])
def test_a_quarter_that_is_being_nowcast_can_be_fixed(units):
    world = economy("2020-10", "2020-06")
    draws = draws_with_true_months(world, 2, 40)
    free = forecast(draws, world.table, units=units).draws.sel(series="gdp", date="2020-09")
    value = 1.01 * float(free.mean())

    stated = pd.DataFrame({"gdp": [value]}, ["2020Q3"])
    result = forecast(draws, world.table, scenario=stated, scenario_units=units, units=units)
    np.testing.assert_allclose(result.draws.sel(series="gdp", date="2020-09"), value)


def test_a_condition_on_a_nowcast_is_as_if_the_value_were_data():
    ragged = make_table(gaps=[(-1, 2)])
    stated = pd.DataFrame({"y2": [TABLE.values[-1, 2]]}, ["2020-12"])
    paths = forecast(fixed_draws(ragged, 2, 8000), ragged, horizon=2, scenario=stated).draws.values

    known = fixed_draws(TABLE, 2, 1)
    mean, cov = dense_future(TABLE, known, 0, np.tile(known.log_lambda[0, -1], (2, 1)))
    assert_gaussian_moments(paths[:, 1:].reshape(8000, -1), mean, cov)


def test_without_learning_each_draw_keeps_its_weight():
    models = random_draws(TABLE, 2, 4)
    stated = pd.DataFrame({"y0": [9.0]}, ["2021-02"])
    result = forecast(repeated(models, 2000), TABLE, horizon=2, scenario=stated, learning=False)
    assert result.ess == 8000

    by_model = result.draws.values.reshape(4, 2000, 6)
    free = [0, 1, 2, 4, 5]
    for s, paths in enumerate(by_model):
        mean, cov = dense_given(models, s, 2, np.eye(6)[3], 9.0)
        assert_gaussian_moments(paths[:, free], mean[free], cov[np.ix_(free, free)])


@pytest.mark.parametrize("learning", [True, False])
def test_the_difference_is_the_gain_times_the_surprise(learning):
    draws = fixed_draws(TABLE, 2, 8000)
    stated = pd.DataFrame({"y0": [9.0]}, ["2021-02"])
    result = forecast(draws, TABLE, horizon=2, scenario=stated, learning=learning)
    free = forecast(draws, TABLE, horizon=2)
    pd.testing.assert_frame_equal(result.baseline.quantiles, free.quantiles)

    mean, cov = dense_future(TABLE, draws, 0, np.tile(draws.log_lambda[0, -1], (2, 1)))
    gain = cov[3] / cov[3, 3]
    half_widths = np.abs(gain) * np.sqrt(cov[3, 3])  # The other shocks cancel.
    difference = result.difference
    error = 5 * np.sqrt(2 * np.pi * np.diag(cov) / 8000)  # of quantiles of two samples
    assert (np.abs(difference["q50"] - gain * (9 - mean[3])) < error).all()
    assert (np.abs((difference["q84"] - difference["q16"]) / 2 - half_widths) < error).all()
    assert_means((result.draws - free.draws).values.reshape(8000, -1), gain * (9 - mean[3]))


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        (["2021-01", "2021-02", "2021-03", "2021Q1"], "follows from the values"),
        (["2020Q4"], "not after the data"),
    ],
)
def test_an_average_that_is_settled_is_refused(dates, message):
    with pytest.raises(InputError, match=message):
        forecast(random_draws(TABLE, 2, 5), TABLE, scenario=pd.DataFrame({"y0": 1.0}, dates))
