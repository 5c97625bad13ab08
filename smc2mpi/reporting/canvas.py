"""What all figures share: colours, grids of panels, bands, and text that is shown as it is.

Nothing here touches pyplot or rcParams. Margins are fixed in inches, because a layout engine takes
longer than the drawing.
"""

import io
from collections.abc import Sequence
from itertools import cycle, product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import Formatter, MaxNLocator

from smc2mpi.arrays import Array

INK, GREY, RULE, BLUE, RED = "#1d2733", "#66707c", "#e4e7eb", "#1f5a96", "#c2452d"
PALETTE = (BLUE, "#d9822b", "#2a9174", "#a5518f", "#5aa9d6", "#8a6d3b", RED)
WIDTH = 10.0
# A name like $x_$ is no formula.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}

_BANDS = {"90%": ("q05", "q95", "#d3e1f0"), "68%": ("q16", "q84", "#9dbddd")}
_LEFT, _RIGHT, _TOP, _BOTTOM, _LEGEND_ROW = 0.6, 0.2, 0.4, 0.32, 0.22
_LEGEND_COLUMNS = 5


def blank(width: float, height: float) -> Figure:
    figure = _Picture((width, height), facecolor="white")
    figure.set_layout_engine("none")  # whatever the user's settings ask for
    return figure


class _Picture(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows plain figures only once pyplot has been imported."""
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


class _Numbers(Formatter):
    """With no offset or multiplier above the axis, where the title is."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return number(round(x, 10), 6)  # The tick at zero may be a rounding error away from it.


def panels(
    titles: Sequence[str],
    legend: Sequence[tuple[str, Artist]] = (),
    columns: int | None = None,
    height: float | None = None,
) -> tuple[Figure, list[Axes]]:
    """A grid with a panel for each title, row by row, and the legend under it."""
    count = len(titles)
    columns = columns or (2 if count == 4 else min(count, 3))
    height = height or {1: 3.4, 2: 2.5}.get(columns, 2.0)
    rows, width = -(-count // columns), WIDTH / columns
    foot = _LEGEND_ROW * -(-len(legend) // _LEGEND_COLUMNS) + 0.1
    figure = blank(WIDTH, rows * height + foot)
    axes = []
    for title, (row, column) in zip(titles, product(range(rows), range(columns)), strict=False):
        left, bottom = column * width + _LEFT, foot + (rows - 1 - row) * height + _BOTTOM
        panel = add_panel(figure, (left, bottom, width - _LEFT - _RIGHT, height - _TOP - _BOTTOM))
        title = shortened(title, int(12 * (width - _LEFT)))
        panel.set_title(title, loc="left", y=1, size=9.5, weight="bold", color=INK, **LITERAL)
        axes.append(panel)
    add_legend(figure, legend)
    return figure, axes


def add_panel(figure: Figure, inches: tuple[float, float, float, float]) -> Axes:
    """At left, bottom, width and height."""
    left, bottom, width, height = np.array(inches) / np.tile(figure.get_size_inches(), 2)
    panel = figure.add_axes((left, bottom, width, height), facecolor="white", axisbelow=True)
    panel.spines[["top", "right", "left"]].set_visible(False)
    panel.spines["bottom"].set_color(GREY)
    panel.tick_params(colors=GREY, labelsize=8, length=2.5, pad=2, left=False)
    panel.grid(axis="y", color=RULE, linewidth=0.7)
    panel.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], min_n_ticks=3))
    panel.yaxis.set_major_formatter(_Numbers())
    # Fixed places spare matplotlib from measuring every tick label to find them.
    panel.xaxis.set_label_coords(0.5, -0.2)
    panel.yaxis.set_label_coords(-0.1, 0.5)
    return panel


def add_legend(figure: Figure, entries: Sequence[tuple[str, Artist]]) -> None:
    if not entries:
        return
    columns = min(len(entries), _LEGEND_COLUMNS)
    legend = figure.legend(
        [handle for _, handle in entries],
        ["label"] * len(entries),  # Given here, one that starts with "_" might be dropped.
        loc="lower center",
        ncols=columns,
        frameon=False,
        fontsize=8.5,
        borderaxespad=0.1,
    )
    for text, (label, _) in zip(legend.get_texts(), entries, strict=True):
        text.set(text=shortened(label, 130 // columns), color=INK, **LITERAL)


def key(color: str, **style: Any) -> Line2D:
    return Line2D([], [], color=color, **style)


def line_styles(names: Sequence[str]) -> dict[str, dict[str, Any]]:
    styles = cycle(product(("-", "--", ":", "-."), PALETTE))
    pairs = zip(names, styles, strict=False)
    return {name: {"color": color, "linestyle": dashes} for name, (dashes, color) in pairs}


def draw_bands(panel: Axes, x: Array, quantiles: pd.DataFrame) -> None:
    for low, high, color in _BANDS.values():
        panel.fill_between(x, quantiles[low], quantiles[high], color=color, linewidth=0)
    panel.plot(x, quantiles["q50"].to_numpy(), color=BLUE, linewidth=1.2)


def band_keys() -> list[tuple[str, Artist]]:
    bands = [(f"{name} band", Patch(color=band[2])) for name, band in reversed(_BANDS.items())]
    return [("median", key(BLUE)), *bands]


def number(value: float, digits: int = 3) -> str:
    """With a true minus sign, and an exponent only where it is needed."""
    text = f"{value:,.0f}" if 10**digits <= abs(value) < 1e6 else f"{value:z,.{digits}g}"
    return text.replace("-", "−")


def shortened(name: str, length: int) -> str:
    """On one line, and cut in the middle, since long names often differ only at their ends."""
    name, end = " ".join(name.split()), length // 3
    return name if len(name) <= length else f"{name[: length - end - 1]}…{name[-end:]}"
