"""Fan charts of a forecast in its own units and periods, with other forecasts laid over it."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from smc2mpi.analysis import titles
from smc2mpi.analysis.bands import COLUMNS
from smc2mpi.analysis.forecasting.result import ForecastTables
from smc2mpi.analysis.periods import Periods, periods_of_series
from smc2mpi.arrays import Array
from smc2mpi.errors import InputError
from smc2mpi.reporting.plots import canvas
from smc2mpi.reporting.plots.scales import mark_off_scale, range_with_bands, set_vertical_range
from smc2mpi.reporting.plots.timeline import as_numbers, places, time_axis
from smc2mpi.reporting.plots.window import Window

_PAST_PER_FUTURE_PERIOD = 2
_FEWEST_PAST_PERIODS = 6
_MOST_DOTTED_PERIODS = 30
_OVERLAY_COLORS = canvas.PALETTE[1:4]


def plot_fans(
    forecast: ForecastTables,
    names: Sequence[str],
    others: Mapping[str, ForecastTables],
    start: object = None,
) -> Figure:
    """Draw the history from `start`, the bands, and the median and 68% band of the `others`."""
    if len(others) > len(_OVERLAY_COLORS):
        raise InputError(f"beside: a chart can tell at most {len(_OVERLAY_COLORS)} others apart.")
    table = forecast._table
    periods = Periods(table.calendar, forecast.by)
    last_row = len(table.values) - 1
    future_periods = forecast.draws["horizon"].to_numpy().clip(0).astype(bool).sum()
    past_periods = max(_PAST_PER_FUTURE_PERIOD * future_periods, _FEWEST_PAST_PERIODS)
    first_row, _ = Window(start).rows(periods, (0, last_row), past_periods)
    bands = forecast._bands_from(periods.holding(first_row))
    names = _with_rows(names, bands[bands["status"] != "history"])

    colors = dict(zip(others, _OVERLAY_COLORS, strict=False))
    legend = _legend(colors, has_scenario=forecast._source.baseline is not None)
    figure, axes = canvas.panels([titles.title(table, n, forecast.units) for n in names], legend)

    for panel, name in zip(axes, names, strict=True):
        own = _by_place(forecast, bands, name)
        data = own["q50"].where(own["status"] == "history")
        fan = _opening_at_data(own)
        _draw_line(panel, data, canvas.INK, dotted=len(own) <= _MOST_DOTTED_PERIODS)
        _draw_fan(panel, fan, dotted=len(own) <= _MOST_DOTTED_PERIODS)

        drawn = [fan]
        for label, other in others.items():
            overlay = _opening_at_data(_by_place(other, other._bands_from(None), name))
            overlay = overlay[(overlay.index >= own.index[0]) & (overlay.index <= own.index[-1])]
            _draw_overlay(panel, overlay, colors[label])
            drawn.append(overlay.assign(q05=overlay["q16"], q95=overlay["q84"]))

        own_periods = periods_of_series(table, table.names.index(name), forecast.by)
        time_axis(panel, own_periods, own.index[0], own.index[-1])
        set_vertical_range(panel, *range_with_bands(data.to_numpy(), pd.concat(drawn)))
        spacing = np.diff(own.index).min(initial=np.inf)
        mark_off_scale(panel, own.index.to_numpy(), data.to_numpy(), spacing)
    return figure


def _legend(colors: Mapping[str, str], has_scenario: bool) -> canvas.Legend:
    """Return the entries for the data, the fan, and the forecasts laid over it in `colors`."""
    median = "median under the scenario" if has_scenario else "median"
    legend: canvas.Legend = [("data", canvas.legend_line(canvas.INK)), *canvas.band_legend(median)]
    for label, color in colors.items():
        legend.append((label, canvas.legend_line(color)))
        legend.append(("its 68% band", canvas.legend_line(color, linestyle=":")))
    return legend


def plot_difference(forecast: ForecastTables, names: Sequence[str]) -> Figure:
    """Draw the bands of the scenario less the baseline."""
    difference = forecast.difference
    if difference is None:
        raise InputError("difference: this forecast has no scenario.")
    if forecast.by is not None:
        difference = difference[difference["status"] != "history"]
    names = _with_rows(names, difference)

    table = forecast._table
    figure, axes = canvas.panels(
        [titles.title(table, name, forecast.units) for name in names],
        canvas.band_legend("scenario less baseline, median"),
    )
    for panel, name in zip(axes, names, strict=True):
        own = _by_place(forecast, difference, name)
        _draw_fan(panel, own, dotted=len(own) <= _MOST_DOTTED_PERIODS)
        canvas.draw_zero_line(panel)
        own_periods = periods_of_series(table, table.names.index(name), forecast.by)
        time_axis(panel, own_periods, own.index[0], own.index[-1])
        set_vertical_range(panel, *range_with_bands(np.zeros(1), own))
    return figure


def _with_rows(names: Sequence[str], bands: pd.DataFrame) -> list[str]:
    """Return those of `names` that are forecast. A slow series needs a period that ends in time."""
    present = [name for name in names if (bands["series"] == name).any()]
    if not present:
        raise InputError("No period of these series ends within the forecast. Raise the horizon.")
    return present


def _by_place(forecast: ForecastTables, bands: pd.DataFrame, name: str) -> pd.DataFrame:
    """Return the rows of one series, indexed by where their periods stand on the date axis."""
    table = forecast._table
    own = bands[bands["series"] == name]
    if own.empty:
        return own
    periods = periods_of_series(table, table.names.index(name), forecast.by)
    rows: Array = len(table.values) - 1 + own["horizon"].to_numpy()
    return own.set_axis(as_numbers(places(periods, rows)))


def _opening_at_data(bands: pd.DataFrame) -> pd.DataFrame:
    """Return the bands of what is not data, and of the data next to it. Elsewhere they are NaN."""
    is_open = bands["status"] != "history"
    is_drawn = is_open | is_open.shift(-1, fill_value=False) | is_open.shift(1, fill_value=False)
    return bands[list(COLUMNS)].where(is_drawn)


def _draw_line(panel: Axes, values: pd.Series, color: str, dotted: bool) -> None:
    marker = "o" if dotted else ""
    x = values.index.to_numpy()
    panel.plot(
        x, values.to_numpy(), color=color, linewidth=1.2, marker=marker, markersize=2.5, zorder=3
    )


def _draw_fan(panel: Axes, bands: pd.DataFrame, dotted: bool) -> None:
    x = bands.index.to_numpy()
    canvas.draw_bands(panel, x, bands)
    if dotted:
        panel.plot(x, bands["q50"].to_numpy(), "o", color=canvas.BLUE, markersize=2.5)
    if len(bands) == 1:  # A band over one date has no area.
        panel.vlines(x, bands["q05"], bands["q95"], color=canvas.BLUE, linewidth=0.8)
        panel.vlines(x, bands["q16"], bands["q84"], color=canvas.BLUE, linewidth=2.4, alpha=0.6)


def _draw_overlay(panel: Axes, bands: pd.DataFrame, color: str) -> None:
    x = bands.index.to_numpy()
    panel.plot(x, bands["q50"].to_numpy(), color=color, linewidth=1.2)
    panel.plot(x, bands[["q16", "q84"]].to_numpy(), color=color, linewidth=0.9, linestyle=":")
