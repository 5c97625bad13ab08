"""Axes: dates along the bottom, and a vertical range that one wild month cannot flatten."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from smc2mpi.arrays import Array
from smc2mpi.data.dates.calendar import Calendar
from smc2mpi.reporting.canvas import RED, number

_MONTHS = (1, 2, 3, 6, *(12 * years for years in (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 5000)))


def date_axis(panel: Axes, calendar: Calendar, first: int, last: int) -> None:
    """For a panel whose x is the row of `calendar`, from `first` to `last`, even past its end."""
    inches = panel.get_window_extent().width / panel.figure.dpi
    rows, labels = _date_ticks(calendar.slice(first - 1, last + 1), inches)
    panel.set_xticks(rows + first - 1, labels)
    margin = max(0.01 * (last - first), 0.3)
    panel.set_xlim(first - margin, last + margin)


def _date_ticks(calendar: Calendar, inches: float) -> tuple[Array, list[str]]:
    """Round dates among the rows but the first, which only shows if the second opens a year."""
    axis, labels = calendar.axis(), calendar.labels
    if calendar.frequency == "none":
        ticks = MaxNLocator(int(inches / 0.6), integer=True, steps=[1, 2, 5, 10]).tick_values(
            axis[1], axis[-1]
        )
        rows = 1 + np.flatnonzero(np.isin(axis[1:], ticks))
        return rows, [labels[row] for row in rows]
    months = axis.astype("datetime64[M]").astype(int) + 12 * 1970
    for step in _MONTHS:
        rows = 1 + np.flatnonzero(np.diff(months // step))
        if len(rows) <= min(inches / (0.42 if step >= 12 else 0.65), 12):
            break
    if len(rows) < 2:
        rows = np.unique(np.linspace(1, len(axis) - 1, max(int(inches / 1.2), 2)).astype(int))
        return rows, [labels[row] for row in rows]
    return rows, [labels[row][: 4 if step >= 12 else 7] for row in rows]


def usual_range(values: Array, share: float, reach: float) -> tuple[float, float]:
    """The range of the values within `reach` widths of the central `share` of them."""
    values = values[np.isfinite(values)]
    low, high = np.quantile(values, [(1 - share) / 2, (1 + share) / 2])
    if high > low:
        values = values[np.abs(values - (low + high) / 2) <= (0.5 + reach) * (high - low)]
    return values.min(), values.max()


def limit(panel: Axes, low: float, high: float) -> None:
    margin = 0.08 * (high - low) or 0.05 * abs(high) or 1.0
    panel.set_ylim(low - margin, high + margin)


def mark_off_scale(panel: Axes, x: Array, values: Array) -> None:
    """An arrowhead for each value beyond the panel's range, and the farthest one's number."""
    low, high = panel.get_ylim()
    for edge, sign, marker, side in ((low, -1, "v", "bottom"), (high, 1, "^", "top")):
        beyond = np.flatnonzero(sign * (values - edge) > 0)
        if len(beyond):
            edges = np.full(len(beyond), edge)
            panel.plot(x[beyond], edges, marker, color=RED, markersize=4, clip_on=False, zorder=5)
            farthest = beyond[np.argmax(sign * values[beyond])]
            leftwards = x[farthest] > np.mean(panel.get_xlim())
            panel.annotate(
                number(values[farthest]),
                (x[beyond[0]] if np.ptp(x[beyond]) < 6 and leftwards else x[farthest], edge),
                (-5 if leftwards else 5, -sign),
                textcoords="offset points",
                ha="right" if leftwards else "left",
                va=side,
                size=7.5,
                color=RED,
                bbox={"facecolor": "white", "linewidth": 0, "pad": 0.5},
            )


def log_axis(panel: Axes, low: float, high: float) -> None:
    formatter, linear = panel.yaxis.get_major_formatter(), panel.yaxis.get_major_locator()
    panel.set_yscale("log")
    panel.set_ylim(low / 1.1, high * 1.1)
    steps = (1, 2, 5) if high < 50 * low else (1, 3) if high < 500 * low else (1,)
    panel.yaxis.set_major_locator(linear if high < 5 * low else LogLocator(subs=steps, numticks=7))
    panel.yaxis.set_minor_locator(NullLocator())
    panel.yaxis.set_major_formatter(formatter)
