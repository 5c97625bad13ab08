"""Diebold and Yilmaz's (2012) measures, from the generalised variance shares at each date."""

import numpy as np
import pandas as pd

from smc2mpi.analysis import dynamics, innovations
from smc2mpi.analysis.arguments import apart
from smc2mpi.analysis.collecting import Collector, Output
from smc2mpi.analysis.draws import Draws
from smc2mpi.arrays import Array
from smc2mpi.data.table import Table
from smc2mpi.errors import check_whole_number


def connectedness(
    draws: Draws,
    table: Table,
    *,
    horizon: int = 10,
    date: str | None = None,
    as_draws: bool = False,
) -> Output:
    """In percent, by `date`, `measure` and `series`: at every date, or at that one."""
    check_whole_number("horizon", horizon, 1)
    rows = range(draws.lags, len(table.values))
    if date is not None:
        rows = range(row := innovations.row_of(date, draws, table), row + 1)
    draws, (count, K, _) = draws.labelled(), draws.A.shape
    cells = [("total", apart("(all)", table.names))]
    cells += [(measure, name) for measure in ("own", "from", "to", "net") for name in table.names]
    labels = {"date": table.calendar.labels[rows.start : rows.stop], "cell": range(len(cells))}
    result, A_inverse = Collector(labels, count, as_draws), dynamics.impact(draws.A)
    with np.errstate(over="ignore", invalid="ignore"):
        responses = dynamics.responses(draws.slopes, A_inverse, np.arange(K), horizon)
    for place, row in enumerate(rows):
        if place and innovations.as_before(draws, row):
            result.repeat(place)
        else:
            variances = innovations.deviations(draws, row) ** 2
            result.put(place, _measures(_shares(responses, A_inverse, variances)))
    output, index = result.output(), pd.DataFrame(cells, columns=["measure", "series"])
    if as_draws:
        coordinates = {name: ("cell", list(index[name])) for name in index}
        return output.drop_vars("cell").assign_coords(coordinates).set_index(cell=list(index))
    named = index.loc[output.pop("cell")].reset_index(drop=True)
    return pd.concat([output.pop("date"), named, output], axis=1)


def _shares(responses: Array, A_inverse: Array, variances: Array) -> Array:
    """(S, K, K) percent of each row's variance, from the responses (S, H, K, K) to r_t."""
    count, horizon, K, _ = responses.shape
    given = variances[..., None] * A_inverse.mT  # cov(r, u)
    given /= np.sqrt(np.einsum("sjk,skj->sj", A_inverse, given))[:, None]
    with np.errstate(over="ignore", invalid="ignore"):
        effects = (responses.reshape(count, horizon * K, K) @ given).reshape(responses.shape)
        parts = np.einsum("shij,shij->sij", effects, effects)
        totals = parts.sum(axis=2, keepdims=True)
    dynamics.check_no_overflow(totals)
    return 100 * (parts / totals)


def _measures(shares: Array) -> Array:
    own = np.diagonal(shares, axis1=1, axis2=2)
    received, given = shares.sum(axis=2) - own, shares.sum(axis=1) - own
    return np.hstack([received.mean(axis=1, keepdims=True), own, received, given, given - received])
