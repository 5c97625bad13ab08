"""What the structural shocks do: responses, and shares of variance.

The model's own shock j is the residual r_j of equation j in A (y_t - Pi z_t) = r_t, and bears the
name of series j. With a triangular A it moves, on impact, that series and those after it.
`identified` shocks take the place of those, and bring their own draws and date.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from smc2mpi.analysis import dynamics, innovations
from smc2mpi.analysis.arguments import apart, chosen
from smc2mpi.analysis.collecting import Collector, Output
from smc2mpi.analysis.draws import Draws
from smc2mpi.analysis.structural.identification.identify import Identified
from smc2mpi.analysis.units import response_units
from smc2mpi.arrays import Array
from smc2mpi.data.table import Table
from smc2mpi.errors import check_whole_number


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
    """The response by `shock`, `series` and `horizon` (0 is the impact).

    The model's own shock moves its series by one unit, or by its standard deviation at `date`.
    """
    check_whole_number("horizon", horizon, 0)
    sums, factors = response_units(units, table)
    if isinstance(cumulative, bool | np.bool_):
        sums += cumulative
    elif cumulative is not None and np.size(cumulative):
        sums += np.isin(table.names, chosen("cumulative", cumulative, table.names))
    if identified:
        names, draws = identified.names, identified.draws
        on_impact = identified.on_impact * identified.sizes[:, None]
    else:
        names, draws = table.names, draws.labelled()
        on_impact = dynamics.impact(draws.A)
        if date is None:
            sizes = 1 / np.diagonal(on_impact, axis1=1, axis2=2)
        else:
            sizes = innovations.scales(draws, innovations.row_of(date, draws, table))
        on_impact = on_impact * sizes[:, None]
    labels = {"shock": names, "series": table.names, "horizon": range(horizon + 1)}
    result = Collector(labels, len(on_impact), as_draws, mean=False)
    for group, responses in _responses(draws, on_impact, horizon + 1):
        with np.errstate(over="ignore", invalid="ignore"):
            for done in range(sums.max()):
                due = sums[group] > done
                responses[:, :, due] = responses[:, :, due].cumsum(axis=1)
            responses *= factors[group, None]
        dynamics.check_no_overflow(responses)
        result.put((slice(None), group), responses.swapaxes(1, 3))
    return result.output(identified.findings if identified else None)


def variance_decomposition(
    draws: Draws,
    table: Table,
    *,
    horizon: int = 24,
    date: str | None = None,
    identified: Identified | None = None,
    as_draws: bool = False,
) -> Output:
    """The share of forecast error variance, by `shock`, `series` and `horizon`.

    Horizon 1 is the one-step error. The volatilities stay at those of `date`, by default the last.
    Shocks that are not identified count as one, and generalised shares are scaled to sum to one.
    """
    check_whole_number("horizon", horizon, 1)
    K = len(table.names)
    if identified:
        names, draws, on_impact = identified.names, identified.draws, identified.on_impact
        if len(names) < K:
            others = np.linalg.qr(identified.Q, mode="complete")[0][..., len(names) :]
            on_impact = np.concatenate([on_impact, identified.root @ others], axis=2)
            names = (*names, apart("other", names))
    else:
        names, draws = table.names, draws.labelled()
        on_impact = innovations.root(draws, innovations.row_of(date, draws, table))
    labels = {"shock": names, "series": table.names, "horizon": range(1, horizon + 1)}
    result = Collector(labels, len(on_impact), as_draws)
    for group, responses in _responses(draws, on_impact, horizon):
        with np.errstate(over="ignore"):
            variances = np.cumsum(responses**2, axis=1, out=responses)
            totals = variances.sum(axis=-1, keepdims=True)
        dynamics.check_no_overflow(totals)
        if len(names) < K:
            variances = np.add.reduceat(variances, np.arange(len(names)), axis=-1)
        result.put((slice(None), group), (variances / totals).swapaxes(1, 3))
    return result.output(identified.findings if identified else None)


def _responses(draws: Draws, on_impact: Array, steps: int) -> Iterator[tuple[slice, Array]]:
    """Groups of m series, each with its responses (S, steps, m, n) to n shocks."""
    count, K, n = on_impact.shape
    for group in dynamics.groups(K, count * steps * n):
        with np.errstate(over="ignore", invalid="ignore"):
            responses = dynamics.responses(draws.slopes, on_impact, np.arange(K)[group], steps)
        dynamics.check_no_overflow(responses)
        yield group, responses
