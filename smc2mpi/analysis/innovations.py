"""The VAR's one-step errors u_t = y_t − Π z_t, and their covariance by date.

The structural shocks are r_t = A u_t, so the covariance is Σ_t = A⁻¹ var(r_t) A⁻¹'. Dates are given
as rows of the table. Its first p rows are initial conditions, and have neither error nor variance.
An argument named `labelled` takes the result of `Draws.labelled`.
"""

from typing import NamedTuple

import numpy as np

from smc2mpi.analysis import dynamics
from smc2mpi.analysis.draws import Draws
from smc2mpi.arrays import Array
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError


class OneStep(NamedTuple):
    """The data of n dates, split into what the dates before predict and the rest."""

    fitted: Array  # (S, n, K): Π z_t
    errors: Array  # (S, n, K): u_t


def row_of(date: str | None, draws: Draws, table: Table, key: str = "date") -> int:
    """Return the row of the table that holds `date`, by default the last.

    An initial row is refused. `key` is the argument or key that gave the date, for messages.
    """
    calendar = table.calendar
    first = draws.lags
    last = len(table.values) - 1
    row = last if date is None else calendar.position(str(date), key)
    if first <= row <= last:
        return row

    problem = "There is no volatility estimate" if key == "date" else f"{key}: there is no shock"
    raise InputError(
        f"{problem} for date {date}. "
        f"Choose a date from {calendar.label(first)} to {calendar.label(last)}."
    )


def one_step(draws: Draws, table: Table, first: int, stop: int) -> OneStep:
    """Return the fitted values and errors of the rows from `first` up to, but without, `stop`.

    A gap in the data, like every date of a slow series, holds each draw's own value.
    """
    p = draws.lags
    K = len(table.names)
    dates = stop - first
    fitted, errors = np.empty((2, draws.size, dates, K))
    drifts = draws.drifts(table.exogenous.rows(first, stop))
    given = draws.given_values(table)

    for block in dynamics.blocks(draws.size, dates * K * p):
        y = dynamics.completed_rows(given, draws.missing[block], slice(first - p, stop))
        by_lag = [y[:, p - lag : p - lag + dates] for lag in range(1, p + 1)]
        lags = np.concatenate(by_lag, axis=2)
        fitted[block] = drifts[block].mT + lags @ draws.slopes[block].mT
        errors[block] = y[:, p:] - fitted[block]
    return OneStep(fitted, errors)


def scales(labelled: Draws, row: int) -> Array:
    """Return √λ (S, K) of the model's own shocks in `row`. This leaves fat tails aside."""
    return np.exp(labelled.log_lambda[:, row - labelled.lags] / 2)


def deviations(labelled: Draws, row: int) -> Array:
    """Return the standard deviations (S, K) of those shocks, fat tails included."""
    tail_variance = labelled.model.shocks.variance(labelled.particles)
    return scales(labelled, row) * np.sqrt(tail_variance)


def covariance_root(labelled: Draws, row: int) -> Array:
    """Return L (S, K, K), such that L L' is the covariance of u_t in `row`."""
    return dynamics.impact(labelled.A) * deviations(labelled, row)[:, None]


def same_covariance_as_before(draws: Draws, row: int) -> bool:
    """Tell whether the covariance in `row` is that of the row before, in every draw.

    Under constant volatility it always is, and an analysis by date need not repeat its work.
    """
    date = row - draws.lags
    return date > 0 and np.array_equal(draws.log_lambda[:, date], draws.log_lambda[:, date - 1])
