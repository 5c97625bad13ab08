"""Axes: dates along the bottom, and a vertical range that one wild month cannot flatten.

An outlier like April 2020 does not set a chart's scale. A red arrowhead marks it, with its value.
"""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from smc2mpi.arrays import Array
from smc2mpi.data.dates.calendar import Calendar
from smc2mpi.reporting.plots.canvas import RED, ROUND_STEPS, format_number

# The spacings of date ticks that are tried, from the closest.
_TICK_YEARS = (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 5000)
_TICK_MONTHS = (1, 2, 3, 6, *(12 * years for years in _TICK_YEARS))
_MOST_DATE_TICKS = 12

# The inches that a tick needs, by what its label shows.
_YEAR_INCHES = 0.42
_MONTH_INCHES = 0.65
_FULL_DATE_INCHES = 1.2
_ROW_NUMBER_INCHES = 0.6

_CLUSTER_DATES = 6  # Arrowheads that span fewer dates than this form one cluster.


def date_axis(panel: Axes, calendar: Calendar, first: int, last: int) -> None:
    """Label x, which is the row of `calendar`, from `first` to `last`, even past its end."""
    inches = panel.get_window_extent().width / panel.figure.dpi
    # The row before the first shows whether the first opens a month or a year.
    row_before = first - 1
    rows, labels = _date_ticks(calendar.slice(row_before, last + 1), inches)
    panel.set_xticks(rows + row_before, labels)

    margin = max(0.01 * (last - first), 0.3)
    panel.set_xlim(first - margin, last + margin)


