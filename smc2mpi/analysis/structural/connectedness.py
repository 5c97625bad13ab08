"""Diebold and Yilmaz's (2012) measures, from the generalised variance shares at each date.

Their table has in row i and column j the percentage of series i's forecast error variance that is
due to a generalised shock to series j. The measures sum it up:

own    the diagonal
from   a row's sum off the diagonal: what a series receives from the others
to     a column's sum off the diagonal: what it gives to them
net    "to" less "from"
total  the mean of "from"

Only the volatilities change with the date. The coefficients are those of the whole sample.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from smc2mpi.analysis import dynamics, innovations
from smc2mpi.analysis.arguments import distinct_label
from smc2mpi.analysis.collecting import Collector, Output
from smc2mpi.analysis.draws import Draws
from smc2mpi.analysis.sizes import check_connectedness, check_horizon
from smc2mpi.arrays import Array
from smc2mpi.data.table import Table


def connectedness(
    draws: Draws,
    table: Table,
    *,
    horizon: int = 10,
    date: str | None = None,
    pairwise: bool = False,
    as_draws: bool = False,
) -> Output:
    """Return the measures in percent by `date`, `measure` and `series`, at all dates or at one.

    With `pairwise` they are by `date`, `source` and `series` instead.
    """
    check_horizon(horizon, least=1)
    check_connectedness(draws.size, horizon, len(table.names))
    if date is None:
        rows = range(draws.lags, len(table.values))
    else:
        only_row = innovations.row_of(date, draws, table)
        rows = range(only_row, only_row + 1)
    dates = table.calendar.labels[rows.start : rows.stop]
    draws = draws.with_common_labels()

    if pairwise:
        pairs = {"date": dates, "source": table.names, "series": table.names}
        result = Collector(pairs, draws.size, as_draws)
        _collect(result, _net_pairwise, draws, horizon, rows)
        return result.output()

    # "Total" has no series, so the pairs of measure and series share one axis of cells.
    cells = _cells(table.names)
    result = Collector({"date": dates, "cell": range(len(cells))}, draws.size, as_draws)
    _collect(result, _measures, draws, horizon, rows)
    if as_draws:
        return _name_cells_of_draws(result.output(), cells)
    return _name_cells_of_bands(result.output(), cells)


def _collect(
    result: Collector, measure: Callable[[Array], Array], draws: Draws, horizon: int, rows: range
) -> None:
    """Put in `result` what `measure` makes of Diebold and Yilmaz's table at each of the `rows`."""
    A_inverse = dynamics.impact(draws.A)
    all_series = np.arange(A_inverse.shape[1])
    with np.errstate(over="ignore", invalid="ignore"):
        responses = dynamics.responses(draws.slopes, A_inverse, all_series, horizon)

    shares = np.empty(A_inverse.shape)
    for position, row in enumerate(rows):
        if position > 0 and innovations.same_covariance_as_before(draws, row):
            result.repeat_previous(position)
        else:
            variances = innovations.deviations(draws, row) ** 2
            for block in dynamics.blocks(draws.size, responses[0].size):
                shares[block] = _generalised_shares(
                    responses[block], A_inverse[block], variances[block]
                )
            result.put(position, measure(shares))


def _generalised_shares(responses: Array, A_inverse: Array, variances: Array) -> Array:
    """Return Diebold and Yilmaz's table (S, K, K), in which each row sums to 100.

    `responses` (S, H, K, K) are to the structural shocks r_t, which have these `variances` (S, K).
    An error of one standard deviation in series j implies the shocks cov(r, u_j) / sd(u_j).
    """
    count, horizon, K, _ = responses.shape
    implied_shocks = variances[..., None] * A_inverse.mT  # cov(r, u), until it is scaled
    error_variances = np.einsum("sjk,skj->sj", A_inverse, implied_shocks)
    implied_shocks /= np.sqrt(error_variances)[:, None]

    with np.errstate(over="ignore", invalid="ignore"):
        all_horizons = responses.reshape(count, horizon * K, K)
        generalised = (all_horizons @ implied_shocks).reshape(responses.shape)
        contributions = np.einsum("shij,shij->sij", generalised, generalised)
        totals = contributions.sum(axis=2, keepdims=True)
    dynamics.check_no_overflow(totals)
    return 100 * (contributions / totals)


def _measures(shares: Array) -> Array:
    """Return the measures (S, 1 + 4K) of the tables `shares`, in the order of `_cells`."""
    own = np.diagonal(shares, axis1=1, axis2=2)
    received = shares.sum(axis=2) - own
    given = shares.sum(axis=1) - own
    total = received.mean(axis=1, keepdims=True)
    return np.hstack([total, own, received, given, given - received])


def _net_pairwise(shares: Array) -> Array:
    """Return (S, K, K): what series i gives to series j, less what it receives from it."""
    return shares.mT - shares


def _cells(names: tuple[str, ...]) -> pd.DataFrame:
    """Return the `measure` and `series` of each of the 1 + 4K measures."""
    cells = [("total", distinct_label("(all)", names))]
    for measure in ("own", "from", "to", "net"):
        cells += [(measure, name) for name in names]
    return pd.DataFrame(cells, columns=["measure", "series"])


def _name_cells_of_draws(draws: Output, cells: pd.DataFrame) -> Output:
    """Index the numbered `cell` axis of a DataArray by `measure` and `series`."""
    coordinates = {name: ("cell", list(cells[name])) for name in cells.columns}
    named = draws.drop_vars("cell").assign_coords(coordinates)
    return named.set_index(cell=list(cells.columns))


def _name_cells_of_bands(bands: pd.DataFrame, cells: pd.DataFrame) -> pd.DataFrame:
    """Replace the numbered `cell` column of a table by `measure` and `series`."""
    names = cells.loc[bands.pop("cell")].reset_index(drop=True)
    dates = bands.pop("date")
    return pd.concat([dates, names, bands], axis=1)
