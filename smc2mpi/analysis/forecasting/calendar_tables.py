"""Forecast paths by month, quarter or year, in any units, with the recent history before them.

The history is joined to each path, and the two are averaged over each period. Growth is then that
of the average level: by quarter, `yoy` at a fourth quarter is Q4/Q4 growth, and by year it is
annual-average growth. A value that the data lack is each path's own draw of it.
"""

from typing import NamedTuple

import numpy as np

from smc2mpi.analysis.periods import Periods, check_by, periods_of_series
from smc2mpi.analysis.published import Paths, is_unpublished, nowcast_dates
from smc2mpi.analysis.units import OF_THE_LOG, check_units, growth_span, is_growth_rate, last_levels
from smc2mpi.arrays import Array
from smc2mpi.data.series.transforms import ROWS_LOST, undo
from smc2mpi.errors import InputError

# How many periods a table shows before the first that is nowcast or forecast.
RECENT_HISTORY = {None: 0, "month": 6, "quarter": 4, "year": 2}


class PeriodValues(NamedTuple):
    """S paths of K series over P consecutive periods.

    A series has no value (NaN) in a period before its data begin. Nor has one that is published
    less often than the periods, except in the last of each of its own.

    The `status` of a value is "history" if all that it rests on is published, "forecast" if its
    period ends after the data, and else "estimate". It is "" where there is no value.
    """

    values: Array  # (S, P, K)
    dates: list[str]  # (P,), like 2026Q4 or 2026
    horizons: Array  # (P,), of each period's last date, in the model's dates
    status: Array  # (P, K)
    own_dates: Array  # (P, K), the period of each value: a slow series' own if that is longer


def in_periods(paths: Paths, units: str, by: str | None, first: int | None = None) -> PeriodValues:
    """Return `paths` in `units` for each whole period `by` that ends within their horizon.

    With `by` None the periods are the model's dates. They begin with the period numbered `first`,
    and by default with the `RECENT_HISTORY` before any nowcast or forecast.
    """
    table = paths.table
    check_units(units, table)
    check_by(by, table)
    rows = len(table.values)
    periods = Periods(table.calendar, by)
    first_unknown_row = rows - nowcast_dates(table)
    if first is None:
        first = periods.holding(first_unknown_row) - RECENT_HISTORY[by]
    first = max(first, periods.holding(0))
    stop = periods.holding(rows + paths.horizon)
    edges = periods.edges(first, stop)
    last_rows = edges[1:] - 1

    count, _, K = paths.values.shape
    values = np.full((count, len(last_rows), K), np.nan)
    status = np.full((len(last_rows), K), "", dtype=object)
    own_dates = status.copy()
    for k in range(K):
        own = periods_of_series(table, k, by)
        own_first = own.holding(edges[0])
        own_stop = own.holding(edges[-1])
        if own_first == own_stop:
            continue
        own_values, is_published = of_one_series(paths, k, units, own, own_first, own_stop)

        is_lacking = np.isnan(own_values.max(axis=0))
        for i, period in enumerate(range(own_first, own_stop)):
            last_row = own.last_row(period)
            if is_lacking[i]:
                if last_row >= first_unknown_row:
                    raise lacks_history(table.names[k], own.label(period), units)
                continue
            position = np.searchsorted(last_rows, last_row)
            values[:, position, k] = own_values[:, i]
            own_dates[position, k] = own.label(period)
            if last_row >= rows:
                status[position, k] = "forecast"
            else:
                status[position, k] = "history" if is_published[i] else "estimate"

    dates = [periods.label(period) for period in range(first, stop)]
    return PeriodValues(values, dates, last_rows - (rows - 1), status, own_dates)


def lacks_history(name: str, date: str, units: str) -> InputError:
    """Return the refusal of a value that needs an earlier one, which the data do not have."""
    return InputError(
        f"Cannot give '{name}' for {date} in the units '{units}': the data lack an earlier value"
        " that it needs. Give a longer history, or ask for other units or periods."
    )


