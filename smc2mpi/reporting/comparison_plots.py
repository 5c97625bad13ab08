"""Figures with a line for each model."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from smc2mpi.analysis.comparison.find_runs import AVERAGE
from smc2mpi.analysis.comparison.score_summary import over_series
from smc2mpi.analysis.comparison.tables import Contest
from smc2mpi.analysis.comparison.text import NOISE
from smc2mpi.errors import InputError
from smc2mpi.reporting.canvas import GREY, INK, key, line_styles, panels
from smc2mpi.reporting.scales import date_axis

_DWARFED = 8  # A model this many times further behind than the others would flatten them.


def plot_bayes_factors(comparison: Contest) -> Figure:
    names = list(comparison.table.index)
    styles, paths = line_styles(names), dict(list(comparison.by_date.groupby("model")))
    run = next(iter(comparison.runs.values()))
    rows = run.ledger.book.first_row + np.arange(comparison.window.first, comparison.window.stop)
    views = {f"Cumulative log Bayes factor against {names[0]}, ± {NOISE:g} standard errors": names}
    if close := _close_contenders(paths, names):
        views["The same, for the closer models"] = close
    legend = [(name, key(**style)) for name, style in styles.items()]
    figure, axes = panels([*views, "Posterior probability"], legend, columns=1, height=2.4)
    for panel, shown in zip(axes, views.values(), strict=False):
        for name in shown:
            factor, error = paths[name]["log_bayes_factor"], paths[name]["bayes_factor_error"]
            low, high = factor - NOISE * error, factor + NOISE * error
            panel.fill_between(rows, low, high, color=styles[name]["color"], alpha=0.2, lw=0)
            _draw_line(panel, rows, factor, styles[name])
    for name in names:
        _draw_line(axes[-1], rows, paths[name]["probability"], styles[name])
    axes[-1].set_ylim(-0.03, 1.03)
    for panel in axes:
        date_axis(panel, run.table.calendar, rows[0], rows[-1])
    return figure


def _close_contenders(paths: dict[str, pd.DataFrame], names: list[str]) -> list[str]:
    """The best and the models that stay near it, if others stray much further."""
    reach = {name: max(paths[name]["log_bayes_factor"].abs().max(), 1) for name in names[1:]}
    close = [name for name in reach if _DWARFED * reach[name] < max(reach.values())]
    return [names[0], *close] if close else []


def plot_scores(comparison: Contest) -> Figure:
    if not len(comparison.scores):
        raise InputError("These runs have no scored forecasts. Run with forecast.horizon above 0.")
    table = over_series(comparison.scores)
    table["log_score"] -= table.groupby("horizon")["log_score"].transform("first")
    styles = line_styles(list(comparison.table.index)) | {AVERAGE: {"color": INK, "ls": ":"}}
    styles = {name: styles[name] for name in comparison.scores["model"].unique()}
    first = next(iter(styles))
    titles = {
        "log_score": f"Log score, less that of {first}",
        "crps": f"CRPS, relative to {first}",
        "coverage_68": "Outcomes in the 68% band, by horizon",
        "coverage_90": "Outcomes in the 90% band, by horizon",
    }
    # Beyond the first model's horizon there is nothing to be relative to.
    reach = table.xs(first, level="model").index.max()
    figure, axes = panels(list(titles.values()), [(n, key(**s)) for n, s in styles.items()])
    for panel, column in zip(axes, titles, strict=True):
        for name, style in styles.items():
            values = table.xs(name, level="model")[column].loc[:reach]
            panel.plot(values, marker=".", linewidth=1.2, **style)
        panel.xaxis.set_major_locator(MaxNLocator(12, integer=True, min_n_ticks=1))
        panel.set_xlim(0.5, reach + 0.5)
    for panel, level in zip(axes[2:], (0.68, 0.9), strict=True):
        panel.axhline(level, color=GREY, linestyle="--", linewidth=0.8)
        panel.set_ylim(
            min(panel.get_ylim()[0], level - 0.05), max(panel.get_ylim()[1], level + 0.05)
        )
        panel.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    return figure


def _draw_line(panel: Axes, rows: np.ndarray, values: pd.Series, style: dict) -> None:
    panel.plot(
        rows, values.to_numpy(), linewidth=1.2, marker="." if len(rows) < 12 else "", **style
    )
