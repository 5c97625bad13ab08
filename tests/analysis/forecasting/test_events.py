"""Probabilities of events, against the normal distribution and against counting by hand."""

import numpy as np
import pytest
from scipy import stats

from smc2mpi.analysis.forecasting.forecasts import forecast
from smc2mpi.errors import InputError
from smc2mpi.results.forecast import Forecast
from tests.analysis.known_models import dense_future, fixed_draws, make_table
from tests.analysis.mixed_economy import draws_with_true_months, economy

TABLE = make_table()
DRAWS = fixed_draws(TABLE, 2, 20_000)


def forecast_of(draws, table, **arguments):
    return Forecast(**vars(forecast(draws, table, **arguments)))


@pytest.mark.parametrize(
    ("event", "low", "high"),
    [({"above": 1}, 1, np.inf), ({"below": -0.5}, -np.inf, -0.5), ({"between": (0, 2)}, 0, 2)],
)
def test_probabilities_are_those_of_the_normal_distribution(event, low, high):
    mean, cov = dense_future(TABLE, DRAWS, 0, np.tile(DRAWS.log_lambda[0, -1], (3, 1)))
    mean, cov = mean[::3], cov[::3, ::3]
    law = stats.norm(mean, np.sqrt(np.diag(cov)))
    found = forecast_of(DRAWS, TABLE, horizon=3).probability("y0", **event)
    errors = found["probability"] - (law.cdf(high) - law.cdf(low))
    assert (errors.abs() < 4 * found["std_error"]).all()
    assert (found["std_error"] < 0.005).all()

    if "above" in event:
        never = stats.multivariate_normal(mean, cov).cdf(np.ones(3))
        assert (
            abs(found["by_then"].iloc[-1] - (1 - never)) < 4 * found["by_then_std_error"].iloc[-1]
        )


def test_two_falling_quarters_may_begin_in_the_data():
    world = economy("2020-08", "2020-06")
    draws = draws_with_true_months(world, 2, 500)
    result = forecast_of(draws, world.table, by="quarter", units="levels", horizon="2021Q2")
    found = result.probability("gdp", falling=True, in_a_row=2)

    falls = result.draws.sel(series="gdp").to_pandas().diff(axis=1) < 0
    twice = (falls & falls.shift(1, axis=1, fill_value=False)).loc[:, "2020Q3":]
    assert list(found["date"]) == ["2020Q3", "2020Q4", "2021Q1", "2021Q2"]
    assert 0 < found["by_then"].iloc[-1] < 1
    np.testing.assert_allclose(found["probability"], twice.mean())
    np.testing.assert_allclose(found["by_then"], twice.cummax(axis=1).mean())


def test_a_window_counts_only_its_own_dates():
    result = forecast_of(DRAWS, TABLE, horizon=12)
    found = result.probability("y1", above=3, start="2021Q2", end="2021Q3")
    within = result.draws.sel(series="y1", date=slice("2021-04", "2021-09"))
    assert found["by_then"].iloc[-1] == pytest.approx(float((within > 3).any("date").mean()))


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ({}, "just one of"),
        ({"above": 1, "below": 2}, "just one of"),
        ({"above": "__import__('os')"}, "finite number"),
        ({"between": (2, 1)}, "the lower first"),
        ({"above": 1, "end": "2030"}, "ends before"),
        ({"above": 1, "start": "2021-03", "end": "2021-01"}, "before it starts"),
    ],
)
def test_a_bad_event_is_refused(event, message):
    with pytest.raises(InputError, match=message):
        forecast_of(fixed_draws(TABLE, 2, 5), TABLE).probability("y0", **event)
