"""The reduced form y_t = Π z_t + u_t by date: fitted values, residuals and their covariance.

All are under the posterior of the whole sample, and begin after the p initial rows.
"""

from collections.abc import Iterator

from smc2mpi.analysis import dynamics, innovations
from smc2mpi.analysis.collecting import Collector, Output
from smc2mpi.analysis.draws import Draws
from smc2mpi.data.table import Table

_WORKING_ARRAYS = 4  # about so many of the errors' size are alive at once


def fitted_values(draws: Draws, table: Table, *, as_draws: bool = False) -> Output:
    """Return Π z_t, by `date` and `series`."""
    labels = {"date": table.calendar.labels[draws.lags :], "series": table.names}
    result = Collector(labels, draws.size, as_draws)
    for dates, one_step in one_step_by_dates(draws, table):
        result.put(dates, one_step.fitted)
    return result.output()


def residuals(draws: Draws, table: Table, *, as_draws: bool = False) -> Output:
    """Return u_t = y_t − Π z_t, by `date` and `series`."""
    labels = {"date": table.calendar.labels[draws.lags :], "series": table.names}
    result = Collector(labels, draws.size, as_draws)
    for dates, one_step in one_step_by_dates(draws, table):
        result.put(dates, one_step.errors)
    return result.output()


def covariances(draws: Draws, table: Table, *, as_draws: bool = False) -> Output:
    """Return the covariance of u_t, fat tails included, by `date`, `series` and `other`."""
    draws = draws.with_common_labels()
    p = draws.lags
    labels = {"date": table.calendar.labels[p:], "series": table.names, "other": table.names}
    result = Collector(labels, draws.size, as_draws)

    A_inverse = dynamics.impact(draws.A)
    for date, row in enumerate(range(p, len(table.values))):
        if innovations.same_covariance_as_before(draws, row):
            result.repeat_previous(date)
        else:
            root = A_inverse * innovations.deviations(draws, row)[:, None]
            result.put(date, root @ root.mT)
    return result.output()


def one_step_by_dates(draws: Draws, table: Table) -> Iterator[tuple[slice, innovations.OneStep]]:
    """Yield slices of the T dates that fit the memory, each with its fitted values and errors."""
    p = draws.lags
    T = len(table.values) - p
    numbers_per_date = _WORKING_ARRAYS * draws.size * len(table.names)
    for dates in dynamics.groups(T, numbers_per_date):
        yield dates, innovations.one_step(draws, table, p + dates.start, p + dates.stop)
