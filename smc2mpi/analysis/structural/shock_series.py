"""The structural shocks by date: their values, their scales, and whether they were outliers."""

import numpy as np
import pandas as pd

from smc2mpi.analysis import dynamics, innovations
from smc2mpi.analysis.collecting import Collector, Output
from smc2mpi.analysis.draws import Draws
from smc2mpi.analysis.structural.identification.identify import Identified
from smc2mpi.analysis.structural.reduced_form import one_step_by_dates
from smc2mpi.data.table import Table


def shocks(
    draws: Draws,
    table: Table,
    *,
    identified: Identified | None = None,
    standardised: bool = False,
    as_draws: bool = False,
) -> Output:
    """Return the shocks by `date` and `shock`.

    The model's own are r_t = A u_t. Identified ones are in multiples of the shocks that the impulse
    responses are to. If `standardised`, each is divided by its standard deviation at its own date.
    """
    if identified:
        draws = identified.draws.with_common_labels()
        names = identified.names
        loadings = identified.loadings("series of shocks") / identified.sizes[..., None]
    else:
        draws = draws.with_common_labels()
        names = table.names
        loadings = draws.A

    # Each shock is a sum of the model's own, which are independent. So its variance at a date is
    # that date's λ times these weights (S, n, K).
    variance_weights = (loadings @ dynamics.impact(draws.A)) ** 2
    variance_weights *= draws.model.shocks.variance(draws.particles)[..., None, :]

    labels = {"date": table.calendar.labels[draws.lags :], "shock": names}
    result = Collector(labels, draws.size, as_draws)
    for dates, one_step in one_step_by_dates(draws, table):
        values = one_step.errors @ loadings.mT
        if standardised:
            variances = np.exp(draws.log_lambda[:, dates]) @ variance_weights.mT
            values /= np.sqrt(variances)
        result.put(dates, values)
    return result.output(identified.findings if identified else None)


def volatility(draws: Draws, table: Table, *, as_draws: bool = False) -> Output:
    """Return the scale of each of the model's own shocks, by `date` and `series`.

    It is √(λ + h² / 12) for a series of resolution h, and leaves fat tails aside.
    """
    draws = draws.with_common_labels()
    labels = {"date": table.calendar.labels[draws.lags :], "series": table.names}
    result = Collector(labels, draws.size, as_draws, mean=False)
    for date, row in enumerate(range(draws.lags, len(table.values))):
        result.put(date, innovations.scales(draws, row))
    return result.output()


def outlier_probabilities(draws: Draws, table: Table) -> pd.DataFrame | None:
    """Return the probability that each shock was an outlier, with dates in rows.

    It is the mean over the draws of the probability given each. A model without outliers has None.
    """
    shock_law = draws.model.shocks
    if not shock_law.sets_outliers_apart:
        return None

    draws = draws.with_common_labels()
    p = draws.lags
    rows = len(table.values)
    total = np.zeros((len(table.names), rows - p))
    for block in dynamics.blocks(draws.size, table.values.size):
        some = draws.take(block)
        errors = innovations.one_step(some, table, p, rows).errors
        structural_shocks = some.A @ errors.mT
        standardised_squares = structural_shocks**2 * np.exp(-some.particles["log_lambda"])
        total += shock_law.outlier_probabilities(some.particles, standardised_squares).sum(axis=0)

    return pd.DataFrame(
        total.T / draws.size,
        index=pd.Index(table.calendar.labels[p:], name="date"),
        columns=pd.Index(table.names, name="series"),
    )
