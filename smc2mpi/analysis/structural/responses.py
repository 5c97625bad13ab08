"""What the structural shocks do: impulse responses, and shares of forecast error variance.

The model's own shock j is the residual r_j of equation j in A (y_t - Pi z_t) = r_t, and bears the
name of series j. With a triangular A it moves, on impact, that series and those after it.
`identified` shocks take the place of those, and bring their own draws and date.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from smc2mpi.analysis import dynamics, innovations
from smc2mpi.analysis.arguments import Choice, chosen, distinct_label
from smc2mpi.analysis.collecting import Collector, Output
from smc2mpi.analysis.draws import Draws
from smc2mpi.analysis.sizes import check_horizon, check_responses
from smc2mpi.analysis.structural import multipliers
from smc2mpi.analysis.structural.identification.identify import Identified
from smc2mpi.analysis.units import ResponseUnits, response_units
from smc2mpi.arrays import Array
from smc2mpi.data.table import Table

_ALL_SHOCKS = slice(None)


def impulse_responses(
    draws: Draws,
    table: Table,
    *,
    horizon: int = 24,
    date: str | None = None,
    identified: Identified | None = None,
    cumulative: bool | str | Sequence[str] = False,
    units: str = "model",
    as_draws: bool = False,
) -> Output:
    """Return the responses by `shock`, `series` and `horizon`, where horizon 0 is the impact.

    `cumulative` and `units` act on each draw, before quantiles are taken. With both, it is the
    levels that are summed.
    """
    check_horizon(horizon, least=0)
    conversion = _conversion(table, units, cumulative)

    if identified:
        draws = identified.draws
        names = identified.names
        on_impact = identified.on_impact * identified.sizes[:, None]
    else:
        draws = draws.with_common_labels()
        names = table.names
        on_impact = _impact_of_own_shocks(draws, table, date)

    check_responses(draws.size, horizon, len(table.names), shocks=len(names))
    labels = {"shock": names, "series": table.names, "horizon": range(horizon + 1)}
    result = Collector(labels, draws.size, as_draws, mean=False)
    for group, responses in _responses_by_group(draws, on_impact, steps=horizon + 1):
        _convert(responses, group, conversion)
        result.put((_ALL_SHOCKS, group), responses.swapaxes(1, 3))
    return result.output(identified.findings if identified else None)


def exogenous_responses(
    draws: Draws,
    table: Table,
    exogenous: Choice,
    *,
    horizon: int = 24,
    cumulative: bool | str | Sequence[str] = False,
    units: str = "model",
    as_draws: bool = False,
) -> Output:
    """Return what `impulse_responses` does, with the `exogenous` regressors as the shocks."""
    check_horizon(horizon, least=0)
    conversion = _conversion(table, units, cumulative)
    regressors = multipliers.chosen_regressors(exogenous, table)

    names = [regressor.name for regressor in regressors]
    check_responses(draws.size, horizon, len(table.names), shocks=len(names))
    labels = {"shock": names, "series": table.names, "horizon": range(horizon + 1)}
    result = Collector(labels, draws.size, as_draws, mean=False)
    for group, responses in multipliers.multipliers_by_group(draws, table, regressors, horizon + 1):
        _convert(responses, group, conversion)
        result.put((_ALL_SHOCKS, group), responses.swapaxes(1, 3))
    return result.output(multipliers.describe_multipliers(draws, table, regressors))


def _conversion(table: Table, units: str, cumulative: bool | str | Sequence[str]) -> ResponseUnits:
    """Return the conversion to `units`, with one more sum for the series that are `cumulative`."""
    conversion = response_units(units, table)
    cumulations = conversion.cumulations + _is_cumulated(cumulative, table.names)
    return conversion._replace(cumulations=cumulations)


def _convert(responses: Array, group: slice, conversion: ResponseUnits) -> None:
    """Convert the responses (S, steps, m, n) of a `group` of m series, in place."""
    with np.errstate(over="ignore", invalid="ignore"):
        for times_summed in range(conversion.cumulations.max()):
            to_sum = conversion.cumulations[group] > times_summed
            responses[:, :, to_sum] = responses[:, :, to_sum].cumsum(axis=1)
        responses *= conversion.factors[group, None]
    dynamics.check_no_overflow(responses)


def _is_cumulated(cumulative: bool | str | Sequence[str] | None, names: tuple[str, ...]) -> Array:
    """Return 1 for each series whose response is to be summed, and 0 for the others: (K,)."""
    if isinstance(cumulative, bool | np.bool_):
        return np.full(len(names), int(cumulative))
    if cumulative is None or np.size(cumulative) == 0:
        return np.zeros(len(names), int)
    return np.isin(names, chosen("cumulative", cumulative, names)).astype(int)


def _impact_of_own_shocks(labelled: Draws, table: Table, date: str | None) -> Array:
    """Return the impacts (S, K, K) of the model's own shocks.

    Without a `date`, each moves its own series by one unit. With one, each is as large as its
    scale √λ at that date, which leaves fat tails aside.
    """
    A_inverse = dynamics.impact(labelled.A)
    if date is None:
        sizes = 1 / np.diagonal(A_inverse, axis1=1, axis2=2)
    else:
        sizes = innovations.scales(labelled, innovations.row_of(date, labelled, table))
    return A_inverse * sizes[:, None]


def variance_decomposition(
    draws: Draws,
    table: Table,
    *,
    horizon: int = 24,
    date: str | None = None,
    identified: Identified | None = None,
    as_draws: bool = False,
) -> Output:
    """Return the shares of forecast error variance, by `shock`, `series` and `horizon`.

    Horizon 1 is the one-step error. The volatilities stay at those of `date`, by default the last.
    Shocks that are not identified count as one, and generalised shares are scaled to sum to one.
    """
    check_horizon(horizon, least=1)
    K = len(table.names)
    if identified:
        draws = identified.draws
        names = identified.names
        on_impact = identified.on_impact
        if len(names) < K:
            on_impact = np.concatenate([on_impact, _impact_of_other_shocks(identified)], axis=2)
            names = (*names, distinct_label("other", names))
    else:
        draws = draws.with_common_labels()
        names = table.names
        on_impact = innovations.covariance_root(draws, innovations.row_of(date, draws, table))

    check_responses(draws.size, horizon, K, shocks=K)
    labels = {"shock": names, "series": table.names, "horizon": range(1, horizon + 1)}
    result = Collector(labels, draws.size, as_draws)
    for group, responses in _responses_by_group(draws, on_impact, steps=horizon):
        with np.errstate(over="ignore"):
            variances = np.cumsum(responses**2, axis=1, out=responses)
            totals = variances.sum(axis=-1, keepdims=True)
        dynamics.check_no_overflow(totals)

        if len(names) < K:
            # Each named shock keeps its column, and the last name takes the sum of all the rest.
            variances = np.add.reduceat(variances, np.arange(len(names)), axis=-1)
        shares = variances / totals
        result.put((_ALL_SHOCKS, group), shares.swapaxes(1, 3))
    return result.output(identified.findings if identified else None)


def _impact_of_other_shocks(identified: Identified) -> Array:
    """Return the impacts (S, K, K − n) of shocks that complete the n identified ones.

    Any completion of Q to an orthogonal matrix will do, as only their joint variance is reported.
    """
    completed = np.linalg.qr(identified.Q, mode="complete").Q
    return identified.root @ completed[..., len(identified.names) :]


def _responses_by_group(
    draws: Draws, on_impact: Array, steps: int
) -> Iterator[tuple[slice, Array]]:
    """Yield groups of m series, each with its responses (S, steps, m, n) to n shocks."""
    count, K, n = on_impact.shape
    for group in dynamics.groups(K, count * steps * n):
        series = np.arange(K)[group]
        with np.errstate(over="ignore", invalid="ignore"):
            responses = dynamics.responses(draws.slopes, on_impact, series, steps)
        dynamics.check_no_overflow(responses)
        yield group, responses