def of_one_series(
    paths: Paths, k: int, units: str, periods: Periods, first: int, stop: int
) -> tuple[Array, Array]:
    """Return series k in the n periods from `first`: values (S, n), and which (n,) are data."""
    table = paths.table
    rows = len(table.values)
    is_rate = is_growth_rate(units, table.transforms[k])
    lag, power = growth_span(units, periods.per_year or 0) if is_rate else (0, 1)

    edges = periods.edges(first - lag, stop)
    due_rows = edges[0] + np.flatnonzero(table.schedule.is_due(edges[0], edges[-1])[:, k])
    starts = np.searchsorted(due_rows, edges[:-1])  # where each period begins among them
    joined = _Joined(paths, k, due_rows)

    with np.errstate(all="ignore"):
        if units == "model":
            values = _means(joined.model_values(), starts)
        elif is_rate:
            logs, signs = _log_means(*joined.log_levels(), starts)
            log_ratios = power * (logs[:, lag:] - logs[:, :-lag])
            is_positive = signs[:, lag:] * signs[:, :-lag] >= 0
            values = 100 * np.where(is_positive, np.expm1(log_ratios), -np.exp(log_ratios) - 1)
        else:
            values = _means(joined.levels(), starts)
            if table.transforms[k] == "dpct":  # Its levels can overflow with either sign.
                logs, signs = _log_means(*joined.log_levels(), starts)
                values = np.where(np.isfinite(values), values, signs * np.exp(logs))

    data = table.values if units == "model" else table.levels
    published_rows = np.flatnonzero(~np.isnan(data[:, k])) - (len(data) - rows)
    is_whole = np.logical_and.reduceat(np.isin(due_rows, published_rows), starts)
    return values, is_whole[lag:] & is_whole[: len(is_whole) - lag]


class _Joined:
    """One series' history joined to its paths, at n consecutive rows in which it is published.

    Each method returns (S, n), with NaN where the history does not reach.
    """

    def __init__(self, paths: Paths, k: int, due_rows: Array) -> None:
        table = paths.table
        rows = len(table.values)
        self._paths = paths
        self._k = k
        self._transform = table.transforms[k]
        self._scale = table.scales[k]
        self._count = len(due_rows)
        self._past_count = int(table.schedule.is_due(due_rows[0], rows)[:, k].sum())
        future_steps = due_rows[due_rows >= rows] - rows
        self._future = paths.values[:, nowcast_dates(table) + future_steps, k]

    def model_values(self) -> Array:
        """Return the values in model units."""
        table = self._paths.table
        is_due = table.schedule.is_due(0, len(table.values))[:, self._k]
        own = table.values[is_due, self._k]
        _, series_of_cell = np.nonzero(is_unpublished(table))
        drawn = self._paths.unpublished[:, series_of_cell == self._k]

        past = np.full((len(drawn), self._past_count), np.nan)
        offset = self._past_count - len(own)  # from a position in `own` to one in `past`
        past[:, max(offset, 0) :] = own[max(-offset, 0) :]
        gaps = np.flatnonzero(np.isnan(own)) + offset
        past[:, gaps[gaps >= 0]] = drawn[:, gaps >= 0]
        return self._join(past, self._future)

    def levels(self) -> Array:
        """Return the levels."""
        past = self._past_levels()
        return self._join(past, undo(self._future, past, self._transform, self._scale))

    def log_levels(self) -> tuple[Array, Array]:
        """Return the logarithms of the levels' sizes, which do not overflow, and their signs."""
        past = self._past_levels()
        past_logs = np.log(np.abs(past))
        if self._transform != "dpct":
            future = undo(self._future, past_logs, OF_THE_LOG[self._transform], self._scale)
            logs = self._join(past_logs, future)
            return logs, np.ones_like(logs)

        factors = undo(self._future, past[:, -1:] / past[:, -2:-1], "diff", self._scale)
        future = past_logs[:, -1:] + np.cumsum(np.log(np.abs(factors)), axis=1)
        future_signs = np.sign(past[:, -1:]) * np.cumprod(np.sign(factors), axis=1)
        return self._join(past_logs, future), self._join(np.sign(past), future_signs)

    def _past_levels(self) -> Array:
        length = max(self._past_count, ROWS_LOST[self._transform])
        return last_levels(self._paths.unpublished, self._paths.table, self._k, length)

    def _join(self, past: Array, future: Array) -> Array:
        first = past.shape[1] - self._past_count
        return np.hstack([past, future])[:, first : first + self._count]


def _means(values: Array, starts: Array) -> Array:
    """Return the means (S, P) of `values` (S, n) over the periods that begin at `starts` (P,)."""
    lengths = np.diff(starts, append=values.shape[1])
    return np.add.reduceat(values, starts, axis=1) / lengths


def _log_means(logs: Array, signs: Array, starts: Array) -> tuple[Array, Array]:
    """Return the `_means` of signs × exp(logs), in that same form."""
    lengths = np.diff(starts, append=logs.shape[1])
    largest = np.maximum.reduceat(logs, starts, axis=1)
    relative = _means(signs * np.exp(logs - np.repeat(largest, lengths, axis=1)), starts)
    return largest + np.log(np.abs(relative)), np.sign(relative)
