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

import numpy as np

from smc2mpi.analysis import dynamics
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


def historical_decomposition(
    draws: Draws, table: Table, *, identified: Identified | None = None, as_draws: bool = False
) -> Output:
    """Return the components of the data, by `date`, `series` and `component`.

    The shocks come first, then any "other", then the "baseline". In every draw they add up to the
    data.
    """
    K = len(table.names)
    p = draws.lags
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

    if len(components) < K:
        components.append(distinct_label("other", components))
    components.append(distinct_label("baseline", components))

    labels = {"date": table.calendar.labels[p:], "series": table.names, "component": components}
    result = Collector(labels, draws.size, as_draws)
    all_series = slice(None)
    # Each component carries Kp lags in every draw, so a large model takes a few at a time.
    for group in dynamics.groups(len(components), draws.size * K * p):
        for date, values in enumerate(_components(draws, on_impact, loadings, table, group)):
            result.put((date, all_series, group), values)

    _warn_unless_adding_up(result.means().sum(axis=-1), table.values[p:])
    return result.output(identified.findings if identified else None)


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

    # What is the same at every date.
    shock_impacts = on_impact[:, :, shocks]
    shock_loadings = loadings[:, shocks]
    shock_slopes = shock_loadings @ draws.slopes
    unexplained = np.eye(K) - on_impact @ loadings  # takes u_t to what the n shocks leave of it

    component_lags = np.zeros((count, K * p, group.stop - group.start))
    if with_baseline:
        initial_rows = dynamics.completed_rows(table.values, draws.missing, slice(0, p))
        component_lags[..., -1:] = dynamics.as_lags(initial_rows)

    for row in range(p, len(table.values)):
        window = dynamics.completed_rows(table.values, draws.missing, slice(row - p, row + 1))
        data_lags = dynamics.as_lags(window[:, :-1])
        y = window[:, -1, :, None]
        drift = draws.drifts(table.exogenous.rows(row, row + 1))

        # The loadings times u_t = y − drift − slopes lags, multiplied out so that the work grows
        # with the shocks in this group rather than with K.
        expected = shock_loadings @ drift + shock_slopes @ data_lags
        shock_values = shock_loadings @ y - expected

        forcings = [shock_impacts * shock_values.mT]
        if with_other:
            errors = y - drift - draws.slopes @ data_lags
            forcings.append(unexplained @ errors)
        if with_baseline:
            forcings.append(drift)

        forcing = np.concatenate(forcings, axis=-1)
        with np.errstate(over="ignore", invalid="ignore"):
            values = dynamics.advance(draws.slopes, component_lags, forcing)
        dynamics.check_no_overflow(values, "Difference the trending series, or tighten the prior.")
        yield values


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
