"""Impulse responses and variance shares: a row for each series and a column for each shock."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter
from matplotlib.transforms import Affine2D

from smc2mpi.reporting import canvas
from smc2mpi.reporting.subject import Subject

_TICKS, _NAME, _TOP, _FOOT, _RIGHT, _NARROWEST = 0.55, 0.32, 0.45, 0.55, 0.15, 1.6  # inches


def plot_responses(subject: Subject, names: Sequence[str], shocks: Sequence[str]) -> Figure:
    return _plot_grid(subject, subject.responses, names, shocks)


def plot_shares(subject: Subject, names: Sequence[str], shocks: Sequence[str]) -> Figure:
    figure = _plot_grid(subject, subject.shares, names, shocks)
    for panel in figure.axes:
        panel.set_ylim(0, 1)
        panel.yaxis.set_major_formatter(PercentFormatter(1))
    return figure


def _plot_grid(
    subject: Subject, table: pd.DataFrame, names: Sequence[str], shocks: Sequence[str]
) -> Figure:
    if len(shocks) == 1 and len(names) > 1 and subject.identified:
        return _plot_one_shock(subject, table[table["shock"] == shocks[0]], names)
    width = max((canvas.WIDTH - _RIGHT) / len(shocks), _NARROWEST)
    height = min(max(0.55 * width, 1.15), 2.8)
    top = _FOOT + len(names) * height
    figure = canvas.blank(len(shocks) * width + _RIGHT, top + _TOP)
    inches = Affine2D().scale(*1 / figure.get_size_inches()) + figure.transFigure
    style: dict[str, Any] = {"transform": inches, "size": 8.5, "weight": "bold", **canvas.LITERAL}
    for column, shock in enumerate(shocks):
        short = canvas.shortened(shock, int(10 * (width - 0.1)))
        title = f"Shock to\n{short}" if shock in subject.table.names else f"{short}\nshock"
        centre = (column + 0.5) * width + _TICKS / 2
        figure.text(centre, top + 0.03, title, color=canvas.BLUE, ha="center", **style)
    groups = table.groupby(["series", "shock"])
    for row, name in enumerate(names):
        bottom = top - (row + 1) * height
        title = canvas.shortened(subject.title(name), 90)
        figure.text(0.1, bottom + height - 0.22, title, color=canvas.INK, **style)
        for column, shock in enumerate(shocks):
            place = column * width + _TICKS, bottom, width - _TICKS, height - _NAME
            panel = canvas.add_panel(figure, place)
            _draw_response(panel, groups.get_group((name, shock)), row == len(names) - 1)
    canvas.add_legend(figure, canvas.band_keys())
    return figure


def _plot_one_shock(subject: Subject, table: pd.DataFrame, names: Sequence[str]) -> Figure:
    """One column would be very tall, so the series share the rows."""
    titles = [f"{table['shock'].iloc[0]} → {subject.title(name)}" for name in names]
    figure, axes = canvas.panels(titles, canvas.band_keys())
    for panel, name in zip(axes, names, strict=True):
        _draw_response(panel, table[table["series"] == name], True)
        panel.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    return figure


def _draw_response(panel: Axes, bands: pd.DataFrame, shows_horizons: bool) -> None:
    horizons = bands["horizon"].to_numpy()
    canvas.draw_bands(panel, horizons, bands)
    panel.axhline(0, color=canvas.INK, linewidth=0.6)
    panel.set_xlim(horizons[0], horizons[-1])
    panel.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
    panel.tick_params(labelsize=7.5)
    panel.set_xticks(horizons[horizons % (horizons[-1] // 4) == 0] if shows_horizons else [])
    panel.spines["bottom"].set_visible(shows_horizons)
