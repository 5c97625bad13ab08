"""The VAR's one-step errors u_t = y_t − Π z_t, and their covariance by date."""

import numpy as np

from smc2mpi.analysis import dynamics
from smc2mpi.analysis.draws import Draws
from smc2mpi.arrays import Array
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError


def row_of(date: str | None, draws: Draws, table: Table, key: str = "date") -> int:
    """The row of the table that holds `date`, by default the last. It is no initial row."""
    calendar, p = table.calendar, draws.lags
    last = len(table.values) - 1
    row = last if date is None else calendar.position(str(date), key)
    if not p <= row <= last:
        problem = (
            "There is no volatility estimate" if key == "date" else f"{key}: there is no shock"
        )
        raise InputError(
            f"{problem} for date {date}. "
            f"Choose a date from {calendar.label(p)} to {calendar.label(last)}."
        )
    return row


def fitted_and_errors(draws: Draws, table: Table, first: int, stop: int) -> tuple[Array, Array]:
    """Π z_t and u_t (S, n, K) in the rows first..stop−1. A gap holds each draw's own value."""
    p, n, K = draws.lags, stop - first, len(table.names)
    fitted, errors = np.empty((2, len(draws.A), n, K))
    drifts = draws.drifts(table.exogenous.rows(first, stop))
    for block in dynamics.blocks(len(fitted), n * K * p):
        y = dynamics.filled(table.values, draws.missing[block], slice(first - p, stop))
        lags = np.concatenate([y[:, p - lag : p - lag + n] for lag in range(1, p + 1)], axis=2)
        fitted[block] = drifts[block].mT + lags @ draws.slopes[block].mT
        errors[block] = y[:, p:] - fitted[block]
    return fitted, errors


def scales(labelled: Draws, row: int) -> Array:
    """(S, K): √λ of the model's own shocks in a row of the table."""
    return np.exp(labelled.log_lambda[:, row - labelled.lags] / 2)


def deviations(labelled: Draws, row: int) -> Array:
    """(S, K): their standard deviations, fat tails included."""
    return scales(labelled, row) * np.sqrt(labelled.model.shocks.variance(labelled.particles))


def root(labelled: Draws, row: int) -> Array:
    """L (S, K, K), such that L L' is the covariance of u_t."""
    return dynamics.impact(labelled.A) * deviations(labelled, row)[:, None]


def as_before(draws: Draws, row: int) -> bool:
    """Whether a row's covariance is that of the one before, in every draw."""
    date = row - draws.lags
    return date > 0 and np.array_equal(draws.log_lambda[:, date], draws.log_lambda[:, date - 1])
