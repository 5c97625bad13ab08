"""Stacked bars by date: parts that add up to a total, which is drawn over them."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from smc2mpi.analysis.periods import Periods
from smc2mpi.arrays import Array
from smc2mpi.reporting.plots.canvas import INK, PALETTE, Legend, draw_zero_line, legend_line
from smc2mpi.reporting.plots.scales import (
    mark_off_scale,
    range_without_outliers,
    set_vertical_range,
)
from smc2mpi.reporting.plots.timeline import as_numbers, places, time_axis

# Red is kept for the values that are off the scale.
COLORS = (*PALETTE[:6], "#d9bd3b")
REST_COLOR = "#b4bbc4"

_BAR_SHARE = 0.8  # of a period
_TOUCHING_FROM = 100  # bars
_DOTS_UP_TO = 30  # bars
_DAYS_IN_A_YEAR = 365.25


def largest_parts(sizes: pd.Series, most: int) -> list[str]:
    """Return the names of the `most` largest `sizes`, in the order in which they are given."""
    largest = sizes.nlargest(most).index
    return [name for name in sizes.index if name in largest]


def bar_legend(parts: Sequence[tuple[str, str]], total: str) -> Legend:
    """Return the legend's entries for `parts`, each a label and a colour, and for their total."""
    entries: Legend = [(label, Patch(color=color)) for label, color in parts]
    return [*entries, (total, legend_line(INK, marker="o", markersize=3, linewidth=0.9))]


def draw_stacked_bars(
    panel: Axes,
    periods: Periods,
    parts: pd.DataFrame,
    colors: Mapping[str, str],
    shows_all: bool = False,
) -> None:
    """Draw a bar for each row of `parts`, which is indexed by a row of the data in each period.

    Positive parts are stacked upwards from zero, and negative ones downwards. Unless the chart
    `shows_all`, an outlier does not set its scale.
    """
    x = as_numbers(places(periods, parts.index.to_numpy()))
    period_length = _DAYS_IN_A_YEAR / periods.per_year if periods.per_year else 1
    period_length = np.diff(x).min(initial=period_length)
    half_width = period_length / 2 * (_BAR_SHARE if len(x) < _TOUCHING_FROM else 1)

    tops = np.zeros(len(x))
    bottoms = np.zeros(len(x))
    for name, color in colors.items():
        values = parts[name].to_numpy()
        bases = np.where(values >= 0, tops, bottoms)
        bars = _rectangles(x - half_width, x + half_width, bases, bases + values)
        panel.add_collection(PolyCollection(list(bars), facecolors=color, linewidths=0))
        tops += np.maximum(values, 0)
        bottoms += np.minimum(values, 0)

    totals = tops + bottoms
    marker = "o" if len(x) <= _DOTS_UP_TO else ""
    draw_zero_line(panel)
    panel.plot(x, totals, color=INK, linewidth=0.9, marker=marker, markersize=3)

    time_axis(panel, periods, x[0] - period_length / 2, x[-1] + period_length / 2)
    central_share = 1.0 if shows_all else 0.95
    low, high = range_without_outliers(np.concatenate([bottoms, tops]), central_share)
    set_vertical_range(panel, min(low, 0), max(high, 0))
    mark_off_scale(panel, x, totals, spacing=period_length)


def _rectangles(left: Array, right: Array, base: Array, end: Array) -> Array:
    """Return the corners (n, 4, 2) of n bars."""
    x = np.stack([left, right, right, left], axis=1)
    y = np.stack([base, base, end, end], axis=1)
    return np.stack([x, y], axis=2)
