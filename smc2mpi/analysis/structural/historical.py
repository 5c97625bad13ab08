"""The historical decomposition: the data as the sum of what each shock has brought about.

The VAR is linear, so y_t is a sum of components x_t that each follow its recursion,

    x_t = slopes (x_{t-1}, ..., x_{t-p}) + forcing_t

and that share out its initial rows, its drift and its error u_t among them:

    component   starts from       forcing_t
    shock j     zero              its impact times its value at t
    other       zero              what the identified shocks leave of u_t
    baseline    the initial rows  the drift: the intercept and any exogenous regressors

"Other" exists only if fewer shocks are identified than there are series.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from smc2mpi.analysis import dynamics, innovations
from smc2mpi.analysis.arguments import distinct_label
from smc2mpi.analysis.collecting import Collector, Output
from smc2mpi.analysis.draws import Draws
from smc2mpi.analysis.structural.identification.identify import Identified
from smc2mpi.arrays import Array
from smc2mpi.data.table import Table
from smc2mpi.errors import RoundingWarning
from smc2mpi.reliability import warn

# The mean components should add up to the data within this share of a series' largest value.
_ROUNDING_TOLERANCE = 1e-6
_TRIMMED_SHARE = 0.1  # of the draws, in `typical_effects`


class _Shocks(NamedTuple):
    """The draws, the names of all components, and the shocks as `_components` takes them."""

    draws: Draws
    components: list[str]
    on_impact: Array
    loadings: Array


def historical_decomposition(
    draws: Draws, table: Table, *, identified: Identified | None = None, as_draws: bool = False
) -> Output:
    """Return the components of the data, by `date`, `series` and `component`.

    The shocks come first, then any "other", then the "baseline". In every draw they add up to the
    data.
    """
    K = len(table.names)
    p = draws.lags
    draws, components, on_impact, loadings = _shocks(draws, table, identified)

    labels = {"date": table.calendar.labels[p:], "series": table.names, "component": components}
    result = Collector(labels, draws.size, as_draws)
    all_series = slice(None)
    # Each component carries Kp lags in every draw, so a large model takes a few at a time.
    for group in dynamics.groups(len(components), draws.size * K * p):
        for date, values in enumerate(_components(draws, on_impact, loadings, table, group)):
            result.put((date, all_series, group), values)

    _warn_unless_adding_up(result.means().sum(axis=-1), draws.given_values(table)[p:])
    return result.output(identified.findings if identified else None)


def typical_effects(
    draws: Draws, table: Table, identified: Identified | None = None
) -> tuple[list[str], Array]:
    """Return the C components other than the baseline, and their effects (C, p + T, K).

    Those are for stacked bars, which must add up, as medians do not, and must not be swamped by
    explosive draws, as means are. So they are means without the draws that lie furthest from the
    median, which at each date and series are the same for all components. A slow series' effects
    are those on its published values, and NaN in between.
    """
    draws, components, on_impact, loadings = _shocks(draws, table, identified)
    kept_count = draws.size - int(_TRIMMED_SHARE * draws.size)
    shock_count = len(components) - 1

    effects = np.zeros((shock_count, *table.values.shape))
    by_date = _components(draws, on_impact, loadings, table, slice(0, shock_count))
    for row, values in enumerate(by_date, start=draws.lags):  # (S, K, C)
        distances = np.abs(values - np.median(values, axis=0)).sum(axis=2, keepdims=True)
        kept = np.argsort(distances, axis=0)[:kept_count]
        effects[:, row] = np.take_along_axis(values, kept, axis=0).mean(axis=0).T
    return components[:-1], table.schedule.published(effects, 0)


def _shocks(draws: Draws, table: Table, identified: Identified | None) -> _Shocks:
    """Return the identified shocks, or else the model's own."""
    if identified:
        draws = identified.draws
        components = list(identified.names)
        on_impact = identified.on_impact
        loadings = identified.loadings("historical decomposition")
    else:
        draws = draws.with_common_labels()
        components = list(table.names)
        on_impact = dynamics.impact(draws.A)
        loadings = draws.A

    if len(components) < len(table.names):
        components.append(distinct_label("other", components))
    components.append(distinct_label("baseline", components))
    return _Shocks(draws, components, on_impact, loadings)


