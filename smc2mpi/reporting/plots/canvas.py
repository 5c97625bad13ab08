"""What all figures share: colours, grids of panels, bands, and text that is shown as it is.

Nothing here touches pyplot or rcParams. Margins are fixed in inches, because a layout engine takes
longer than the drawing.
"""

import io
import math
from collections.abc import Sequence
from itertools import cycle, product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import Formatter, MaxNLocator

from smc2mpi.arrays import Array

INK = "#1d2733"  # of text and data
GREY = "#66707c"
PALE_GREY = "#e4e7eb"
BLUE = "#1f5a96"
RED = "#c2452d"
PALETTE = (BLUE, "#d9822b", "#2a9174", "#a5518f", "#5aa9d6", "#8a6d3b", RED)

# Options for text that holds the user's names, since one like $x_$ is no formula.
LITERAL_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}
ROUND_STEPS = [1, 2, 5, 10]  # between ticks, times a power of ten

# Lengths in inches. The margins are those around each panel.
FIGURE_WIDTH = 10.0
_LEFT_MARGIN = 0.6
_RIGHT_MARGIN = 0.2
_TOP_MARGIN = 0.4
_BOTTOM_MARGIN = 0.32
_LEGEND_ROW_HEIGHT = 0.22
_LEGEND_PADDING = 0.1
_ROW_HEIGHT_BY_COLUMNS = {1: 3.4, 2: 2.5}
_SMALLEST_ROW_HEIGHT = 2.0

_TITLE_SIZE = 9.5  # points
_SMALLEST_TITLE_SIZE = 7.5
_TITLE_CHARACTERS_PER_INCH = 12
_LEGEND_CHARACTERS = 145  # in one row
_SAMPLE_CHARACTERS = 9  # the room that an entry's sample and spacing take
_LONGEST_LABEL = 36  # unless the entries are so few that longer ones fit in a row

# The entries of a legend: each a label, and a sample of what it stands for.
Legend = list[tuple[str, Artist]]


class _Band(NamedTuple):
    label: str
    low: str  # the columns of the quantiles at its edges
    high: str
    color: str


_BANDS = (  # The wider is first, so that the narrower is drawn over it.
    _Band("90% band", "q05", "q95", "#d3e1f0"),
    _Band("68% band", "q16", "q84", "#9dbddd"),
)


class _NotebookFigure(Figure):
    """A figure that a notebook shows, as it does plain ones only once pyplot has been imported."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


class _PlainFormatter(Formatter):
    """Tick labels with no offset or multiplier above the axis, where the title is."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        # The tick at zero may be a rounding error away from it.
        return format_number(round(x, 10), digits=6)


def blank_figure(width: float, height: float) -> Figure:
    """Return a white figure of that size in inches."""
    figure = _NotebookFigure((width, height), facecolor="white")
    figure.set_layout_engine("none")  # whatever the user's settings ask for
    return figure


def panels(
    titles: Sequence[str],
    legend: Sequence[tuple[str, Artist]] = (),
    columns: int | None = None,
    row_height: float | None = None,
) -> tuple[Figure, list[Axes]]:
    """Return a figure and its panels, one for each title, row by row, with the legend under them.

    By default there are up to three columns, but four panels make a square.
    """
    if columns is None:
        columns = 2 if len(titles) == 4 else min(len(titles), 3)
    if row_height is None:
        row_height = _ROW_HEIGHT_BY_COLUMNS.get(columns, _SMALLEST_ROW_HEIGHT)
    rows = math.ceil(len(titles) / columns)
    column_width = FIGURE_WIDTH / columns

    legend_rows = math.ceil(len(legend) / _legend_columns(_fitted_labels(legend)))
    legend_height = _LEGEND_ROW_HEIGHT * legend_rows + _LEGEND_PADDING
    figure = blank_figure(FIGURE_WIDTH, rows * row_height + legend_height)

    longest_title = int(_TITLE_CHARACTERS_PER_INCH * (column_width - _LEFT_MARGIN))
    axes = []
    for i, title in enumerate(titles):
        row, column = divmod(i, columns)
        rows_below = rows - 1 - row
        panel = add_panel(
            figure,
            left=column * column_width + _LEFT_MARGIN,
            bottom=legend_height + rows_below * row_height + _BOTTOM_MARGIN,
            width=column_width - _LEFT_MARGIN - _RIGHT_MARGIN,
            height=row_height - _TOP_MARGIN - _BOTTOM_MARGIN,
        )
        # A long title is set smaller, and only cut if that is not enough.
        title = shortened(title, int(longest_title * _TITLE_SIZE / _SMALLEST_TITLE_SIZE))
        size = _TITLE_SIZE * min(longest_title / max(len(title), 1), 1)
        panel.set_title(title, loc="left", y=1, size=size, weight="bold", color=INK, **LITERAL_TEXT)
        axes.append(panel)

    add_legend(figure, legend)
    return figure, axes