def _date_ticks(calendar: Calendar, inches: float) -> tuple[Array, list[str]]:
    """Return the rows and labels of as many round dates as fit. Row 0 never gets a tick."""
    if calendar.frequency == "none":
        return _undated_ticks(calendar, inches)

    dates = calendar.axis()
    labels = calendar.labels
    months_since_year_zero = dates.astype("datetime64[M]").astype(int) + 12 * 1970
    for spacing in _TICK_MONTHS:
        # A tick goes to each row that opens a new stretch of `spacing` months.
        rows = 1 + np.flatnonzero(np.diff(months_since_year_zero // spacing))
        shows_years = spacing >= 12
        tick_inches = _YEAR_INCHES if shows_years else _MONTH_INCHES
        if len(rows) <= min(inches / tick_inches, _MOST_DATE_TICKS):
            break

    if len(rows) >= 2:
        length = len("2020") if shows_years else len("2020-04")
        return rows, [labels[row][:length] for row in rows]

    # The span is too short for round dates, so evenly spaced ones are written in full.
    count = max(int(inches / _FULL_DATE_INCHES), 2)
    rows = np.unique(np.linspace(1, len(dates) - 1, count).astype(int))
    return rows, [labels[row] for row in rows]


def _undated_ticks(calendar: Calendar, inches: float) -> tuple[Array, list[str]]:
    """Return the rows and labels of round numbers, for data whose rows are only numbered."""
    numbers = calendar.axis()[1:]
    locator = MaxNLocator(int(inches / _ROW_NUMBER_INCHES), integer=True, steps=ROUND_STEPS)
    round_numbers = locator.tick_values(numbers[0], numbers[-1])
    rows = 1 + np.flatnonzero(np.isin(numbers, round_numbers))
    labels = calendar.labels
    return rows, [labels[row] for row in rows]


def range_without_outliers(values: Array, central_share: float) -> tuple[float, float]:
    """Return the least and the greatest of the finite values that are not outliers.

    Take the interval that holds the central share of the values. An outlier lies outside it by
    more than its width.
    """
    values = values[np.isfinite(values)]
    low, high = np.quantile(values, [(1 - central_share) / 2, (1 + central_share) / 2])
    if high > low:
        middle = (low + high) / 2
        values = values[np.abs(values - middle) <= 1.5 * (high - low)]
    return values.min(), values.max()


def range_with_bands(data: Array, quantiles: pd.DataFrame) -> tuple[float, float]:
    """Return a vertical range for some data and the bands that are drawn beside them."""
    # It holds the 68% bands, and the 90% bands as far as one such range beyond them.
    inner_low = quantiles["q16"].min()
    inner_high = quantiles["q84"].max()
    inner_width = inner_high - inner_low
    low = max(quantiles["q05"].min(), inner_low - inner_width)
    high = min(quantiles["q95"].max(), inner_high + inner_width)
    if np.isnan(data).all():
        return low, high

    # It holds the data but for their outliers.
    data_low, data_high = range_without_outliers(data, central_share=0.8)
    low = min(low, data_low)
    high = max(high, data_high)

    # An outlier within half that range of its edge is better shown than marked.
    middle = (low + high) / 2
    near = data[np.abs(data - middle) <= high - low]
    return near.min(initial=low), near.max(initial=high)


def set_vertical_range(panel: Axes, low: float, high: float) -> None:
    """Show the values from `low` to `high` with a margin, even if the two are equal."""
    margin = 0.08 * (high - low)
    if margin == 0:
        margin = 0.05 * abs(high)
    if margin == 0:
        margin = 1.0
    panel.set_ylim(low - margin, high + margin)


def mark_off_scale(panel: Axes, x: Array, values: Array, spacing: float = 1) -> None:
    """Draw an arrowhead for each value beyond the panel's range, and write the farthest one.

    Consecutive dates are `spacing` apart.
    """
    bottom, top = panel.get_ylim()
    _mark_beyond_edge(panel, x, values, bottom, spacing, is_top=False)
    _mark_beyond_edge(panel, x, values, top, spacing, is_top=True)


def _mark_beyond_edge(
    panel: Axes, x: Array, values: Array, edge: float, spacing: float, is_top: bool
) -> None:
    outwards = 1 if is_top else -1
    beyond = np.flatnonzero(outwards * (values - edge) > 0)
    if len(beyond) == 0:
        return

    arrowhead = "^" if is_top else "v"
    heights = np.full(len(beyond), edge)
    panel.plot(x[beyond], heights, arrowhead, color=RED, markersize=4, clip_on=False, zorder=5)

    # The number goes on the side that faces the panel's middle. On the left, it goes before the
    # whole of a cluster of arrowheads.
    farthest = beyond[np.argmax(outwards * values[beyond])]
    goes_left = x[farthest] > np.mean(panel.get_xlim())
    is_cluster = np.ptp(x[beyond]) < _CLUSTER_DATES * spacing
    anchor = beyond[0] if is_cluster and goes_left else farthest
    panel.annotate(
        format_number(values[farthest]),
        xy=(x[anchor], edge),
        xytext=(-5 if goes_left else 5, -outwards),
        textcoords="offset points",
        ha="right" if goes_left else "left",
        va="top" if is_top else "bottom",
        size=7.5,
        color=RED,
        bbox={"facecolor": "white", "linewidth": 0, "pad": 0.5},
    )


def log_axis(panel: Axes, low: float, high: float) -> None:
    """Show `low` to `high` on a log scale, with fewer ticks to a decade the wider the range is."""
    # Changing the scale resets these two.
    formatter = panel.yaxis.get_major_formatter()
    linear_locator = panel.yaxis.get_major_locator()
    panel.set_yscale("log")
    panel.set_ylim(low / 1.1, high * 1.1)

    if high < 5 * low:
        locator = linear_locator
    elif high < 50 * low:
        locator = LogLocator(subs=(1, 2, 5), numticks=7)
    elif high < 500 * low:
        locator = LogLocator(subs=(1, 3), numticks=7)
    else:
        locator = LogLocator(subs=(1,), numticks=7)
    panel.yaxis.set_major_locator(locator)
    panel.yaxis.set_minor_locator(NullLocator())
    panel.yaxis.set_major_formatter(formatter)
