"""A forecast as its quantiles at `FORECAST_LEVELS`: making them, and scoring them.

Between two quantiles the logit of the distribution function is taken to be linear, and it goes on
in a straight line beyond the outermost. So the tails are exponential, which is a guess. A log score
out there counts as noisy.
"""

from typing import NamedTuple

import numpy as np

from smc2mpi.analysis.forecasting.calendar_tables import of_one_series
from smc2mpi.analysis.periods import longer_periods, periods_of_series
from smc2mpi.analysis.published import Paths, nowcast_dates
from smc2mpi.arrays import Array
from smc2mpi.data.table import Table
from smc2mpi.record.realtime import OWN_PERIODS, VintageForecasts
from smc2mpi.record.scores import FORECAST_LEVELS, SCORES, crps, in_single_precision

SCORED_UNITS = ("model", "yoy", "annualised")

_LEVELS = np.array(FORECAST_LEVELS)
_LOGITS = np.log(_LEVELS / (1 - _LEVELS))
_TAIL_QUANTILES = 3  # the outermost ones, which give a tail its slope
_POINTS = 500  # evenly spaced in probability, over which the CRPS is summed
_NARROWEST = 1e-7  # the least gap between two quantiles, relative to their size


class Measure(NamedTuple):
    """The units and the periods in which a series is forecast and scored."""

    units: str = "model"
    by: str | None = None  # "quarter" or "year"; by default the series' own periods


def kept_measure(measure: Measure, table: Table, k: int) -> Measure:
    """Return the measure under which the same numbers are kept for series k."""
    own = periods_of_series(table, k, by=None)
    periods = periods_of_series(table, k, measure.by)
    by = None if periods.per_year == own.per_year else periods.by
    is_yearly_growth = measure.units == "annualised" and periods.per_year == 1
    return Measure("yoy" if is_yearly_growth else measure.units, by)


def summarise_paths(paths: Paths) -> VintageForecasts:
    """Return the quantiles of every value that is not yet out, in every measure."""
    table = paths.table
    groupings = [None, *longer_periods(table, by=None)]
    if table.calendar.frequency not in ("monthly", "quarterly", "annual"):
        groupings.append("month")
    measures = [Measure(units, by) for by in groupings for units in SCORED_UNITS]

    labels: list[tuple[str, str, str, str]] = []
    quantiles = []
    for k, name in enumerate(table.names):
        for measure in dict.fromkeys(kept_measure(each, table, k) for each in measures):
            dates, of_dates = _unpublished_quantiles(paths, k, measure)
            labels += [(name, measure.units, measure.by or OWN_PERIODS, date) for date in dates]
            quantiles.append(of_dates)

    series, units, by, date = np.array(labels, str).reshape(-1, 4).T
    return VintageForecasts(series, units, by, date, in_single_precision(np.vstack(quantiles)))


def _unpublished_quantiles(paths: Paths, k: int, measure: Measure) -> tuple[list[str], Array]:
    """Return the n periods of series k that the paths forecast, and their quantiles (n, levels)."""
    table = paths.table
    rows = len(table.values)
    periods = periods_of_series(table, k, measure.by)
    first = periods.holding(rows - nowcast_dates(table))
    stop = periods.holding(rows + paths.horizon)
    if first == stop:
        return [], np.empty((0, len(_LEVELS)))

    values, is_published = of_one_series(paths, k, measure.units, periods, first, stop)
    # A value is NaN for lack of a regressor's future, or of the level of a year before.
    wanted = np.flatnonzero(~is_published & ~np.isnan(values).any(axis=0))
    ordered = np.sort(in_single_precision(values[:, wanted].T))
    ranks = _LEVELS * (len(values) + 1) - 1
    positions = np.arange(len(values))
    quantiles = np.array([np.interp(ranks, positions, draws) for draws in ordered])
    return [periods.label(first + i) for i in wanted.tolist()], quantiles.reshape(-1, len(_LEVELS))


def score_quantiles(quantiles: Array, outcomes: Array) -> Array:
    """Return (n, SCORES) from the `quantiles` (n, levels) and the (n,) `outcomes`.

    `effective_draws` is 0 for an outcome beyond the outermost quantile, and else infinite.
    """
    from scipy.special import expit, log_expit

    least_gaps = _NARROWEST * np.abs(quantiles[:, 1:]) + np.finfo(np.float32).tiny
    slopes = np.diff(_LOGITS) / np.maximum(np.diff(quantiles), least_gaps)
    # With a slope before the first quantile and one after the last, there is one for each stretch.
    slopes = np.column_stack([_tail_slope(quantiles), slopes, _tail_slope(-quantiles[:, ::-1])])

    stretches = (quantiles <= outcomes[:, None]).sum(axis=1)
    nearest_below = np.maximum(stretches - 1, 0)
    each = np.arange(len(outcomes))
    slope = slopes[each, stretches]
    logits = _LOGITS[nearest_below] + slope * (outcomes - quantiles[each, nearest_below])

    log_scores = log_expit(logits) + log_expit(-logits) + np.log(slope)
    is_inside = (stretches > 0) & (stretches < len(_LEVELS))
    effective_draws = np.where(is_inside, np.inf, 0.0)
    crps_scores = crps(_evenly_spaced(quantiles), outcomes)
    return np.column_stack([outcomes, log_scores, crps_scores, expit(logits), effective_draws])


def probabilities_at_bound(quantiles: Array, bound: float) -> Array:
    """Return the (n,) probabilities of being at or below a bound, from `quantiles` (n, levels).

    If some quantiles equal the bound, it lies between the last of their levels and the next.
    """
    scores = score_quantiles(quantiles, np.full(len(quantiles), bound))
    interpolated = np.maximum(scores[:, SCORES.index("pit")], np.finfo(float).tiny)

    midpoints = (np.append(0.0, _LEVELS) + np.append(_LEVELS, 1.0)) / 2
    reached = (quantiles <= bound).sum(axis=1)
    return np.where((quantiles == bound).any(axis=1), midpoints[reached], interpolated)


def _tail_slope(quantiles: Array) -> Array:
    """Return the (n,) slopes of the logit in the lower tail."""
    inner = _TAIL_QUANTILES - 1
    least_width = _NARROWEST * np.abs(quantiles[:, 0]) + np.finfo(np.float32).tiny
    widths = np.maximum(quantiles[:, inner] - quantiles[:, 0], least_width)
    return (_LOGITS[inner] - _LOGITS[0]) / widths


def _evenly_spaced(quantiles: Array) -> Array:
    """Return (n, points): sorted values that stand for equal shares of each distribution."""
    shares = (np.arange(_POINTS) + 0.5) / _POINTS
    logits = np.log(shares / (1 - shares))
    interpolation = np.array([np.interp(logits, _LOGITS, unit) for unit in np.eye(len(_LOGITS))])
    return quantiles @ interpolation