def add_panel(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    """Add an empty panel in the common style, at a place that is given in inches."""
    figure_width, figure_height = figure.get_size_inches()
    place = (
        left / figure_width,
        bottom / figure_height,
        width / figure_width,
        height / figure_height,
    )
    panel = figure.add_axes(place, facecolor="white", axisbelow=True)

    panel.spines[["top", "right", "left"]].set_visible(False)
    panel.spines["bottom"].set_color(GREY)
    panel.tick_params(colors=GREY, labelsize=8, length=2.5, pad=2, left=False)
    panel.grid(axis="y", color=PALE_GREY, linewidth=0.7)
    panel.yaxis.set_major_locator(MaxNLocator(6, steps=ROUND_STEPS, min_n_ticks=3))
    panel.yaxis.set_major_formatter(_PlainFormatter())

    # Fixed places spare matplotlib from measuring every tick label to find them.
    panel.xaxis.set_label_coords(0.5, -0.2)
    panel.yaxis.set_label_coords(-0.1, 0.5)
    return panel


def add_legend(figure: Figure, entries: Sequence[tuple[str, Artist]]) -> None:
    """Add a legend at the foot of the figure, if it has any entries."""
    if not entries:
        return
    labels = _fitted_labels(entries)

    # The true labels are set afterwards, since matplotlib may drop one that starts with "_".
    legend = figure.legend(
        [sample for _, sample in entries],
        ["label"] * len(entries),
        loc="lower center",
        ncols=_legend_columns(labels),
        frameon=False,
        fontsize=8.5,
        borderaxespad=0.1,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, color=INK, **LITERAL_TEXT)


def _fitted_labels(entries: Sequence[tuple[str, Artist]]) -> list[str]:
    """Return the labels of a legend, with any very long one shortened."""
    in_one_row = _LEGEND_CHARACTERS // max(len(entries), 1) - _SAMPLE_CHARACTERS
    return [shortened(label, max(in_one_row, _LONGEST_LABEL)) for label, _ in entries]


def _legend_columns(labels: Sequence[str]) -> int:
    """Return the columns that fill the fewest rows evenly, within the figure's width."""
    lengths = np.array([len(label) + _SAMPLE_CHARACTERS for label in labels])
    for rows in range(1, len(labels)):
        columns = math.ceil(len(labels) / rows)
        if sum(part.max() for part in np.array_split(lengths, columns)) <= _LEGEND_CHARACTERS:
            return columns
    return 1


def legend_line(color: str, **style: Any) -> Line2D:
    """Return a sample of a line or a marker, for a legend."""
    return Line2D([], [], color=color, **style)


def line_styles(names: Sequence[str]) -> dict[str, dict[str, Any]]:
    """Give each name a colour, and other dashes each time that the colours run out."""
    combinations = cycle(product(("-", "--", ":", "-."), PALETTE))
    styles = {}
    for name in names:
        dashes, color = next(combinations)
        styles[name] = {"color": color, "linestyle": dashes}
    return styles


def draw_bands(panel: Axes, x: Array, quantiles: pd.DataFrame) -> None:
    """Draw the median with its 68% and 90% bands. `quantiles` has a row for each x."""
    for band in _BANDS:
        low = quantiles[band.low]
        high = quantiles[band.high]
        panel.fill_between(x, low, high, color=band.color, linewidth=0)
    panel.plot(x, quantiles["q50"].to_numpy(), color=BLUE, linewidth=1.2)


def draw_zero_line(panel: Axes) -> None:
    """Draw a thin horizontal line at zero."""
    panel.axhline(0, color=INK, linewidth=0.6)


def band_legend(median: str = "median") -> Legend:
    """Return the legend's entries for what `draw_bands` draws."""
    bands = [(band.label, Patch(color=band.color)) for band in reversed(_BANDS)]
    return [(median, legend_line(BLUE)), *bands]


def format_number(value: float, digits: int = 3) -> str:
    """Format a number with a true minus sign, and with an exponent only where it is needed."""
    is_written_whole = 10**digits <= abs(value) < 1e6
    text = f"{value:,.0f}" if is_written_whole else f"{value:z,.{digits}g}"
    return text.replace("-", "−")


def shortened(name: str, length: int) -> str:
    """Fit a name on one line of `length` characters.

    The cut is in the middle, since long names often differ only at their ends.
    """
    name = " ".join(name.split())
    if len(name) <= length:
        return name
    tail_length = length // 3
    head_length = length - tail_length - 1
    return f"{name[:head_length]}…{name[-tail_length:]}"
