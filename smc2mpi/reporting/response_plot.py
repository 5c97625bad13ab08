"""Impulse responses: a row for each series and a column for each shock."""

from collections.abc import Sequence
from itertools import product

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from smc2mpi.reporting import canvas
from smc2mpi.reporting.subject import Subject

_NAMES, _TICKS, _TOP, _FOOT = 0.3, 0.55, 0.45, 0.5  # inches
_NARROWEST = 1.6


def plot_responses(subject: Subject, names: Sequence[str], shocks: Sequence[str]) -> Figure:
    width = max((canvas.WIDTH - _NAMES - 0.1) / len(shocks), _NARROWEST)
    height = min(max(0.55 * width, 1.05), 2.8)
    size = (_NAMES + len(shocks) * width + 0.1, _TOP + len(names) * height + _FOOT)
    figure = canvas.blank(*size)
    groups = subject.responses.groupby(["series", "shock"])
    ticks = range(0, subject.response_horizon + 1, {24: 6, 20: 4}.get(subject.response_horizon, 2))
    for (row, name), (column, shock) in product(enumerate(names), enumerate(shocks)):
        left, bottom = _NAMES + column * width + _TICKS, size[1] - _TOP - (row + 1) * height + 0.12
        panel = canvas.add_panel(figure, (left, bottom, width - _TICKS, height - 0.2))
        bands = groups.get_group((name, shock))
        canvas.draw_bands(panel, bands["horizon"].to_numpy(), bands)
        panel.axhline(0, color=canvas.INK, linewidth=0.6)
        panel.set_xlim(0, subject.response_horizon)
        panel.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
        panel.tick_params(labelsize=7.5)
        is_last = row == len(names) - 1
        panel.set_xticks(ticks if is_last else [])
        panel.spines["bottom"].set_visible(is_last)
        if row == 0:
            title = canvas.shortened(shock, int(10 * (width - 0.2)))
            canvas.heading(panel, f"Shock to\n{title}", 8.5)
        if column == 0:
            figure.text(
                0.5 * _NAMES / size[0],
                (bottom + (height - 0.2) / 2) / size[1],
                canvas.shortened(name, int(12.5 * height)),
                rotation=90,
                ha="center",
                va="center",
                size=8,
                weight="bold",
                color=canvas.INK,
                **canvas.LITERAL,
            )
    canvas.add_legend(figure, canvas.band_keys())
    return figure
