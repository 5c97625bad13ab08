"""The steady state μ: its prior beside its posterior, and how much the data say of it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from smc2mpi.analysis import bands
from smc2mpi.analysis.draws import Draws
from smc2mpi.errors import InputError
from smc2mpi.model.parts import STEADY_STATE
from smc2mpi.record.problem import Problem

# The data hardly identify μ if its 90% band keeps this share of the prior's width. The prior
# then supplies about two thirds of the posterior's precision.
_MOSTLY_THE_PRIOR = 0.8
_WIDTH_OF_90_PERCENT = 3.29  # standard deviations of a Gaussian


def steady_state_table(draws: Draws, problem: Problem) -> pd.DataFrame:
    """Tabulate μ, with a row for each `series`. See `Results.steady_state`."""
    if not problem.job.prior.steady_state:
        raise InputError("This model has no steady state. It needs prior.steady_state.")

    statistics = bands.mean_and_quantiles(draws.particles[STEADY_STATE.name])
    table = bands.tidy(statistics, {"series": problem.table.names}, ("mean", *bands.COLUMNS))
    prior_means, prior_deviations = problem.specification.steady_state_prior
    table.insert(1, "prior_mean", prior_means)
    table.insert(2, "prior_sd", prior_deviations)

    # Under a wide prior, a band wider than all the data says as little.
    values = problem.table.values
    range_of_data = np.nanmax(values, axis=0) - np.nanmin(values, axis=0)
    prior_widths = _WIDTH_OF_90_PERCENT * prior_deviations
    widest = np.minimum(_MOSTLY_THE_PRIOR * prior_widths, range_of_data)
    table["hardly_identified"] = table["q95"] - table["q05"] > widest
    return table


def notes_on_steady_state(table: pd.DataFrame) -> Iterator[str]:
    """Yield a sentence on the series of a `steady_state_table` that the data say little of."""
    names = table.loc[table["hardly_identified"], "series"]
    if not names.empty:
        yield (
            f"The data hardly identify the steady state of {', '.join(names)}. They say little of "
            "where long forecasts tend, so that rests on the prior."
        )
