"""Scenarios with ranges, in other units, and brought about by chosen shocks."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from smc2mpi.analysis.forecasting import truncated_normal
from smc2mpi.analysis.forecasting.forecasts import forecast
from smc2mpi.data.read import read_table
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings
from tests.analysis.known_models import (
    assert_gaussian_moments,
    covariance,
    dense_future,
    fixed_draws,
    make_table,
    random_draws,
    repeated,
)
from tests.support.monte_carlo import assert_agree, assert_law, average

TABLE = make_table()
DATES = ["2021-01", "2021-02", "2021-03"]


def scenario(**columns):
    return pd.DataFrame(columns, DATES, dtype=float)


def paths(draws, table=TABLE, **arguments):
    return forecast(draws, table, horizon=3, **arguments).draws.values[:, -3:]


def assert_as_rejection(draws, table, kept, **arguments):
    """In the chance of each cell to be below the quartiles of the paths `kept`."""
    quartiles = np.quantile(kept, [0.25, 0.5, 0.75], axis=0)[:, None]
    ours = [(paths(draws, table, seed=s, **arguments) < quartiles).mean(axis=1) for s in range(25)]
    assert_agree(average(ours), average((kept < quartiles).swapaxes(0, 1)), within=0.12)


@pytest.mark.long
def test_ranges_agree_with_rejection_over_parameters_and_volatilities():
    models = random_draws(TABLE, 2, 4)
    models.particles["Phi"][:] = 0.5
    free = paths(repeated(models, 15_000), seed=99)
    kept = free[(free[:, 0, 0] > 1) & (np.abs(free[:, 2, 0] - 3) < 2) & (free[:, 1, 2] < 0)]
    ranges = scenario(y0_min=[1, None, 1], y0_max=[None, None, 5], y2_max=[None, 0, None])
    assert_as_rejection(repeated(models, 150), TABLE, kept, scenario=ranges)
    notes = forecast(models, TABLE, scenario=ranges).notes
    assert "'y0' at least 1 at 2021-01, from 1 to 5 at 2021-03" in notes[0]


def test_a_range_beside_a_fixed_value_agrees_with_rejection_given_that_value():
    models, fixed = random_draws(TABLE, 2, 4), scenario(y1=[None, None, 2])
    free = paths(repeated(models, 4000), scenario=fixed, seed=99)
    both = fixed.assign(y0_max=[None, -1, None])
    assert_as_rejection(repeated(models, 150), TABLE, free[free[:, 1, 0] < -1], scenario=both)


def test_the_sweeps_mend_a_poor_proposal_and_far_tails_are_exact():
    count, rng = 4000, np.random.default_rng(0)
    T = np.tile([[1.0, 0.0], [-2.0, 0.5]], (count, 1, 1))
    box = truncated_normal.Box(T, np.tile([-2.0, 1.0], (count, 1)), np.full((count, 2), np.inf), 0)
    z = rng.standard_normal((40_000, 2))
    kept = z[(z @ T[0].T > box.lower[0]).all(axis=1)]
    assert_agree(average(truncated_normal.draw(box, 1, rng)), average(kept), within=0.1)
    far = truncated_normal.Box(np.ones((1, 1, 1)), np.array([[50.0]]), np.array([[np.inf]]), 0)
    z, log_weights = truncated_normal.propose(far, count, rng)
    assert_law(z, stats.truncnorm(50, np.inf).cdf)
    np.testing.assert_allclose(log_weights, stats.norm.logsf(50))


def transformed(transform):
    frame = np.exp(make_table(2).frame() / 100)
    frame.iloc[-1, 1] = frame.iloc[-11, 1] = np.nan
    series = [{"name": name, "transform": transform, "scale": 100.0} for name in frame]
    return read_table(DataSettings(series=series), frame)


@pytest.mark.parametrize("units", ["levels", "yoy"])
@pytest.mark.parametrize("transform", ["none", "diff", "diff2", "log", "dlog", "dlog2"])
def test_values_in_other_units_hold_on_every_path_whatever_the_gaps(transform, units):
    table = transformed(transform)
    stated = scenario(y1=[None, 1.03, None], y0_min=[None, None, 1.0], y0_max=[None, None, 1.01])
    draws = random_draws(table, 2, 30)
    found = paths(draws, table, scenario=stated, scenario_units=units, units=units)
    np.testing.assert_allclose(found[:, 1, 1], 1.03)
    assert (np.abs(found[:, 2, 0] - 1.005) < 0.005 + 1e-9).all()


@pytest.mark.long
def test_a_range_of_annual_rates_agrees_with_rejection():
    table = transformed("dlog")
    models = random_draws(table, 2, 4)
    # These models' latent cells are no posterior draws. Any scenario draws them given the data.
    always_true = scenario(y1_min=[None, None, -1e6])
    free = paths(repeated(models, 5000), table, units="yoy", seed=99, scenario=always_true)
    kept = free[free[:, 2, 1] > (bound := np.quantile(free[:, 2, 1], 0.8))]
    stated = {"scenario": scenario(y1_min=[None, None, bound]), "scenario_units": "yoy"}
    assert_as_rejection(repeated(models, 150), table, kept, units="yoy", **stated)


def test_only_the_chosen_shock_departs_from_its_distribution():
    count = 5000
    draws = fixed_draws(TABLE, 2, count)
    mean, cov = dense_future(TABLE, draws, 0, np.tile(draws.log_lambda[0, -1], (3, 1)))
    root, own = np.linalg.cholesky(cov), np.arange(9) % 3 == 1
    found = paths(draws, scenario=scenario(y2=[None, None, 4]), shocks="y1").reshape(count, -1)
    # The chosen shocks' least change that makes up for all the shocks drawn.
    gain = root[8] * own / (root[8, own] @ root[8, own])
    remaining = (np.eye(9) - np.outer(gain, root[8]))[:-2]
    shocks = np.linalg.solve(root, (found - mean).T).T
    assert_gaussian_moments(shocks[:, :-2], gain[:-2] * (4 - mean[8]), remaining @ remaining.T)
    np.testing.assert_allclose(found[:, 8], 4)


def test_an_identified_shock_moves_the_paths_along_its_impact_whatever_the_volatility():
    draws = random_draws(TABLE, 2, 20)
    draws.particles["Phi"][:] = 0.5
    scheme = {"shocks": {"a": {"zero": ["y1", "y2"], "positive": "y0"}}}
    stated = scenario(y0_min=[9, None, None])
    steered = paths(draws, scenario=stated, identification=scheme)
    assert (steered[:, 0, 0] >= 9).all()
    np.testing.assert_allclose(steered[:, 0, 1:], paths(draws)[:, 0, 1:], atol=1e-9)
    assert np.abs(covariance(draws, 0)[0, 1:]).min() > 0.1  # Any other shock would move them.


def test_ranges_that_never_bind_need_no_shocks_and_change_no_path():
    draws = random_draws(TABLE, 2, 50)
    found = forecast(draws, TABLE, horizon=3, scenario=scenario(y1_min=-1000), shocks="y1")
    assert "shocks is 0 standard deviations" in found.notes[1]
    np.testing.assert_array_equal(found.draws, paths(draws))


def test_ranges_that_never_bind_add_nothing_to_the_shocks_that_another_needs():
    draws = random_draws(TABLE, 2, 50)
    notes = [
        forecast(draws, TABLE, horizon=3, scenario=scenario(y1_min=least), shocks="y1").notes[1]
        for least in ([None, 3, None], [-1000, 3, -1000])
    ]
    assert "The ranges bind on" in notes[0]
    assert notes[0] == notes[1]


def test_huge_shocks_on_a_minority_of_paths_are_warned_about():
    draws = fixed_draws(TABLE, 1, 200)
    draws.A[:] = np.eye(3)
    draws.A[:, 1, 0] = 1e-4  # The first shock hardly moves y1.
    least = np.quantile(paths(draws)[:, 0, 1], 0.3)
    stated = scenario(y1_min=[least, None, None])
    notes = forecast(draws, TABLE, horizon=3, scenario=stated, shocks="y0").notes
    assert "is 0 standard deviations. The ranges bind on 60 of 200 paths" in notes[1]
    assert "far from what the model has seen" in notes[2]


def test_the_nearest_point_of_a_box_is_a_general_optimisers():
    rng = np.random.default_rng(0)
    T = np.tril(rng.standard_normal((10, 5, 5))) + 3 * np.eye(5)
    lower = np.tile([1, -1, 0.5, -np.inf, -1e9], (10, 1))
    upper = np.tile([1, 1, np.inf, 0, 1], (10, 1))
    free_z = rng.standard_normal((10, 5))
    found = truncated_normal.nearest(truncated_normal.Box(T, lower, upper, 1), free_z)
    for s in range(10):
        # In terms of x = T z, it is least squares within bounds.
        inverse = np.linalg.inv(T[s])
        bounds = (lower[s, 1:], upper[s, 1:])
        x = optimize.lsq_linear(inverse[:, 1:], free_z[s] - inverse[:, 0], bounds, "bvls").x
        np.testing.assert_allclose(found[s], inverse @ np.r_[1, x], atol=1e-8)


@pytest.mark.parametrize(
    ("columns", "arguments", "message"),
    [
        ({"y0_min": 2, "y0_max": 1}, {}, "'y0' at 2021-01 has its minimum above"),
        ({"y0": 2, "y0_max": 3}, {}, "both a value and a range"),
        ({"y0_mni": 2}, {}, "Did you mean 'y0_min'"),
        ({"y0": 2}, {"scenario_units": "percent"}, "scenario_units must be one of"),
        ({"y0": 2}, {"shocks": "y1"}, "cannot move 'y0' at 2021-01"),
        ({"y1": 2, "y2": 1}, {"shocks": "y0"}, "cannot move 'y2' at 2021-01 and also"),
        ({"y0": 2}, {"shocks": ["oil"]}, "shocks: there is no 'oil'"),
        ({"y0": 2}, {"identification": "generalised"}, "correlated"),
        ({}, {"shocks": "y0", "scenario": None}, "Give a scenario"),
    ],
)
def test_a_scenario_that_cannot_be_met_is_refused(columns, arguments, message):
    with pytest.raises(InputError, match=message):
        paths(random_draws(TABLE, 2, 5), **{"scenario": scenario(**columns)} | arguments)


@pytest.mark.parametrize(("transform", "message"), [("dlog", "zero or less"), ("dpct", "dpct")])
def test_levels_that_the_transformation_rules_out_are_refused(transform, message):
    table = transformed(transform)
    with pytest.raises(InputError, match=message):
        paths(random_draws(table, 1, 5), table, scenario=scenario(y0=-1), scenario_units="levels")
