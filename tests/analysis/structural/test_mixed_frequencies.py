from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from smc2mpi.analysis.structural.historical import historical_decomposition
from smc2mpi.analysis.structural.identification.identify import identify
from smc2mpi.analysis.structural.responses import impulse_responses
from smc2mpi.data.aggregation import Aggregation
from smc2mpi.data.dates.calendar import Calendar
from smc2mpi.data.table import Table
from tests.analysis.known_models import random_draws
from tests.analysis.mixed_economy import draws_with_true_months, economy


@pytest.mark.filterwarnings("error")
def test_the_historical_components_add_up_to_the_latent_months():
    world = economy("2021-01", "2020-09")
    draws = draws_with_true_months(world, 2, 3)
    components = historical_decomposition(draws, world.table, as_draws=True)
    months = world.months[:"2021-01"].iloc[2:]
    np.testing.assert_allclose(components.sum("component")[0], months, atol=1e-9)


@pytest.mark.parametrize(("transform", "monthly_scale"), [("dlog", 1200), ("log", 400)])
def test_a_level_responds_as_that_of_the_same_series_seen_monthly(transform, monthly_scale):
    world = economy("2021-01", "2020-09", transform)
    draws = draws_with_true_months(world, 2, 3)
    monthly = replace(world.table, aggregations={}, scales=(1.0, monthly_scale, 1.0))
    pd.testing.assert_frame_equal(
        impulse_responses(draws, world.table, units="levels"),
        impulse_responses(draws, monthly, units="levels"),
    )


def test_an_instrument_finds_the_impact_on_a_series_that_is_seen_by_quarter():
    # The errors are the data. The shock moves both series by one, and their covariance is zero.
    rng = np.random.default_rng(0)
    rows, count, lags = 2403, 200, 3
    shock, other, noise = rng.standard_normal((3, rows))
    x = shock + other
    quarters = (shock - other).reshape(-1, 3).mean(axis=1)
    values = np.column_stack([x, np.full(rows, np.nan)])
    values[2::3, 1] = quarters
    table = Table(
        values=values,
        names=("x", "gdp"),
        calendar=Calendar("monthly", -1200, rows),
        transforms=("none", "none"),
        scales=(1.0, 1.0),
        levels=np.pad(values, [(12, 0), (0, 0)], constant_values=np.nan),
        aggregations={"gdp": Aggregation("quarterly", "average")},
    )

    free = rng.normal(0, np.sqrt(2), (count, len(quarters), 3))
    months = quarters[:, None] + free - free.mean(axis=2, keepdims=True)
    draws = random_draws(table, lags, count)
    particles = draws.particles.but(
        A=np.tile(np.eye(2), (count, 1, 1)),
        Pi=np.zeros_like(draws.particles["Pi"]),
        log_lambda=np.full((count, 2, rows - lags), np.log(2)),
        latent=months.reshape(count, rows)[:, lags:],
    )

    proxy = pd.DataFrame({"z": shock + noise / 2}, table.calendar.labels)
    scheme = {"shocks": {"s": {"instrument": {"path": proxy, "name": "z"}, "unit": "x"}}}
    identified = identify(scheme, draws._replace(particles=particles), table)
    impacts = identified.on_impact[:, 1, 0] * identified.sizes[:, 0]
    # The covariance with the drawn months would give a third.
    assert abs(impacts.mean() - 1) < 3 * impacts.std() < 0.3
