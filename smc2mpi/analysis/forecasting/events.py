"""The probability of an event, at each date and at some time within a window.

An event is a condition on one series, which may have to hold for several periods in a row. It is
dated by the last of them, so the earlier ones may be history.
"""

import math
from collections.abc import Sequence
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from smc2mpi.analysis.arguments import check_among
from smc2mpi.analysis.forecasting.calendar_tables import lacks_history, of_one_series
from smc2mpi.analysis.periods import Periods, check_by, periods_of_series, rows_of_date
from smc2mpi.analysis.published import Paths, nowcast_dates
from smc2mpi.analysis.shadow_rates import bound_in
from smc2mpi.analysis.units import check_units, is_growth_rate, units_in_words
from smc2mpi.arrays import Array
from smc2mpi.errors import InputError, check_whole_number

# Values this close, relative to their size, are equal. A scenario meets its own only so nearly.
_ROUNDING = 1e-9
_BATCHES = 40  # of consecutive paths, whose spread shows how much neighbours depend on each other


class Event(NamedTuple):
    """What a series must do, `in_a_row` periods running. Just one of the conditions is given."""

    series: str
    above: float | None = None
    below: float | None = None
    between: Sequence[float] | None = None  # its ends included
    falling: bool = False  # its level is lower than in the period before
    in_a_row: int = 1


def check_event(event: Event, names: Sequence[str]) -> None:
    """Refuse an event that is not one condition, in numbers, on one of the series `names`."""
    check_among("series", event.series, names)
    check_whole_number("in_a_row", event.in_a_row, 1)
    if not isinstance(event.falling, bool | np.bool_):
        raise InputError("falling must be True or False. For two falls running, add in_a_row=2.")

    bounds = {"above": event.above, "below": event.below, "between": event.between}
    given = [key for key, value in bounds.items() if value is not None]
    if len(given) + event.falling != 1:
        raise InputError("An event needs just one of above, below, between and falling.")

    for key in ("above", "below"):
        if key in given and not _is_number(bounds[key]):
            raise InputError(f"{key} must be a finite number, not {bounds[key]!r}.")
    if event.between is not None:
        ends = list(event.between) if np.iterable(event.between) else []
        if len(ends) != 2 or not all(map(_is_number, ends)) or ends[0] > ends[1]:
            raise InputError(
                f"between must be two finite numbers, the lower first, not {event.between!r}."
            )


def _check_above_bound(event: Event, bound: float) -> None:
    """Refuse a threshold among the values that a lower bound makes one and the same."""
    is_below = event.below is not None and event.below <= bound
    is_above = event.above is not None and event.above < bound
    is_between = event.between is not None and event.between[1] < bound
    if is_below or is_above or is_between:
        raise InputError(
            f"The model cannot tell apart values of '{event.series}' at or below its lower bound. "
            f"To be at the bound is to be between {bound:g} and {bound:g}, and to be off it is to "
            f"be above {bound:g}."
        )


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def probabilities(
    paths: Paths,
    event: Event,
    *,
    units: str,
    by: str | None,
    start: str | None = None,
    end: str | None = None,
    ess: float | None = None,
) -> pd.DataFrame:
    """Tabulate an event's probability in each period of a window. See `Forecast.probability`."""
    table = paths.table
    check_event(event, table.names)
    check_units(units, table)
    check_by(by, table)
    k = table.names.index(event.series)
    _check_above_bound(event, bound_in(units, table, k))
    periods = periods_of_series(table, k, by)
    window = _window(paths, k, periods, start, end)

    first_needed = window.start - (event.in_a_row - 1)
    if first_needed < periods.holding(0):
        first_date = periods.label(periods.holding(0))
        raise InputError(f"The event reaches back before the data begin, in {first_date}.")
    holds = _holds(paths, event, units, periods, range(first_needed, window.stop))
    runs = sliding_window_view(holds, event.in_a_row, axis=1)
    happens = np.count_nonzero(runs, axis=-1) == event.in_a_row
    has_happened = np.logical_or.accumulate(happens, axis=1)

    last_rows = periods.edges(window.start, window.stop)[1:] - 1
    columns = {
        "date": [periods.label(period) for period in window],
        "horizon": last_rows - (len(table.values) - 1),
        "series": event.series,
        "event": _in_words(event, units_in_words(units, table, k), periods),
        "probability": happens.mean(axis=0),
        "std_error": std_errors(happens, ess),
        "by_then": has_happened.mean(axis=0),
        "by_then_std_error": std_errors(has_happened, ess),
    }
    return pd.DataFrame(columns)


