"""What the structural shocks do.

Shock j is the residual r_j of equation j in A (y_t - Pi z_t) = r_t, and bears the name of series j.
With a triangular A it moves, on impact, that series and those after it.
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
    draws = draws.labelled()
    own = np.diagonal(dynamics.impact(draws.A), axis1=1, axis2=2)
    sizes = 1 / own if date is None else _deviations(draws, table, date)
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
    draws = draws.labelled()
    tails = np.sqrt(draws.model.shocks.variance(draws.particles))
    for group, responses in _responses(draws, _deviations(draws, table, date) * tails, horizon):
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
    initial rows, the intercept and any exogenous regressors. In every draw they add up to the data.
    """
    K, p = len(table.names), draws.lags
    dates, draws = table.calendar.labels[p:], draws.labelled()
    A_inverse = dynamics.impact(draws.A)
    bands = np.empty((len(dates), K, K + 1, 1 + len(LEVELS)))
    for group in dynamics.groups(K + 1, len(draws.A) * K * p):
        for row, parts in enumerate(_components(draws, A_inverse, table, group)):
            bands[row, :, group] = mean_and_quantiles(parts)
    _warn_unless_adding_up(bands[..., 0].sum(axis=-1), table.values[p:])
    baseline = "baseline"
    while baseline in table.names:
        baseline = f"({baseline})"
    labels = {"date": dates, "series": table.names, "component": [*table.names, baseline]}
    return tidy(bands, labels, ("mean", *COLUMNS))


def volatility(draws: Draws, table: Table) -> pd.DataFrame:
    """Quantiles of sqrt(lambda + c), the scale of the structural shock, by `date` and `series`."""
    draws = draws.labelled()
    dates = table.calendar.labels[draws.lags :]
    bands = [quantiles(np.exp(draws.log_lambda[:, row] / 2)) for row in range(len(dates))]
    return tidy(np.array(bands), {"date": dates, "series": table.names})


def outlier_probabilities(draws: Draws, table: Table) -> pd.DataFrame | None:
    """That each shock was an outlier, by date (rows) and series; None if the law has none."""
    model, p, rows = draws.model, draws.lags, len(table.values)
    if not model.shocks.sets_outliers_apart:
        return None
    draws, total = draws.labelled(), np.zeros((len(table.names), rows - p))
    for block in dynamics.blocks(len(draws.A), table.values.size):
        some = Draws(draws.model, draws.particles.take(block))
        y = dynamics.filled(table.values, some.missing, slice(None)).mT
        lags = np.concatenate([y[:, :, p - lag : rows - lag] for lag in range(1, p + 1)], axis=1)
        errors = y[:, :, p:] - some.drifts(table.exogenous.rows(p, rows)) - some.slopes @ lags
        squares = (some.A @ errors) ** 2 * np.exp(-some.particles["log_lambda"])
        total += model.shocks.outlier_chances(some.particles, squares).sum(axis=0)
    dates = pd.Index(table.calendar.labels[p:], name="date")
    return pd.DataFrame(total.T / len(draws.A), dates, pd.Index(table.names, name="series"))


def _deviations(draws: Draws, table: Table, date: str | None) -> Array:
    """The shocks' standard deviations (S, K) at `date`, by default the last."""
    calendar, p = table.calendar, draws.lags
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
            responses = dynamics.responses(draws.slopes, on_impact, np.arange(K)[group], steps)
        dynamics.check_no_overflow(responses)
        yield group, responses


def _components(draws: Draws, A_inverse: Array, table: Table, group: slice) -> Iterator[Array]:
    """Date by date, a `group` of C of the K + 1 components: (S, K, C)."""
    count, K = draws.A.shape[:2]
    p, values = draws.lags, table.values
    shocks = slice(group.start, min(group.stop, K))
    has_baseline = group.stop > K
    A = draws.A[:, shocks]
    A_slopes = A @ draws.slopes
    lags = np.zeros((count, K * p, group.stop - group.start))
    if has_baseline:
        lags[..., -1:] = dynamics.stacked(dynamics.filled(values, draws.missing, slice(0, p)))
    for row in range(p, len(values)):
        window = dynamics.filled(values, draws.missing, slice(row - p, row + 1))
        drift = draws.drifts(table.exogenous.rows(row, row + 1))
        expected = A @ drift + A_slopes @ dynamics.stacked(window[:, :-1])
        push = A_inverse[:, :, shocks] * (A @ window[:, -1, :, None] - expected).mT
        if has_baseline:
            push = np.concatenate([push, drift], axis=-1)
        with np.errstate(over="ignore", invalid="ignore"):
            parts = dynamics.advance(draws.slopes, lags, push)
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
