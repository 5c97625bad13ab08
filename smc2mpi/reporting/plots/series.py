"""Figures with a panel for each series and dates along the bottom."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from smc2mpi.analysis.bands import COLUMNS
from smc2mpi.arrays import Array
from smc2mpi.errors import InputError
from smc2mpi.record.problem import RunProblem
from smc2mpi.reporting.analyses import Analyses
from smc2mpi.reporting.plots.canvas import (
    BLUE,
    GREY,
    INK,
    RED,
    Legend,
    band_legend,
    draw_bands,
    legend_line,
    panels,
)
from smc2mpi.reporting.plots.scales import (
    date_axis,
    log_axis,
    mark_off_scale,
    range_with_bands,
    range_without_outliers,
    set_vertical_range,
)

_TRAINING_COLOR = "#eef0f3"
_HISTORY_IN_HORIZONS = 4  # A fan chart shows this many times more past dates than future ones.
_DATES_AROUND_GAPS = 18
_THIN_LINE_FROM = 150  # dates
_MOST_DOTTED_PERIODS = 24  # of a slow series


def plot_data(analyses: Analyses, names: Sequence[str]) -> Figure:
    """Draw the series as they are modelled, and shade a run's training sample."""
    problem = analyses.problem
    table = analyses.table
    training_dates = problem.training_dates if isinstance(problem, RunProblem) else 0

    legend: Legend = []
    if training_dates > 0:
        legend.append(("training sample", Patch(color=_TRAINING_COLOR)))
    figure, axes = panels(_titles(analyses, names), legend)

    for panel, name in zip(axes, names, strict=True):
        rows, values = _draw_data(panel, analyses, name, first=0, stop=len(table.values))
        if training_dates > 0:
            training_stop = problem.job.model.lags + training_dates
            panel.axvspan(-0.5, training_stop - 0.5, color=_TRAINING_COLOR, linewidth=0, zorder=0)
        date_axis(panel, table.calendar, 0, len(table.values) - 1)
        set_vertical_range(panel, *range_without_outliers(values, central_share=0.95))
        mark_off_scale(panel, rows, values)
    return figure


def plot_forecast(analyses: Analyses, names: Sequence[str]) -> Figure:
    """Draw fan charts of the forecasts from the last date, after the recent data.

    A slow series is shown by period, as it is published, at the last date of each.
    """
    horizon = analyses.forecast_horizon
    last = len(analyses.table.values) - 1
    first = max(last - _HISTORY_IN_HORIZONS * horizon, 0)

    legend = [("data", legend_line(INK)), *band_legend()]
    figure, axes = panels(_titles(analyses, names), legend)
    for panel, name in zip(axes, names, strict=True):
        rows, values = _draw_data(panel, analyses, name, first, stop=last + 1)
        fan = _fan(analyses, name, rows, values)
        draw_bands(panel, last + fan.index.to_numpy(), fan)
        if name in analyses.table.aggregations:
            medians = fan.loc[fan["q95"] > fan["q05"], "q50"]
            panel.plot(last + medians.index.to_numpy(), medians, "o", color=BLUE, markersize=3)
        date_axis(panel, analyses.table.calendar, first, last + horizon)
        set_vertical_range(panel, *range_with_bands(values, fan))
        mark_off_scale(panel, rows, values)
    return figure


def _fan(analyses: Analyses, name: str, rows: Array, values: Array) -> pd.DataFrame:
    """Return the quantiles of a fan, indexed by horizon, after the `values` in the last `rows`.

    The fan opens at the last value seen and passes through any nowcasts, which have the horizons
    0, −1 and so on.
    """
    columns = list(COLUMNS)
    forecast = analyses.forecast[analyses.forecast["series"] == name]
    fan = forecast.set_index("horizon")[columns]

    last_row = len(analyses.table.values) - 1
    is_slow = name in analyses.table.aggregations
    gaps = _gaps(analyses, name)
    for row, value in zip(rows[::-1], values[::-1], strict=True):
        horizon = row - last_row
        if not np.isnan(value):
            fan.loc[horizon] = value
            fan = fan[fan.index >= horizon]
            break
        if row in gaps.index and not is_slow:  # A slow series' nowcasts are among its forecasts.
            fan.loc[horizon] = gaps.loc[row, columns]
    return fan.sort_index().astype(float)


def plot_volatility(analyses: Analyses, names: Sequence[str]) -> Figure:
    """Draw the standard deviation of each series' structural shock, on a log scale."""
    rows = analyses.modelled_rows
    figure, axes = panels(_titles(analyses, names), band_legend())
    for panel, name in zip(axes, names, strict=True):
        quantiles = analyses.volatility[analyses.volatility["series"] == name]
        draw_bands(panel, rows, quantiles)
        date_axis(panel, analyses.table.calendar, rows[0], rows[-1])
        log_axis(panel, quantiles["q05"].min(), quantiles["q95"].max())
    return figure


def plot_outliers(analyses: Analyses, names: Sequence[str]) -> Figure:
    """Draw the probability that each shock was an outlier, with a dot where it exceeds a half."""
    if analyses.outliers is None:
        raise InputError('This model has no outliers. They need model.shocks = "outliers".')

    rows = analyses.modelled_rows
    figure, axes = panels([analyses.label(name) for name in names])
    for panel, name in zip(axes, names, strict=True):
        probabilities = analyses.outliers[name].to_numpy()
        is_likely = probabilities > 0.5
        panel.vlines(rows, 0, probabilities, color=BLUE, linewidth=0.9)
        panel.plot(rows[is_likely], probabilities[is_likely], "o", color=RED, markersize=3)
        date_axis(panel, analyses.table.calendar, rows[0], rows[-1])
        panel.set_ylim(0, 1.05)
    return figure