def _window(paths: Paths, k: int, periods: Periods, start: str | None, end: str | None) -> range:
    """Return the periods from `start` to `end`: by default all that series k still awaits."""
    table = paths.table
    rows = len(table.values)
    if start is None:
        after_last_value = np.flatnonzero(~np.isnan(table.levels[-rows:, k])).max(initial=-1) + 1
        first = periods.holding(max(int(after_last_value), rows - nowcast_dates(table)))
    else:
        first_row, _ = rows_of_date(table.calendar, start, "start")
        first = periods.holding(first_row)

    first_beyond = periods.holding(rows + paths.horizon)
    if end is None:
        last = max(first_beyond - 1, first)
    else:
        _, last_row = rows_of_date(table.calendar, end, "end")
        last = periods.holding(last_row)

    if last >= first_beyond:
        label = periods.label(last)
        raise InputError(f"The forecast ends before {label} does. Set its horizon to {label}.")
    if last < first:
        raise InputError(
            f"The window ends in {periods.label(last)}, before it starts in {periods.label(first)}."
        )
    return range(first, last + 1)


def _holds(paths: Paths, event: Event, units: str, periods: Periods, span: range) -> Array:
    """Return (S, n): whether each path meets the event's condition in the n periods of `span`."""
    k = paths.table.names.index(event.series)

    def values_in(units: str, first: int) -> Array:
        values, _ = of_one_series(paths, k, units, periods, first, span.stop)
        lacking = np.flatnonzero(np.isnan(values.max(axis=0)))
        if len(lacking) > 0:
            raise lacks_history(event.series, periods.label(first + int(lacking[-1])), units)
        return values

    if event.falling:
        # Growth rates tell a fall even where the levels overflow, if those cannot change sign.
        transform = paths.table.transforms[k]
        if is_growth_rate("annualised", transform) and transform != "dpct" and periods.per_year:
            return _exceeds(0.0, values_in("annualised", span.start))
        levels = values_in("levels", span.start - 1)
        return _exceeds(levels[:, :-1], levels[:, 1:])

    values = values_in(units, span.start)
    if event.above is not None:
        return _exceeds(values, event.above)
    if event.below is not None:
        return _exceeds(event.below, values)
    low, high = event.between or ()
    return ~_exceeds(low, values) & ~_exceeds(values, high)


def _exceeds(one: Array | float, other: Array | float) -> Array:
    """Tell where `one` is greater than `other`, and by more than rounding."""
    return np.greater(one, other) & ~np.isclose(one, other, rtol=_ROUNDING, atol=_ROUNDING)


def std_errors(outcomes: Array, ess: float | None) -> Array:
    """Return the Monte Carlo standard errors (n,) of the means of true or false `outcomes` (S, n).

    Each is that of `ess` independent paths, or that by batch means if it is larger: neighbouring
    paths come from neighbouring draws of a chain. An outcome that no path has counts as if one had.
    """
    count = len(outcomes)
    effective = min(ess or count, count)
    shares = outcomes.mean(axis=0)
    variances = np.maximum(shares * (1 - shares), 1 / effective) / effective
    if count >= 2 * _BATCHES:
        means = [batch.mean(axis=0) for batch in np.array_split(outcomes, _BATCHES)]
        variances = np.maximum(variances, np.var(means, axis=0, ddof=1) / _BATCHES)
    return np.sqrt(variances)


def _in_words(event: Event, units: str, periods: Periods) -> str:
    """Say what the event is, as in 'above 3 (percent, year on year), by quarter'."""
    period = periods.by or "date"
    if event.falling:
        words = f"level lower than the {period} before"
    elif event.above is not None:
        words = f"above {event.above:.10g} ({units})"
    elif event.below is not None:
        words = f"below {event.below:.10g} ({units})"
    else:
        low, high = event.between or ()
        words = f"between {low:.10g} and {high:.10g} ({units})"

    if event.in_a_row > 1:
        return f"{words}, {event.in_a_row} {period}s in a row"
    return words if event.falling or periods.by is None else f"{words}, by {period}"
