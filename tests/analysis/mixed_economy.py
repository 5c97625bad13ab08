"""A monthly economy whose true months are known, seen through a table with slow series."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from smc2mpi.data.aggregation import Aggregation
from smc2mpi.data.dates.calendar import Calendar
from smc2mpi.data.table import Table
from tests.analysis.known_models import random_draws

EARLIER_ROWS = 24
SCALE = 400.0


class Economy(NamedTuple):
    table: Table
    months: pd.DataFrame  # the true values in model units, on the table's dates and beyond
    monthly_levels: pd.Series  # of gdp
    levels: pd.Series  # of gdp as published, by the last month of each period


def economy(last, out_until, transform="dlog", method="average", span=3):
    """Series 'gdp' is slow, and published up to the month `out_until`. 'x' and 'z' are monthly."""
    index = pd.period_range("2008-01", "2024-12", freq="M")
    rng = np.random.default_rng(0)
    x, z, growth = rng.normal(0.5, 1, (3, len(index)))
    path = pd.Series(5 + np.cumsum(growth) / 100, index)
    undo = np.exp if "log" in transform else np.positive
    is_differenced = transform in ("diff", "dlog")

    of_period = (path.rolling(span).mean() if method == "average" else path)[span - 1 :: span]
    published = SCALE * (of_period.diff() if is_differenced else of_period)
    latent = SCALE * (span * path.diff() if is_differenced else path)
    months = pd.DataFrame({"x": x, "gdp": latent, "z": z})

    values = months.assign(gdp=published[:out_until])[:last][EARLIER_ROWS:]
    levels = months.assign(gdp=undo(of_period[:out_until]))[:last]
    table = Table(
        values=values.to_numpy(copy=True),
        names=("x", "gdp", "z"),
        calendar=Calendar("monthly", values.index[0].ordinal, len(values)),
        transforms=("none", transform, "none"),
        scales=(1.0, SCALE, 1.0),
        levels=levels.to_numpy(copy=True),
        aggregations={"gdp": Aggregation("quarterly" if span == 3 else "annual", method)},
    )
    return Economy(table, months[EARLIER_ROWS:], undo(path)[EARLIER_ROWS:], undo(of_period))


def draws_with_true_months(economy, lags, count):
    draws = random_draws(economy.table, lags, count)
    is_latent = np.isnan(draws.given_values(economy.table))
    latent = economy.months.to_numpy()[: len(is_latent)][is_latent]
    return draws._replace(particles=draws.particles.but(latent=np.tile(latent, (count, 1))))
