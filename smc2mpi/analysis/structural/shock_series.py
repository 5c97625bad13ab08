"""What each draw says of each date: fitted values, errors, shocks and their variances."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from smc2mpi.analysis import dynamics, innovations
from smc2mpi.analysis.collecting import Collector, Output
from smc2mpi.analysis.draws import Draws
from smc2mpi.analysis.structural.identification.identify import Identified
from smc2mpi.arrays import Array
from smc2mpi.data.table import Table


def fitted_values(draws: Draws, table: Table, *, as_draws: bool = False) -> Output:
    """Π z_t, by `date` and `series`."""
    result = _collector(draws, table, as_draws, series=table.names)
    for dates, fitted, _ in _stretches(draws, table):
        result.put(dates, fitted)
    return result.output()


def residuals(draws: Draws, table: Table, *, as_draws: bool = False) -> Output:
    """y_t − Π z_t, by `date` and `series`."""
    result = _collector(draws, table, as_draws, series=table.names)
    for dates, _, errors in _stretches(draws, table):
        result.put(dates, errors)
    return result.output()


def shocks(
    draws: Draws,
    table: Table,
    *,
    identified: Identified | None = None,
    standardised: bool = False,
    as_draws: bool = False,
) -> Output:
    """By `date` and `shock`: r_t, or multiples of the identified shocks that responses are to.

    If `standardised`, each is divided by its standard deviation at its own date.
    """
    draws = (identified.draws if identified else draws).labelled()
    names, loadings = table.names, draws.A
    if identified:
        names = identified.names
        loadings = identified.loadings("series of shocks") / identified.sizes[..., None]
    own = (loadings @ dynamics.impact(draws.A)) ** 2  # the variance from each of the model's own
    own *= draws.model.shocks.variance(draws.particles)[..., None, :]
    result = _collector(draws, table, as_draws, shock=names)
    for dates, _, errors in _stretches(draws, table):
        values = errors @ loadings.mT
        if standardised:
            values /= np.sqrt(np.exp(draws.log_lambda[:, dates]) @ own.mT)
        result.put(dates, values)
    return result.output(identified.findings if identified else None)


def covariances(draws: Draws, table: Table, *, as_draws: bool = False) -> Output:
    """Of the residuals, fat tails included, by `date`, `series` and `other`."""
    draws = draws.labelled()
    result = _collector(draws, table, as_draws, series=table.names, other=table.names)
    A_inverse = dynamics.impact(draws.A)
    for date, row in enumerate(range(draws.lags, len(table.values))):
        if innovations.as_before(draws, row):
            result.repeat(date)
        else:
            root = A_inverse * innovations.deviations(draws, row)[:, None]
            result.put(date, root @ root.mT)
    return result.output()


def volatility(draws: Draws, table: Table, *, as_draws: bool = False) -> Output:
    """sqrt(lambda + c), the scale of the structural shock, by `date` and `series`."""
    draws = draws.labelled()
    labels = {"date": table.calendar.labels[draws.lags :], "series": table.names}
    result = Collector(labels, len(draws.A), as_draws, mean=False)
    for date, row in enumerate(range(draws.lags, len(table.values))):
        result.put(date, innovations.scales(draws, row))
    return result.output()


def outlier_probabilities(draws: Draws, table: Table) -> pd.DataFrame | None:
    """That each shock was an outlier, by date (rows) and series; None if the law has none."""
    model, p, rows = draws.model, draws.lags, len(table.values)
    if not model.shocks.sets_outliers_apart:
        return None
    draws, total = draws.labelled(), np.zeros((len(table.names), rows - p))
    for block in dynamics.blocks(len(draws.A), table.values.size):
        some = draws.take(block)
        errors = innovations.fitted_and_errors(some, table, p, rows)[1]
        squares = (some.A @ errors.mT) ** 2 * np.exp(-some.particles["log_lambda"])
        total += model.shocks.outlier_chances(some.particles, squares).sum(axis=0)
    dates = pd.Index(table.calendar.labels[p:], name="date")
    return pd.DataFrame(total.T / len(draws.A), dates, pd.Index(table.names, name="series"))


def _collector(draws: Draws, table: Table, as_draws: bool, **axes: tuple[str, ...]) -> Collector:
    return Collector({"date": table.calendar.labels[draws.lags :], **axes}, len(draws.A), as_draws)


def _stretches(draws: Draws, table: Table) -> Iterator[tuple[slice, Array, Array]]:
    """Groups of dates, with their fitted values and errors (S, dates, K)."""
    p = draws.lags
    for dates in dynamics.groups(len(table.values) - p, 4 * draws.A[..., 0].size):
        yield dates, *innovations.fitted_and_errors(draws, table, p + dates.start, p + dates.stop)