def _components(
    draws: Draws, on_impact: Array, loadings: Array, table: Table, group: slice
) -> Iterator[Array]:
    """Yield, date by date, the values (S, K, C) of the C components in `group`.

    The n shocks at date t are `loadings` (S, n, K) times u_t, and move the series by `on_impact`
    (S, K, n) times that. `group` is a slice of all components: n shocks, any "other", the baseline.
    """
    count, K, n = on_impact.shape
    p = draws.lags

    # Which components are in this group.
    shocks = slice(min(group.start, n), min(group.stop, n))
    other_exists = n < K
    with_other = other_exists and group.start <= n < group.stop
    baseline_position = n + 1 if other_exists else n
    with_baseline = baseline_position < group.stop

    unexplained = np.eye(K) - on_impact @ loadings  # takes u_t to what the n shocks leave of it

    component_lags = np.zeros((count, K * p, group.stop - group.start))
    if with_baseline:
        initial_rows = draws.completed(table, slice(0, p))
        component_lags[..., -1:] = dynamics.as_lags(initial_rows)

    C = component_lags.shape[2]
    for dates in dynamics.groups(len(table.values) - p, count * K * C):
        first = p + dates.start
        stop = p + dates.stop
        errors = innovations.one_step(draws, table, first, stop).errors  # (S, dates, K)

        values = np.empty((count, stop - first, K, C))  # first the forcings
        shock_values = errors @ loadings[:, shocks].mT
        shock_count = shock_values.shape[2]
        np.multiply(
            on_impact[:, None, :, shocks], shock_values[:, :, None], out=values[..., :shock_count]
        )
        if with_other:
            values[..., shock_count] = errors @ unexplained.mT
        if with_baseline:
            values[..., -1] = draws.drifts(table.exogenous.rows(first, stop)).mT

        with np.errstate(over="ignore", invalid="ignore"):
            _propagate(draws.slopes, component_lags, values)
        dynamics.check_no_overflow(values, "Difference the trending series, or tighten the prior.")
        yield from values.swapaxes(0, 1)


def _propagate(slopes: Array, lags: Array, forcings: Array) -> None:
    """Turn the `forcings` (S, dates, K, C) into the components, and move `lags` (S, Kp, C) on.

    Both change in place. A block of draws goes through all the dates while its slopes are in the
    cache. Its past is stacked newest first, so that each date's lags are a slice and need no copy.
    """
    count, dates, K, C = forcings.shape
    regressors = slopes.shape[2]
    stacked_rows = dates * K + regressors

    for block in dynamics.blocks(count, K * regressors + regressors * C):
        past = np.empty((block.stop - block.start, stacked_rows, C))
        past[:, -regressors:] = lags[block]
        for date in range(dates):
            newest = (dates - date) * K  # the first row that is filled
            values = forcings[block, date]
            values += slopes[block] @ past[:, newest : newest + regressors]
            past[:, newest - K : newest] = values
        lags[block] = past[:, :regressors]


def _warn_unless_adding_up(totals: Array, data: Array) -> None:
    """Warn if the `totals` (T, K) of the mean components miss the observed `data` (T, K).

    An explosive draw's components are huge and cancel each other, which rounding can spoil.
    """
    observed = ~np.isnan(data)
    largest = np.abs(data).max(axis=0, initial=0, where=observed)
    missed = np.abs(totals - data) > _ROUNDING_TOLERANCE * largest
    if missed[observed].any():
        warn(
            "Explosive draws swamp the means of the historical decomposition, which therefore do "
            "not add up to the data. Use the medians and quantiles.",
            category=RoundingWarning,
        )
