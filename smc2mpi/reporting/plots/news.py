"""What changed the forecasts, as stacked bars by the date that is forecast."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.figure import Figure

from smc2mpi.analysis import titles
from smc2mpi.analysis.news.text import by_cause, main_sources
from smc2mpi.analysis.periods import Periods, periods_of_series
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError
from smc2mpi.reporting.plots import bars
from smc2mpi.reporting.plots.canvas import panels
from smc2mpi.reporting.plots.window import Window

# Of any other releases, of the revisions, and of re-estimation.
_LAST_COLORS = ("#e3dcc5", "#6f7884", bars.REST_COLOR)


def plot_news(
    news: pd.DataFrame, table: Table, names: Sequence[str], window: Window | None = None
) -> Figure:
    """Draw the causes of the change in each series' forecasts. By default, those not yet data."""
    by = news.attrs["by"]
    units = news.attrs["units"]
    news = news[news["series"].isin(names)]
    news = news.assign(row=len(table.values) - 1 + news["horizon"])
    window = window or Window()
    if window.start is None and window.end is None:
        news = news[news["status"] != "history"]
    elif not news.empty:
        limits = (news["row"].min(), news["row"].max())
        first, last = window.rows(Periods(table.calendar, by), limits, default_periods=len(news))
        news = news[news["row"].between(first, last)]
    if news.empty:
        raise InputError("No period of these series ends within the forecast and the window.")

    sources = main_sources(news, len(bars.COLORS))
    by_series = dict(list(news.groupby("series", sort=False)))
    parts = {name: by_cause(rows, table, sources) for name, rows in by_series.items()}
    causes = list(next(iter(parts.values())).columns)
    palette = [*bars.COLORS[: len(sources)], *_LAST_COLORS[len(sources) - len(causes) :]]
    colors = dict(zip(causes, palette, strict=True))

    legend = bars.bar_legend(list(colors.items()), total="change in the forecast")
    figure, axes = panels([titles.title(table, name, units) for name in by_series], legend)
    for panel, (name, rows) in zip(axes, by_series.items(), strict=True):
        periods = periods_of_series(table, table.names.index(name), by)
        by_row = parts[name].set_axis(rows["row"].unique())
        bars.draw_stacked_bars(panel, periods, by_row, colors, shows_all=True)
    return figure
