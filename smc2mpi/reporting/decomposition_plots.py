"""Figures by date of what the shocks have done, and of how they spill over."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from smc2mpi.reporting.canvas import GREY, INK, band_keys, draw_bands, key, panels
from smc2mpi.reporting.scales import date_axis, limit, mark_off_scale, usual_range
from smc2mpi.reporting.subject import Subject


def plot_history(subject: Subject, names: Sequence[str], shocks: Sequence[str]) -> Figure:
    table, lags = subject.table, subject.draws.lags
    groups = subject.history.groupby(["series", "component"])
    baseline = subject.history["component"].iloc[-1]
    cells = [(name, shock) for name in names for shock in shocks]
    titles = [f"{shock} → {subject.title(name)}" for name, shock in cells]
    columns = 3 if len(shocks) == 3 else min(len(cells), 2)
    figure, axes = panels(titles, [("all shocks", key(GREY)), *band_keys()], columns, 2.0)
    for panel, (name, shock) in zip(axes, cells, strict=True):
        bands = groups.get_group((name, shock))
        rows = _draw(panel, subject, bands)
        whole = table.values[lags:, table.names.index(name)]
        whole = whole - groups.get_group((name, baseline))["q50"].to_numpy()
        panel.plot(rows, whole, color=GREY, linewidth=0.6, zorder=1.5)
        panel.axhline(0, color=INK, linewidth=0.6)
        limit(panel, *usual_range(np.r_[whole, bands["q05"], bands["q95"]], 0.95, 1.0))
        mark_off_scale(panel, rows, whole)
    return figure


def plot_connectedness(subject: Subject, names: Sequence[str]) -> Figure:
    table = subject.connectedness
    net = table[table["measure"] == "net"]
    figure, axes = panels(["Total", *(f"Net from {name}" for name in names)], band_keys())
    total = table[table["measure"] == "total"]
    _draw(axes[0], subject, total)
    axes[0].set_ylim(0, 1.08 * total["q95"].max() or 1)
    for panel, name in zip(axes[1:], names, strict=True):
        _draw(panel, subject, net[net["series"] == name])
        panel.axhline(0, color=INK, linewidth=0.6)
    return figure


def _draw(panel: Axes, subject: Subject, bands: pd.DataFrame) -> np.ndarray:
    rows = np.arange(subject.draws.lags, len(subject.table.values))
    draw_bands(panel, rows, bands)
    date_axis(panel, subject.table.calendar, rows[0], rows[-1])
    return rows
