"""Figures by date of what the shocks have done, and of how they spill over."""

from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from smc2mpi.reporting.analyses import Analyses
from smc2mpi.reporting.plots.canvas import (
    GREY,
    band_legend,
    draw_bands,
    draw_zero_line,
    legend_line,
    panels,
)
from smc2mpi.reporting.plots.scales import (
    date_axis,
    mark_off_scale,
    range_without_outliers,
    set_vertical_range,
)


def plot_historical_decomposition(
    analyses: Analyses, names: Sequence[str], shocks: Sequence[str]
) -> Figure:
    """Draw each shock's effect on each series, beside the effect of all shocks together."""
    table = analyses.table
    decomposition = analyses.historical_decomposition
    groups = decomposition.groupby(["series", "component"])
    baseline_name = decomposition["component"].iloc[-1]  # It comes after the shocks.
    rows = analyses.modelled_rows

    pairs = list(product(names, shocks))
    titles = [f"{analyses.label(shock)} → {analyses.title(name)}" for name, shock in pairs]
    legend = [("all shocks", legend_line(GREY)), *band_legend()]
    columns = 3 if len(shocks) == 3 else min(len(pairs), 2)
    figure, axes = panels(titles, legend, columns, row_height=2.0)

    for panel, (name, shock) in zip(axes, pairs, strict=True):
        effect = groups.get_group((name, shock))
        _draw_by_date(panel, analyses, effect)

        observed = table.values[rows, table.names.index(name)]
        if name in table.aggregations:
            observed = analyses.missing.loc[analyses.missing["series"] == name, "q50"].to_numpy()
        if name in table.lower_bounds:
            observed = analyses.shadow_rates.query("series == @name")["q50"].to_numpy()
        baseline = groups.get_group((name, baseline_name))["q50"].to_numpy()
        effect_of_all = observed - baseline
        # This zorder is above the bands and below the median.
        panel.plot(rows, effect_of_all, color=GREY, linewidth=0.6, zorder=1.5)
        draw_zero_line(panel)

        drawn = np.concatenate([effect_of_all, effect["q05"], effect["q95"]])
        set_vertical_range(panel, *range_without_outliers(drawn, central_share=0.95))
        mark_off_scale(panel, rows, effect_of_all)
    return figure


def plot_connectedness(analyses: Analyses, names: Sequence[str]) -> Figure:
    """Draw the total connectedness, and what each series gives less what it receives."""
    table = analyses.connectedness
    titles = ["Total", *(f"Net from {analyses.label(name)}" for name in names)]
    figure, axes = panels(titles, band_legend())
    total_panel, *net_panels = axes

    total = table[table["measure"] == "total"]
    _draw_by_date(total_panel, analyses, total)
    top = 1.08 * total["q95"].max()
    total_panel.set_ylim(0, top if top != 0 else 1)  # A single series has no connectedness.

    net = table[table["measure"] == "net"]
    for panel, name in zip(net_panels, names, strict=True):
        _draw_by_date(panel, analyses, net[net["series"] == name])
        draw_zero_line(panel)
    return figure


def _draw_by_date(panel: Axes, analyses: Analyses, quantiles: pd.DataFrame) -> None:
    rows = analyses.modelled_rows
    draw_bands(panel, rows, quantiles)
    date_axis(panel, analyses.table.calendar, rows[0], rows[-1])