def plot_missing(analyses: Analyses, names: Sequence[str]) -> Figure:
    """Draw the posterior of the empty cells among the data around them, for series with any.

    A slow series gets the bands of all its latent values, with what was published.
    """
    names = [name for name in names if not _gaps(analyses, name).empty]
    if not names:
        raise InputError("These series have no empty cells to plot.")

    slow_names = [name for name in names if name in analyses.table.aggregations]
    legend: Legend = [("data", legend_line(INK))]
    if slow_names:
        legend += band_legend()
    if slow_names != names:
        legend.append(("median, 68% and 90% bands", legend_line(BLUE, marker="o", markersize=4)))

    # Latent values span the whole sample, and need the figure's whole width.
    figure, axes = panels(_titles(analyses, names), legend, columns=1 if slow_names else None)
    for panel, name in zip(axes, names, strict=True):
        draw = _draw_latent_values if name in slow_names else _draw_gaps
        draw(panel, analyses, name)
    return figure


def plot_shadow_rate(analyses: Analyses, names: Sequence[str]) -> Figure:
    """Draw the shadow rate of those series that have a lower bound, around their dates at it."""
    table = analyses.table
    rates = analyses.shadow_rates
    names = [name for name in names if name in set(rates.loc[rates["at_bound"], "series"])]
    if not names:
        raise InputError("None of these series was at a lower bound, so there is no shadow rate.")

    legend = [("published", legend_line(INK)), ("bound", legend_line(GREY, linestyle="--"))]
    figure, axes = panels(_titles(analyses, names), legend + band_legend(), columns=1)
    for panel, name in zip(axes, names, strict=True):
        own = rates[rates["series"] == name].set_axis(analyses.modelled_rows)
        rows_at_bound = own.index[own["at_bound"]]
        shown = own.loc[
            rows_at_bound[0] - _DATES_AROUND_GAPS : rows_at_bound[-1] + _DATES_AROUND_GAPS
        ]
        rows = shown.index.to_numpy()

        draw_bands(panel, rows, shown)
        panel.plot(rows, shown["published"], color=INK, linewidth=1.1, zorder=3)
        panel.axhline(table.lower_bounds[name], color=GREY, linestyle="--", linewidth=0.8)
        date_axis(panel, table.calendar, rows[0], rows[-1])
    return figure


def _draw_gaps(panel: Axes, analyses: Analyses, name: str) -> None:
    gaps = _gaps(analyses, name)
    first = max(gaps.index[0] - _DATES_AROUND_GAPS, 0)
    stop = gaps.index[-1] + _DATES_AROUND_GAPS
    rows, values = _draw_data(panel, analyses, name, first, stop)

    panel.vlines(gaps.index, gaps["q05"], gaps["q95"], color=BLUE, linewidth=0.8)
    panel.vlines(gaps.index, gaps["q16"], gaps["q84"], color=BLUE, linewidth=2.4, alpha=0.6)
    panel.plot(gaps.index, gaps["q50"], "o", color=BLUE, markersize=3.5, clip_on=False)

    date_axis(panel, analyses.table.calendar, first, rows[-1])
    set_vertical_range(panel, *range_with_bands(values, gaps))
    mark_off_scale(panel, rows, values)


def _draw_latent_values(panel: Axes, analyses: Analyses, name: str) -> None:
    """Draw the bands of a slow series at every date, and each published value across its period."""
    table = analyses.table
    k = table.names.index(name)
    latent = _gaps(analyses, name)
    rows = latent.index.to_numpy()
    draw_bands(panel, rows, latent)

    last_rows = np.flatnonzero(~np.isnan(table.values[:, k]))
    published = table.values[last_rows, k]
    period_ends = last_rows + 0.5
    period_starts = period_ends - table.schedule.spans[k]
    panel.hlines(published, period_starts, period_ends, color=INK, linewidth=1.4, zorder=3)

    date_axis(panel, table.calendar, rows[0], rows[-1])
    drawn = np.concatenate([latent["q05"], latent["q95"], published])
    set_vertical_range(panel, *range_without_outliers(drawn, central_share=0.95))
    mark_off_scale(panel, rows, latent["q50"].to_numpy())


def _titles(analyses: Analyses, names: Sequence[str]) -> list[str]:
    return [analyses.title(name) for name in names]


def _gaps(analyses: Analyses, name: str) -> pd.DataFrame:
    """Return the posterior quantiles of a series' empty cells, indexed by row of the data."""
    cells = analyses.missing[analyses.missing["series"] == name]
    rows = pd.Index(analyses.table.calendar.labels).get_indexer(cells["date"])
    return cells.set_axis(rows)


def _draw_data(
    panel: Axes, analyses: Analyses, name: str, first: int, stop: int
) -> tuple[Array, Array]:
    """Draw a series from row `first` until `stop` or its end; return those rows and its values.

    A slow series has only the rows in which its periods end.
    """
    table = analyses.table
    k = table.names.index(name)
    is_due = table.schedule.is_due(first, min(stop, len(table.values)))[:, k]
    rows = first + np.flatnonzero(is_due)
    values = table.values[rows, k]
    linewidth = 1.1 if len(rows) < _THIN_LINE_FROM else 0.7
    panel.plot(rows, values, color=INK, linewidth=linewidth)

    # A line needs two points, so a value between two empty cells gets a dot.
    is_empty = np.pad(np.isnan(values), 1, constant_values=True)
    is_alone = is_empty[:-2] & ~is_empty[1:-1] & is_empty[2:]
    if table.schedule.is_slow[k] and len(rows) <= _MOST_DOTTED_PERIODS:
        panel.plot(rows, values, "o", color=INK, markersize=3)
    elif is_alone.any():
        panel.plot(rows[is_alone], values[is_alone], ".", color=INK, markersize=3)
    return rows, values
