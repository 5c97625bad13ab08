"""Impulse responses and variance shares: a row for each series and a column for each shock."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter
from matplotlib.transforms import Affine2D

from smc2mpi.reporting.analyses import Analyses
from smc2mpi.reporting.plots import canvas

# Lengths in inches.
_TICK_LABEL_WIDTH = 0.55  # left of each panel
_SERIES_NAME_HEIGHT = 0.32  # above each row
_SHOCK_NAME_HEIGHT = 0.45  # above the grid
_LEGEND_HEIGHT = 0.55  # under the grid
_RIGHT_MARGIN = 0.15
_NARROWEST_COLUMN = 1.6  # With many shocks the figure grows wider instead.
_LOWEST_ROW = 1.15
_HIGHEST_ROW = 2.8

_HEIGHT_PER_WIDTH = 0.55  # of a row and a column, within those limits
_HEADING_CHARACTERS_PER_INCH = 12
_LONGEST_SERIES_NAME = 90  # characters


def plot_responses(analyses: Analyses, names: Sequence[str], shocks: Sequence[str]) -> Figure:
    """Draw the response of each series to each shock, by horizon."""
    return _plot_grid(analyses, analyses.responses, names, shocks)


def plot_variance_decomposition(
    analyses: Analyses, names: Sequence[str], shocks: Sequence[str]
) -> Figure:
    """Draw each shock's share of each series' forecast error variance, by horizon."""
    figure = _plot_grid(analyses, analyses.variance_decomposition, names, shocks)
    for panel in figure.axes:
        panel.set_ylim(0, 1)
        panel.yaxis.set_major_formatter(PercentFormatter(xmax=1))
    return figure


def _plot_grid(
    analyses: Analyses, table: pd.DataFrame, names: Sequence[str], shocks: Sequence[str]
) -> Figure:
    """Draw a table of quantiles by series, shock and horizon."""
    if len(shocks) == 1 and len(names) > 1 and analyses.identified:
        return _plot_one_shock(analyses, table, names, shocks[0])

    column_width = max((canvas.FIGURE_WIDTH - _RIGHT_MARGIN) / len(shocks), _NARROWEST_COLUMN)
    row_height = min(max(_HEIGHT_PER_WIDTH * column_width, _LOWEST_ROW), _HIGHEST_ROW)
    grid_top = _LEGEND_HEIGHT + len(names) * row_height
    figure = canvas.blank_figure(
        width=len(shocks) * column_width + _RIGHT_MARGIN, height=grid_top + _SHOCK_NAME_HEIGHT
    )

    for column, shock in enumerate(shocks):
        heading = _shock_heading(analyses, shock, column_width)
        centre = (column + 0.5) * column_width + _TICK_LABEL_WIDTH / 2
        _add_heading(figure, centre, grid_top + 0.03, heading, canvas.BLUE, align="center")

    groups = table.groupby(["series", "shock"])
    for row, name in enumerate(names):
        bottom = grid_top - (row + 1) * row_height
        heading = canvas.shortened(analyses.title(name), _LONGEST_SERIES_NAME)
        _add_heading(figure, 0.1, bottom + row_height - 0.22, heading, canvas.INK, align="left")

        is_last_row = row == len(names) - 1
        for column, shock in enumerate(shocks):
            panel = canvas.add_panel(
                figure,
                left=column * column_width + _TICK_LABEL_WIDTH,
                bottom=bottom,
                width=column_width - _TICK_LABEL_WIDTH,
                height=row_height - _SERIES_NAME_HEIGHT,
            )
            _draw_by_horizon(panel, groups.get_group((name, shock)), label_horizons=is_last_row)

    canvas.add_legend(figure, canvas.band_legend())
    return figure


def _shock_heading(analyses: Analyses, shock: str, column_width: float) -> str:
    """Return two lines: 'Shock to GS5' for a series' own shock, and else 'monetary shock'."""
    length = int(_HEADING_CHARACTERS_PER_INCH * (column_width - 0.1))
    name = canvas.shortened(analyses.label(shock), length)
    return f"Shock to\n{name}" if shock in analyses.table.names else f"{name}\nshock"


def _add_heading(figure: Figure, x: float, y: float, text: str, color: str, align: str) -> None:
    """Write bold text at a place that is given in inches from the lower left corner."""
    width, height = figure.get_size_inches()
    from_inches = Affine2D().scale(1 / width, 1 / height) + figure.transFigure
    figure.text(
        x,
        y,
        text,
        transform=from_inches,
        color=color,
        ha=align,
        size=8.5,
        weight="bold",
        **canvas.LITERAL_TEXT,
    )


def _plot_one_shock(
    analyses: Analyses, table: pd.DataFrame, names: Sequence[str], shock: str
) -> Figure:
    """Draw a single shock with several series to a row, since one column would be very tall."""
    of_shock = table[table["shock"] == shock]
    titles = [f"{analyses.label(shock)} → {analyses.title(name)}" for name in names]
    figure, axes = canvas.panels(titles, canvas.band_legend())
    for panel, name in zip(axes, names, strict=True):
        _draw_by_horizon(panel, of_shock[of_shock["series"] == name], label_horizons=True)
        panel.yaxis.set_major_locator(MaxNLocator(5, steps=canvas.ROUND_STEPS))
    return figure


def _draw_by_horizon(panel: Axes, quantiles: pd.DataFrame, label_horizons: bool) -> None:
    horizons = quantiles["horizon"].to_numpy()
    canvas.draw_bands(panel, horizons, quantiles)
    canvas.draw_zero_line(panel)
    panel.set_xlim(horizons[0], horizons[-1])
    panel.yaxis.set_major_locator(MaxNLocator(3, steps=canvas.ROUND_STEPS))
    panel.tick_params(labelsize=7.5)

    if label_horizons:
        spacing = horizons[-1] // 4
        panel.set_xticks(horizons[horizons % spacing == 0])
    else:
        panel.set_xticks([])
    panel.spines["bottom"].set_visible(label_horizons)
