"""The historical decomposition as stacked bars, over a window of dates."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from smc2mpi.analysis.arguments import distinct_label
from smc2mpi.analysis.periods import Periods, check_by, periods_of_series
from smc2mpi.errors import InputError
from smc2mpi.reporting.analyses import Analyses
from smc2mpi.reporting.plots import bars
from smc2mpi.reporting.plots.canvas import panels
from smc2mpi.reporting.plots.window import Window

_DEFAULT_PERIODS = {None: 48, "month": 48, "quarter": 40, "year": 30}


def plot_historical_bars(
    analyses: Analyses,
    names: Sequence[str],
    shocks: Sequence[str] | None = None,
    window: Window | None = None,
    by: str | None = None,
) -> Figure:
    """Draw what the `shocks` have added to each series, as published or as means `by` period.

    The default is all shocks, or the largest if they outnumber the colours. The rest count as one.
    """
    table = analyses.table
    check_by(by, table)
    window = window or Window()
    first, last = window.rows(
        Periods(table.calendar, by), analyses.modelled_rows[[0, -1]], _DEFAULT_PERIODS[by]
    )
    effects = {name: _by_period(analyses, name, by, first, last) for name in names}

    if shocks is None:
        shares = sum(_shares(effect[list(analyses.shock_names)]) for effect in effects.values())
        shocks = bars.largest_parts(shares, len(bars.COLORS))
    shocks = list(dict.fromkeys(shocks))
    if len(shocks) > len(bars.COLORS):
        raise InputError(f"shocks: stacked bars can tell at most {len(bars.COLORS)} apart.")

    colors = dict(zip(shocks, bars.COLORS, strict=False))
    entries = [(f"{analyses.label(shock)} shock", colors[shock]) for shock in shocks]
    rest = distinct_label("other shocks", shocks)
    if len(shocks) < len(table.names):
        colors[rest] = bars.REST_COLOR
        entries.append((rest, bars.REST_COLOR))

    legend = bars.bar_legend(entries, total="data less baseline")
    titles = [analyses.title(name) for name in names]
    figure, axes = panels(titles, legend, columns=min(len(names), 2))
    for panel, name in zip(axes, names, strict=True):
        parts = effects[name][shocks].copy()
        parts[rest] = effects[name].drop(columns=shocks).sum(axis=1)
        periods = periods_of_series(table, table.names.index(name), by)
        bars.draw_stacked_bars(panel, periods, parts, colors)
    return figure


def _by_period(
    analyses: Analyses, name: str, by: str | None, first: int, last: int
) -> pd.DataFrame:
    """Return the shocks' effects on a series in the whole periods that end from `first` to `last`.

    The index is each period's last row.
    """
    table = analyses.table
    k = table.names.index(name)
    shocks, effects = analyses.shock_effects
    periods = periods_of_series(table, k, by)

    first_whole = periods.holding(analyses.modelled_rows[0] - 1) + 1
    edges = periods.edges(max(periods.holding(first), first_whole), periods.holding(last + 1))
    if len(edges) < 2:
        raise InputError(f"No whole period of '{name}' ends in this window. Widen it.")

    # A slow series is NaN but in the rows in which it is published, and the mean skips those.
    by_row = pd.DataFrame(effects[:, edges[0] : edges[-1], k].T, columns=shocks)
    last_rows = np.repeat(edges[1:] - 1, np.diff(edges))
    return by_row.groupby(last_rows).mean()


def _shares(effects: pd.DataFrame) -> pd.Series:
    """Return each shock's share in the sizes of the bars, which is free of the series' units."""
    sizes = effects.abs().sum()
    return sizes / (sizes.sum() or 1)
