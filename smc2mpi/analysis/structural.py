"""What the structural shocks do, under the model's recursive ordering.

Shock j is the error of equation j in A (y_t - Pi z_t) = Lambda_t^(1/2) eps_t, and bears the name of
series j. On impact it moves that series and those after it.
"""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

from smc2mpi.analysis import dynamics
from smc2mpi.analysis.bands import COLUMNS, LEVELS, mean_and_quantiles, quantiles, tidy
from smc2mpi.analysis.draws import Draws
from smc2mpi.arrays import Array
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError, check_whole_number


def impulse_responses(
    draws: Draws, table: Table, *, horizon: int = 24, date: str | None = None
) -> pd.DataFrame:
    """Quantiles of the response by `shock`, `series` and `horizon` (0 is the impact).

    The shock moves its own series by one unit, or by its standard deviation at `date`.
    """
    check_whole_number("horizon", horizon, 0)
    K = len(table.names)
    sizes = np.ones(draws.A.shape[:2]) if date is None else _deviations(draws, table, date)
    bands = np.empty((horizon + 1, K, K, len(LEVELS)))
    for group, responses in _responses(draws, sizes, horizon + 1):
        bands[:, group] = quantiles(responses)
    labels = {"shock": table.names, "series": table.names, "horizon": range(horizon + 1)}
    return tidy(bands.swapaxes(0, 2), labels)


def variance_decomposition(
    draws: Draws, table: Table, *, horizon: int = 24, date: str | None = None
) -> pd.DataFrame:
    """Mean and quantiles of the share of forecast error variance, by `shock`, `series`, `horizon`.

    Horizon 1 is the one-step error. The volatilities stay at those of `date`, by default the last.
    """
    check_whole_number("horizon", horizon, 1)
    K = len(table.names)
    bands = np.empty((horizon, K, K, 1 + len(LEVELS)))
    for group, responses in _responses(draws, _deviations(draws, table, date), horizon):
        with np.errstate(over="ignore"):
            variances = np.cumsum(responses**2, axis=1, out=responses)
            totals = variances.sum(axis=-1, keepdims=True)
        dynamics.check_no_overflow(totals)
        bands[:, group] = mean_and_quantiles(variances / totals)
    labels = {"shock": table.names, "series": table.names, "horizon": range(1, horizon + 1)}
    return tidy(bands.swapaxes(0, 2), labels, ("mean", *COLUMNS))


def historical_decomposition(draws: Draws, table: Table) -> pd.DataFrame:
    """Mean and quantiles of each `component` of the data, by `date` and `series`.

    The components are the accumulated effect of each shock, then the baseline: the path from the
    initial rows and the intercept with no shocks. In every draw they add up to the data.
    """
    K, p = len(table.names), dynamics.lag_count(draws)
    dates = table.calendar.labels[p:]
    A_inverse = dynamics.impact(draws.A)
    bands = np.empty((len(dates), K, K + 1, 1 + len(LEVELS)))
    for group in dynamics.groups(K + 1, len(draws.A) * K * p):
        for row, parts in enumerate(_components(draws, A_inverse, table.values, group)):
            bands[row, :, group] = mean_and_quantiles(parts)
    _warn_unless_adding_up(bands[..., 0].sum(axis=-1), table.values[p:])
    baseline = "baseline"
    while baseline in table.names:
        baseline = f"({baseline})"
    labels = {"date": dates, "series": table.names, "component": [*table.names, baseline]}
    return tidy(bands, labels, ("mean", *COLUMNS))


def volatility(draws: Draws, table: Table) -> pd.DataFrame:
    """Quantiles of sqrt(lambda), the structural shock's standard deviation, by `date`, `series`."""
    dates = table.calendar.labels[dynamics.lag_count(draws) :]
    bands = [quantiles(np.exp(draws.log_lambda[:, row] / 2)) for row in range(len(dates))]
    return tidy(np.array(bands), {"date": dates, "series": table.names})


def _deviations(draws: Draws, table: Table, date: str | None) -> Array:
    """The shocks' standard deviations (S, K) at `date`, by default the last."""
    calendar, p = table.calendar, dynamics.lag_count(draws)
    last = len(table.values) - 1
    row = last if date is None else calendar.position(str(date), "date")
    if not p <= row <= last:
        raise InputError(
            f"There is no volatility estimate for date {date}. "
            f"Choose a date from {calendar.label(p)} to {calendar.label(last)}."
        )
    return np.exp(draws.log_lambda[:, row - p] / 2)


def _responses(draws: Draws, sizes: Array, steps: int) -> Iterator[tuple[slice, Array]]:
    """Groups of n series, each with its responses (S, steps, n, K) to shocks of `sizes` (S, K)."""
    count, K = sizes.shape
    on_impact = dynamics.impact(draws.A) * sizes[:, None]
    for group in dynamics.groups(K, count * steps * K):
        with np.errstate(over="ignore", invalid="ignore"):
            responses = dynamics.responses(draws.Pi, on_impact, np.arange(K)[group], steps)
        dynamics.check_no_overflow(responses)
        yield group, responses


def _components(draws: Draws, A_inverse: Array, values: Array, group: slice) -> Iterator[Array]:
    """Date by date, a `group` of C of the K + 1 components: (S, K, C)."""
    count, K = draws.A.shape[:2]
    p, intercept = dynamics.lag_count(draws), draws.Pi[:, :, :1]
    shocks = slice(group.start, min(group.stop, K))
    has_baseline = group.stop > K
    A = draws.A[:, shocks]
    A_Pi = A @ draws.Pi
    lags = np.zeros((count, K * p, group.stop - group.start))
    if has_baseline:
        lags[..., -1:] = dynamics.stacked(dynamics.filled(values, draws.missing, slice(0, p)))
    for row in range(p, len(values)):
        window = dynamics.filled(values, draws.missing, slice(row - p, row + 1))
        expected = A_Pi[..., :1] + A_Pi[..., 1:] @ dynamics.stacked(window[:, :-1])
        push = A_inverse[:, :, shocks] * (A @ window[:, -1, :, None] - expected).mT
        if has_baseline:
            push = np.concatenate([push, intercept], axis=-1)
        with np.errstate(over="ignore", invalid="ignore"):
            parts = dynamics.advance(draws.Pi, lags, push)
        dynamics.check_no_overflow(parts, "Difference the trending series, or tighten the prior.")
        yield parts


def _warn_unless_adding_up(totals: Array, values: Array) -> None:
    """An explosive draw's components are huge and cancel, which rounding can spoil."""
    seen = ~np.isnan(values)
    if (np.abs(totals - values) > 1e-6 * np.abs(values).max(0, initial=0, where=seen))[seen].any():
        warnings.warn(
            "Explosive draws swamp the means of the historical decomposition, which therefore do "
            "not add up to the data. Use the medians and quantiles.",
            RuntimeWarning,
            stacklevel=3,
        )
