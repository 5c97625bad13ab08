"""The data as the sum of what each shock has brought about."""

import warnings
from collections.abc import Iterator

import numpy as np

from smc2mpi.analysis import dynamics
from smc2mpi.analysis.arguments import apart
from smc2mpi.analysis.collecting import Collector, Output
from smc2mpi.analysis.draws import Draws
from smc2mpi.analysis.structural.identification.identify import Identified
from smc2mpi.arrays import Array
from smc2mpi.data.table import Table


def historical_decomposition(
    draws: Draws, table: Table, *, identified: Identified | None = None, as_draws: bool = False
) -> Output:
    """Each `component` of the data, by `date` and `series`.

    The components are the accumulated effect of each shock, then of any that are not identified,
    then the baseline: the path from the initial rows, the intercept and any exogenous regressors.
    In every draw they add up to the data.
    """
    K, p = len(table.names), draws.lags
    if identified:
        names, draws = identified.names, identified.draws
        on_impact, loadings = identified.on_impact, identified.loadings("historical decomposition")
        names += (apart("other", names),) * (len(names) < K)
    else:
        names, draws = table.names, draws.labelled()
        on_impact, loadings = dynamics.impact(draws.A), draws.A
    components = [*names, apart("baseline", names)]
    labels = {"date": table.calendar.labels[p:], "series": table.names, "component": components}
    result = Collector(labels, len(draws.A), as_draws)
    for group in dynamics.groups(len(components), len(draws.A) * K * p):
        for row, parts in enumerate(_components(draws, on_impact, loadings, table, group)):
            result.put((row, slice(None), group), parts)
    _warn_unless_adding_up(result.means().sum(axis=-1), table.values[p:])
    return result.output(identified.findings if identified else None)


def _components(
    draws: Draws, on_impact: Array, loadings: Array, table: Table, group: slice
) -> Iterator[Array]:
    """Date by date, a `group` of C of the components: (S, K, C)."""
    count, K, n = on_impact.shape
    p, values = draws.lags, table.values
    shocks = slice(min(group.start, n), min(group.stop, n))
    has_other, has_baseline = n < K and group.start <= n < group.stop, group.stop > n + (n < K)
    unexplained = np.eye(K) - on_impact @ loadings
    A = loadings[:, shocks]
    A_slopes = A @ draws.slopes
    lags = np.zeros((count, K * p, group.stop - group.start))
    if has_baseline:
        lags[..., -1:] = dynamics.stacked(dynamics.filled(values, draws.missing, slice(0, p)))
    for row in range(p, len(values)):
        window = dynamics.filled(values, draws.missing, slice(row - p, row + 1))
        past, present = dynamics.stacked(window[:, :-1]), window[:, -1, :, None]
        drift = draws.drifts(table.exogenous.rows(row, row + 1))
        pushes = [on_impact[:, :, shocks] * (A @ present - (A @ drift + A_slopes @ past)).mT]
        if has_other:
            pushes.append(unexplained @ (present - drift - draws.slopes @ past))
        if has_baseline:
            pushes.append(drift)
        with np.errstate(over="ignore", invalid="ignore"):
            parts = dynamics.advance(draws.slopes, lags, np.concatenate(pushes, axis=-1))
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
