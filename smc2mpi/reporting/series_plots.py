"""Figures with a panel for each series and dates along the bottom."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from smc2mpi.analysis.bands import COLUMNS
from smc2mpi.arrays import Array
from smc2mpi.errors import InputError
from smc2mpi.record.problem import RunProblem
from smc2mpi.reporting.canvas import BLUE, INK, RED, band_keys, draw_bands, key, panels
from smc2mpi.reporting.scales import date_axis, limit, log_axis, mark_off_scale, usual_range
from smc2mpi.reporting.subject import Subject

_SHADE = "#eef0f3"
_HISTORY = 4  # forecast horizons
_AROUND_GAPS = 18  # dates


def plot_data(subject: Subject, names: Sequence[str]) -> Figure:
    problem, table = subject.problem, subject.table
    trained = isinstance(problem, RunProblem) and problem.training_dates > 0
    legend: list[tuple[str, Artist]] = [("training sample", Patch(color=_SHADE))] if trained else []
    figure, axes = panels([subject.title(name) for name in names], legend)
    for panel, name in zip(axes, names, strict=True):
        rows, values = _draw_history(panel, subject, name, 0, len(table.values))
        if trained:
            end = problem.job.model.lags + problem.training_dates
            panel.axvspan(-0.5, end - 0.5, color=_SHADE, linewidth=0, zorder=0)
        date_axis(panel, table.calendar, 0, rows[-1])
        limit(panel, *usual_range(values, 0.95, 1.0))
        mark_off_scale(panel, rows, values)
    return figure


def plot_forecast(subject: Subject, names: Sequence[str]) -> Figure:
    last = len(subject.table.values) - 1
    first = max(last - _HISTORY * subject.horizon, 0)
    figure, axes = panels([subject.title(n) for n in names], [("data", key(INK)), *band_keys()])
    for panel, name in zip(axes, names, strict=True):
        rows, values = _draw_history(panel, subject, name, first, last + 1)
        fan = subject.forecast[subject.forecast["series"] == name].set_index("horizon")
        fan = fan[list(COLUMNS)]
        # The fan opens at the last value seen, and passes through any nowcasts.
        gaps = _gaps(subject, name)
        for row in range(last, first - 1, -1):
            seen = row not in gaps.index
            fan.loc[row - last] = values[row - first] if seen else gaps.loc[row, list(COLUMNS)]
            if seen:
                break
        fan = fan.sort_index().astype(float)
        draw_bands(panel, last + fan.index.to_numpy(), fan)
        date_axis(panel, subject.table.calendar, first, last + subject.horizon)
        limit(panel, *_fan_range(values, fan))
        mark_off_scale(panel, rows, values)
    return figure


def _fan_range(history: Array, fan: pd.DataFrame) -> tuple[float, float]:
    """The 68% band, the 90% band unless it dwarfs that, and the history but for its outliers."""
    low, high = fan["q16"].min(), fan["q84"].max()
    reach = high - low
    low, high = max(fan["q05"].min(), low - reach), min(fan["q95"].max(), high + reach)
    if np.isnan(history).all():
        return low, high
    usual = usual_range(history, 0.8, 1.0)
    low, high = min(low, usual[0]), max(high, usual[1])
    # An outlier that costs little room is better shown than marked.
    near = history[np.abs(history - (low + high) / 2) <= high - low]
    return near.min(initial=low), near.max(initial=high)


def plot_volatility(subject: Subject, names: Sequence[str]) -> Figure:
    rows = np.arange(subject.problem.job.model.lags, len(subject.table.values))
    figure, axes = panels([subject.title(name) for name in names], band_keys())
    for panel, name in zip(axes, names, strict=True):
        bands = subject.volatility[subject.volatility["series"] == name]
        draw_bands(panel, rows, bands)
        date_axis(panel, subject.table.calendar, rows[0], rows[-1])
        log_axis(panel, bands["q05"].min(), bands["q95"].max())
    return figure


def plot_outliers(subject: Subject, names: Sequence[str]) -> Figure:
    if subject.outliers is None:
        raise InputError('This model has no outliers. They need model.shocks = "outliers".')
    rows = np.arange(subject.problem.job.model.lags, len(subject.table.values))
    figure, axes = panels(names)
    for panel, name in zip(axes, names, strict=True):
        chances = subject.outliers[name].to_numpy()
        panel.vlines(rows, 0, chances, color=BLUE, linewidth=0.9)
        panel.plot(rows[chances > 0.5], chances[chances > 0.5], "o", color=RED, markersize=3)
        date_axis(panel, subject.table.calendar, rows[0], rows[-1])
        panel.set_ylim(0, 1.05)
    return figure


def plot_gaps(subject: Subject, names: Sequence[str]) -> Figure:
    names = [name for name in names if len(_gaps(subject, name))]
    if not names:
        raise InputError("These series have no empty cells to plot.")
    legend = [("data", key(INK)), ("median, 68% and 90% bands", key(BLUE, marker="o", ms=4))]
    figure, axes = panels([subject.title(name) for name in names], legend)
    for panel, name in zip(axes, names, strict=True):
        gaps = _gaps(subject, name)
        first, stop = max(gaps.index[0] - _AROUND_GAPS, 0), gaps.index[-1] + _AROUND_GAPS
        rows, values = _draw_history(panel, subject, name, first, stop)
        panel.vlines(gaps.index, gaps["q05"], gaps["q95"], color=BLUE, linewidth=0.8)
        panel.vlines(gaps.index, gaps["q16"], gaps["q84"], color=BLUE, linewidth=2.4, alpha=0.6)
        panel.plot(gaps.index, gaps["q50"], "o", color=BLUE, markersize=3.5, clip_on=False)
        date_axis(panel, subject.table.calendar, first, rows[-1])
        limit(panel, *_fan_range(values, gaps))
        mark_off_scale(panel, rows, values)
    return figure


def _gaps(subject: Subject, name: str) -> pd.DataFrame:
    """The posterior quantiles of a series' empty cells, indexed by row of the table."""
    cells = subject.missing[subject.missing["series"] == name]
    return cells.set_axis(pd.Index(subject.table.calendar.labels).get_indexer(cells["date"]))


def _draw_history(
    panel: Axes, subject: Subject, name: str, first: int, stop: int
) -> tuple[Array, Array]:
    values = subject.table.values[first:stop, subject.table.names.index(name)]
    rows = first + np.arange(len(values))
    panel.plot(rows, values, color=INK, linewidth=1.1 if len(rows) < 150 else 0.7)
    empty = np.pad(np.isnan(values), 1, constant_values=True)
    if (alone := ~empty[1:-1] & empty[:-2] & empty[2:]).any():  # A line needs two points.
        panel.plot(rows[alone], values[alone], ".", color=INK, markersize=3)
    return rows, values
