import numpy as np
import pytest

from smc2mpi.analysis import dynamics
from smc2mpi.analysis.bands import COLUMNS, LEVELS
from smc2mpi.analysis.forecasting.forecasts import forecast
from smc2mpi.errors import InputError
from tests.analysis.known_models import (
    assert_gaussian_moments,
    completed,
    dense_future,
    fixed_draws,
    make_table,
    process,
    random_draws,
    statsmodels_forecast,
)


@pytest.mark.parametrize(("K", "p"), [(3, 4), (2, 1), (1, 3), (1, 1)])
def test_without_shocks_each_draw_follows_statsmodels_from_its_own_gaps(K, p):
    table = make_table(K, gaps=[(5, 0), (-2, 0)] + [(-1, K - 1)] * (K > 1))
    draws = random_draws(table, p, 4)
    draws.log_lambda[:] = -100
    paths = forecast(draws, table, horizon=24).draws.values[:, -24:]
    for s in range(4):
        expected = statsmodels_forecast(draws, s, completed(table, draws, s)[-p:], 24)
        np.testing.assert_allclose(paths[s], expected, atol=1e-10)


def test_means_and_covariances_are_statsmodels():
    table = make_table()
    draws = fixed_draws(table, 3, 10_000)
    draws.A[:] = [[1, 0, 0], [-2, 1, 0], [1.5, 3, 1]]
    paths = forecast(draws, table, horizon=24).draws.values
    model = process(draws)
    assert np.linalg.cond(model.sigma_u) > 50
    means = statsmodels_forecast(draws, 0, table.values[-3:], 24)
    for h, cov in enumerate(model.mse(24)):
        assert_gaussian_moments(paths[:, h], means[h], cov)


def test_paths_have_the_joint_distribution_across_dates():
    table = make_table()
    draws = fixed_draws(table, 2, 10_000)
    paths = forecast(draws, table, horizon=4).draws.values
    moments = dense_future(table, draws, 0, np.tile(draws.log_lambda[0, -1], (4, 1)))
    assert_gaussian_moments(paths.reshape(10_000, -1), *moments)


def test_log_volatility_walks_on_with_variance_phi():
    count, table = 40_000, make_table(2, rows=4)
    draws = fixed_draws(table, 1, count)
    draws.A[:], draws.particles["Pi"][:], draws.particles["Phi"][:] = np.eye(2), 0, [0.3, 2.0]
    # log y^2 is log lambda plus the logarithm of a chi-squared variable.
    logs = np.log(forecast(draws, table, horizon=5).draws.values ** 2)
    centred = logs - draws.log_lambda[0, -1] + np.euler_gamma + np.log(2)
    steps = np.arange(1, 6)
    for k, Phi in enumerate(draws.particles["Phi"][0]):
        products = centred[:, :, None, k] * centred[:, None, :, k]
        expected = Phi * np.minimum.outer(steps, steps) + np.pi**2 / 2 * np.eye(5)
        assert (np.abs(products.mean(0) - expected) < 5 * products.std(0) / count**0.5).all()


def test_quarterly_results_are_labelled_and_hold_the_quantiles_of_the_draws():
    table = make_table(2, frequency="Q", names=["S&P 500", "=1+1"])
    result = forecast(random_draws(table, 2, 50), table, horizon=2)
    assert list(result.quantiles) == ["date", "horizon", "series", *COLUMNS]
    assert result.quantiles.iloc[:, :3].values.tolist() == [
        [date, h, name] for h, date in [(1, "2021Q1"), (2, "2021Q2")] for name in table.names
    ]
    assert result.draws.dims == ("draw", "date", "series")
    assert (result.units, result.ess, result.notes) == ("model", None, [])
    for row in result.quantiles.itertuples():
        cell = result.draws.sel(date=row.date, series=row.series).values
        np.testing.assert_allclose(row[4:], np.quantile(cell, LEVELS))


def test_a_ragged_last_date_is_horizon_zero():
    table = make_table(gaps=[(4, 1), (-1, 2)])
    draws = random_draws(table, 2, 20)
    result = forecast(draws, table, horizon=1)
    assert list(result.quantiles.horizon) == [0, 0, 0, 1, 1, 1]
    nowcast = result.draws.sel(date="2020-12").values
    np.testing.assert_array_equal(nowcast[:, 2], draws.missing[:, 1])
    assert (nowcast[:, :2] == table.values[-1, :2]).all()
    assert "nowcast for 'y2'" in result.notes[0]


def test_only_the_seed_changes_the_paths(monkeypatch):
    table = make_table()
    draws = random_draws(table, 2, 30)
    draws.particles["Phi"][:] = 0.1
    paths = forecast(draws, table, horizon=3).draws.values
    assert (forecast(draws, table, horizon=3, seed=1).draws.values != paths).all()
    monkeypatch.setattr(dynamics, "BLOCK_SIZE", 150)
    np.testing.assert_allclose(forecast(draws, table, horizon=6).draws.values[:, :3], paths)


@pytest.mark.parametrize(
    "bad", [{"horizon": 0}, {"horizon": 2.5}, {"seed": -1}, {"units": "level"}], ids=str
)
def test_a_bad_argument_is_named(bad):
    table = make_table()
    with pytest.raises(InputError, match=next(iter(bad))):
        forecast(random_draws(table, 1, 3), table, **bad)


@pytest.mark.filterwarnings("error")
def test_overflowing_paths_are_refused():
    table = make_table()
    draws = random_draws(table, 1, 3)
    draws.particles["Pi"][0] *= 1e10
    with pytest.raises(InputError, match="shorter horizon"):
        forecast(draws, table, horizon=50)
