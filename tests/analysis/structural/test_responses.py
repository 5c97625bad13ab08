import numpy as np
import pandas as pd
import pytest

from smc2mpi.analysis import dynamics
from smc2mpi.analysis.bands import COLUMNS, LEVELS
from smc2mpi.analysis.structural.historical import historical_decomposition
from smc2mpi.analysis.structural.responses import impulse_responses, variance_decomposition
from smc2mpi.analysis.structural.shock_series import volatility
from smc2mpi.errors import InputError
from tests.analysis.known_models import (
    completed,
    make_table,
    process,
    random_draws,
    slopes,
    statsmodels_forecast,
)

SIZES = pytest.mark.parametrize(("K", "p"), [(3, 4), (2, 1), (1, 2), (1, 1)])


@pytest.fixture(params=["whole", "in pieces"])
def either_split(request, monkeypatch):
    if request.param == "in pieces":
        monkeypatch.setattr(dynamics, "BLOCK_SIZE", 80)
        monkeypatch.setattr(dynamics, "GROUP_SIZE", 130)


def assert_bands(frame, axes, sample):
    """`frame` summarises `sample` (S, ...), whose other axes have the labels `axes`."""
    index = pd.MultiIndex.from_product(axes.values())
    frame = frame.set_index(list(axes))
    assert len(frame) == len(index)
    frame, sample = frame.loc[index], np.reshape(sample, (len(sample), -1))
    np.testing.assert_allclose(frame[list(COLUMNS)].T, np.quantile(sample, LEVELS, 0), atol=1e-9)
    if "mean" in frame:
        np.testing.assert_allclose(frame["mean"], sample.mean(axis=0), atol=1e-9)


@SIZES
def test_impulse_responses_are_statsmodels(K, p, either_split):
    table = make_table(K, frequency="Q")
    draws = random_draws(table, p, 5)
    axes = {"horizon": range(25), "series": table.names, "shock": table.names}
    sized = np.array([process(draws, s, row=-3).orth_ma_rep(24) for s in range(5)])
    assert_bands(impulse_responses(draws, table, date="2020Q2"), axes, sized)
    unit = sized / np.diagonal(sized[:, 0], axis1=1, axis2=2)[:, None, None]
    assert_bands(impulse_responses(draws, table), axes, unit)


@SIZES
@pytest.mark.parametrize(("date", "row"), [(None, -1), ("2020-07", -6)])
def test_variance_shares_are_those_of_statsmodels_errors(K, p, date, row, either_split):
    table = make_table(K)
    draws = random_draws(table, p, 5)
    shares = []
    for model in (process(draws, s, row) for s in range(5)):
        totals = np.diagonal(model.mse(24), axis1=1, axis2=2)
        shares.append((model.orth_ma_rep(23) ** 2).cumsum(axis=0) / totals[..., None])
    axes = {"horizon": range(1, 25), "series": table.names, "shock": table.names}
    assert_bands(variance_decomposition(draws, table, date=date), axes, np.array(shares))


@SIZES
def test_historical_components_are_moving_averages_that_add_up(K, p, either_split):
    table = make_table(K, rows=16, gaps=[(7, K - 1), (8, 0)] + [(0, 0), (-1, 1)] * (K > 1))
    draws, T = random_draws(table, p, 5), 16 - p
    parts, data = np.empty((5, T, K, K + 1)), np.empty((5, T, K))
    for s in range(5):
        values, model = completed(table, draws, s), process(draws, s)
        fitted = sum(values[p - i : -i] @ B.T for i, B in enumerate(slopes(draws, s), start=1))
        shocks = (values[p:] - draws.particles["Pi"][s, :, 0] - fitted) @ draws.A[s].T
        responses = model.ma_rep(T) @ np.linalg.inv(draws.A[s])
        for t in range(T):
            parts[s, t, :, :K] = sum(responses[t - u] * shocks[u] for u in range(t + 1))
        parts[s, :, :, K], data[s] = statsmodels_forecast(draws, s, values[:p], T), values[p:]
    result = historical_decomposition(draws, table)
    axes = {"date": table.calendar.labels[p:], "series": table.names}
    assert_bands(result, axes | {"component": [*table.names, "baseline"]}, parts)
    totals = result.groupby(["date", "series"])["mean"].sum()
    np.testing.assert_allclose(totals, data.mean(axis=0).ravel(), atol=1e-10)


def test_the_baseline_is_not_mistaken_for_a_series():
    table = make_table(2, names=["baseline", "(baseline)"])
    result = historical_decomposition(random_draws(table, 1, 2), table)
    assert list(result.component.unique()) == [*table.names, "((baseline))"]


def test_an_explosive_draw_that_spoils_the_means_is_warned_about():
    table = make_table(rows=100)
    draws = random_draws(table, 1, 5)
    draws.particles["Pi"][0, :, 1:] = 1.7 * np.eye(3)
    with pytest.warns(RuntimeWarning, match="Explosive"):
        historical_decomposition(draws, table)


def test_volatility_is_the_standard_deviation_by_date():
    table = make_table()
    draws = random_draws(table, 2, 9)
    axes = {"date": table.calendar.labels[2:], "series": table.names}
    assert_bands(volatility(draws, table), axes, np.sqrt(np.exp(draws.log_lambda)))


@pytest.mark.parametrize("analysis", [impulse_responses, variance_decomposition])
def test_bad_dates_and_horizons_are_refused(analysis):
    table = make_table(rows=12)
    draws = random_draws(table, 2, 2)
    for date in ("2020-02", "2021-01"):
        with pytest.raises(InputError, match="from 2020-03 to 2020-12"):
            analysis(draws, table, date=date)
    with pytest.raises(InputError, match="horizon"):
        analysis(draws, table, horizon=-1)
    draws.particles["Pi"][0] *= 1e30
    with pytest.raises(InputError, match="shorter horizon"):
        analysis(draws, table)
