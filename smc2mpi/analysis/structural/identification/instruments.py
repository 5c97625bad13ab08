"""A shock's impact from an external instrument z: it is proportional to cov(u_t, z_t).

The covariance is over the dates at which z has a value and the data have no gap. Dates are not
weighted by their volatility.

A slow series' errors are latent at every date. Their draws know nothing of z, so they covary with
it too little. But z = γ'u_t + noise implies that z has the same coefficients γ on the posterior
mean of u_t. So γ is estimated from that mean, and cov(u_t, z_t) is var(u_t) γ. This is known as
regression calibration.
"""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from smc2mpi.analysis import dynamics, innovations
from smc2mpi.analysis.draws import Draws
from smc2mpi.analysis.structural.identification.keys import Instrument
from smc2mpi.arrays import Array
from smc2mpi.data.layout.parts import find_column
from smc2mpi.data.series.levels import Levels, open_source, read_levels
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings
from smc2mpi.job.reading import ReadingSettings

_FEWEST_DATES = 10
# An estimate of the correlation with the true shock cannot be told from zero below this.
LEAST_CORRELATION = 0.5
_WORKING_ARRAYS = 8  # about so many of the table's size are alive at once, for each draw


def read_instrument(instrument: Instrument, table: Table, lags: int, key: str) -> Array:
    """Return the instrument (T,) at the dates after the initial rows, NaN where it is not used.

    `key` is its place in the identification file, for messages.
    """
    levels = _read_column(instrument, key)
    values = _on_rows_of_table(levels, instrument, table, lags, key)
    # The drawn value of an empty cell knows nothing of z, so its date would bias the covariance.
    values[~_is_complete(table)] = np.nan

    used = values[~np.isnan(values)]
    # With a slow series, z is regressed on the errors of all series.
    fewest_dates = _FEWEST_DATES + (len(table.names) if table.aggregations else 0)
    if len(used) < fewest_dates:
        first_date = table.calendar.label(lags)
        last_date = table.calendar.label(len(table.calendar) - 1)
        raise InputError(
            f"{key}: '{instrument.name}' has values at {len(used)} of the complete dates from "
            f"{first_date} to {last_date}, and needs {fewest_dates}. "
            "Check its dates, `start` and `end`."
        )
    if np.ptp(used) == 0:
        raise InputError(f"{key}: '{instrument.name}' is {used[0]:g} at all the dates used.")
    return values[lags:]


def _is_complete(table: Table) -> Array:
    """Return (rows,): whether every series has a value for the period that holds each date."""
    rows = len(table.values)
    spans = table.schedule.spans
    own_rows = np.arange(rows)[:, None]
    period_ends = own_rows + spans - 1 - (table.calendar.first + own_rows) % spans
    of_period = np.take_along_axis(table.values, np.minimum(period_ends, rows - 1), axis=0)
    return ~np.isnan(of_period).any(axis=1)


def _read_column(instrument: Instrument, key: str) -> Levels:
    """Read the instrument's file as a data file of one series."""
    reading = instrument.model_dump(include=set(ReadingSettings.model_fields))
    try:
        settings = DataSettings.model_validate(reading | {"series": [instrument.name or "?"]})
        layout = open_source(instrument.path, settings, [instrument.name])
        find_column(layout, instrument.name, "name")  # only for its message if there is none
        return read_levels(layout, settings)
    except InputError as error:
        # The reader's advice names a job's keys, such as data.sheet. Here that is instrument.sheet.
        data_keys = rf"\bdata\.({'|'.join(reading)})\b"
        message = re.sub(data_keys, r"instrument.\1", str(error))
        raise InputError(f"{key}: {message}") from None


def _on_rows_of_table(
    levels: Levels, instrument: Instrument, table: Table, lags: int, key: str
) -> Array:
    """Return the values (p + T,) by row: NaN in the initial rows, before `start`, after `end`."""
    calendar = table.calendar
    if levels.calendar.frequency != calendar.frequency:
        raise InputError(
            f"{key}: its frequency is '{levels.calendar.frequency}', but the data's is "
            f"'{calendar.frequency}'."
        )
    offset = calendar.position(levels.calendar.label(0), key)
    rows = offset + np.arange(len(levels.calendar))

    first = lags
    if instrument.start is not None:
        first = max(first, calendar.position(instrument.start, f"{key}.start"))
    last = len(calendar) - 1
    if instrument.end is not None:
        last = min(last, calendar.position(instrument.end, f"{key}.end"))

    inside = (rows >= first) & (rows <= last)
    values = np.full(len(calendar), np.nan)
    values[rows[inside]] = levels.values[inside, 0]
    return values


def covariances_with(
    instruments: Mapping[str, Array], draws: Draws, table: Table, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Return draws of cov(u, z) (S, K, instruments), and the posterior mean of u (T, K).

    Each posterior draw weighs the dates by its own Bayesian bootstrap (Rubin, 1981), which brings
    in the instrument's sampling error, whatever its law and the changes in volatility.
    """
    rows, K = table.values.shape
    T = rows - draws.lags
    covariances = np.empty((draws.size, K, len(instruments)))
    summed_errors = np.zeros((T, K))

    if table.aggregations:
        sums = [errors.sum(axis=0) for _, errors in _errors_by_block(draws, table)]
        mean_errors = np.sum(sums, axis=0) / draws.size

    for block, errors in _errors_by_block(draws, table):
        summed_errors += errors.sum(axis=0)

        # Exponential draws, scaled to sum to one, are the bootstrap's Dirichlet weights.
        exponentials = rng.standard_exponential((len(errors), T))
        for j, values in enumerate(instruments.values()):
            weights = np.where(np.isnan(values), 0.0, exponentials)
            weights /= weights.sum(axis=1, keepdims=True)
            z = np.nan_to_num(values)
            if table.aggregations:
                gamma = _regress(z, mean_errors, weights)
                centred_errors = errors - weights[:, None] @ errors
                centred = np.einsum("stk,sk->st", centred_errors, gamma)
            else:
                centred = z - (weights @ z)[:, None]
            covariances[block, :, j] = np.einsum("st,stk->sk", weights * centred, errors)
    return covariances, summed_errors / draws.size


def _errors_by_block(draws: Draws, table: Table) -> Iterator[tuple[slice, Array]]:
    """Yield slices of the draws that fit the memory, each with its errors (draws, T, K)."""
    rows = len(table.values)
    for block in dynamics.groups(draws.size, _WORKING_ARRAYS * table.values.size):
        yield block, innovations.one_step(draws.take(block), table, draws.lags, rows).errors


def _regress(z: Array, regressors: Array, weights: Array) -> Array:
    """Return the slopes (S, K) of z (T,) on a constant and `regressors` (T, K), for S `weights`."""
    centred = regressors - (weights @ regressors)[:, None]
    weighted = (weights[..., None] * centred).mT
    return np.linalg.solve(weighted @ centred, weighted @ z[:, None])[..., 0]


def correlation_with_true_shock(drawn: Array, central: Array) -> float:
    """Estimate how far a drawn shock correlates with the true one, at least `LEAST_CORRELATION`.

    `drawn` (S, K) are the draws of q, and `central` (S, K) is the q of the mean of cov(u, z).

    Noise in the instrument turns q away from the true direction. As q keeps its length of one, the
    impacts shrink on average by the cosine of that angle, which is this correlation. Let the true
    L⁻¹ cov(u, z) have the squared length m, and the noise across it n. The central estimate then
    has about m + n, and a draw m + 2n. So the two meet at a squared cosine c = (m + n) / (m + 2n),
    and the squared correlation m / (m + 2n) is 2c − 1.
    """
    cosine = max(np.median(np.einsum("sk,sk->s", drawn, central)), 0)
    squared_correlation = np.clip(2 * cosine**2 - 1, LEAST_CORRELATION**2, 1)
    return float(np.sqrt(squared_correlation))


def first_stage(z: Array, errors: Array, table: Table, unit: str | None) -> dict[str, Any]:
    """Regress the `unit` series' `errors` (T, K) on a constant and z (T,), and report on it.

    Without a `unit`, it takes the series with the largest F. `robust_F` allows for
    heteroskedasticity (HC1).
    """
    used = np.flatnonzero(~np.isnan(z))
    n = len(used)
    x = z[used] - z[used].mean()
    y = errors[used] - errors[used].mean(axis=0)

    # Each F is the square of the slope over its estimated variance, for all K series at once.
    cross_products = x @ y
    slopes = cross_products / (x @ x)
    squared_residuals = (y - np.outer(x, slopes)) ** 2
    degrees_of_freedom = n - 2
    with np.errstate(divide="ignore"):  # A perfect instrument has an infinite F.
        F = degrees_of_freedom * cross_products**2 / (x @ x) / squared_residuals.sum(axis=0)
        robust_F = degrees_of_freedom / n * cross_products**2 / (x**2 @ squared_residuals)

    k = int(F.argmax()) if unit is None else table.names.index(unit)
    initial_rows = len(table.values) - len(z)
    return {
        "series": table.names[k],
        "F": float(F[k]),
        "robust_F": float(robust_F[k]),
        "dates": n,
        "start": table.calendar.label(initial_rows + used[0]),
        "end": table.calendar.label(initial_rows + used[-1]),
    }
