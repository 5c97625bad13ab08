"""Figures with a line for each model."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from smc2mpi.analysis.comparison.evidence import NOISE_STANDARD_ERRORS
from smc2mpi.analysis.comparison.replicates import AVERAGE, first_run
from smc2mpi.analysis.comparison.score_summary import average_over_series
from smc2mpi.analysis.comparison.tables import ComparisonTables
from smc2mpi.arrays import Array
from smc2mpi.errors import InputError
from smc2mpi.reporting.plots.canvas import GREY, INK, Legend, legend_line, line_styles, panels
from smc2mpi.reporting.plots.scales import date_axis

# A model that strays this many times further from the best than others do would flatten their
# lines, so those get a second panel.
_FLATTENING_RATIO = 8
_MARKERS_BELOW = 12  # dates
_NOMINAL_COVERAGES = {"coverage_68": 0.68, "coverage_90": 0.9}


def plot_bayes_factors(comparison: ComparisonTables) -> Figure:
    """Draw the log Bayes factors against the best model, and the probabilities, by date."""
    names = list(comparison.table.index)
    styles = line_styles(names)
    by_model = comparison.by_date.groupby("model")
    evidence = {name: by_model.get_group(name) for name in names}

    run = first_run(comparison.runs)
    window = comparison.window
    rows = run.history.forecasts.first_row + np.arange(window.first, window.stop)

    title = (
        f"Cumulative log Bayes factor against {names[0]}, "
        f"± {NOISE_STANDARD_ERRORS:g} standard errors"
    )
    models_by_title = {title: names}
    close_models = _close_models(evidence, names[1:])
    if close_models:
        models_by_title["The same, for the closer models"] = [names[0], *close_models]

    titles = [*models_by_title, "Posterior probability"]
    figure, axes = panels(titles, _legend(styles), columns=1, row_height=2.4)
    *factor_panels, probability_panel = axes

    for panel, shown in zip(factor_panels, models_by_title.values(), strict=True):
        for name in shown:
            _draw_bayes_factor(panel, rows, evidence[name], styles[name])
    for name in names:
        _draw_line(probability_panel, rows, evidence[name]["probability"], styles[name])
    probability_panel.set_ylim(-0.03, 1.03)

    for panel in axes:
        date_axis(panel, run.table.calendar, rows[0], rows[-1])
    return figure


def _close_models(evidence: dict[str, pd.DataFrame], rivals: list[str]) -> list[str]:
    """Return the rivals that stay near the best model, if another strays much further."""
    distances = {}
    for name in rivals:
        largest_factor = evidence[name]["log_bayes_factor"].abs().max()
        distances[name] = max(largest_factor, 1)

    farthest = max(distances.values(), default=0)
    return [name for name in rivals if _FLATTENING_RATIO * distances[name] < farthest]


def _draw_bayes_factor(
    panel: Axes, rows: Array, evidence: pd.DataFrame, style: dict[str, Any]
) -> None:
    factor = evidence["log_bayes_factor"]
    noise = NOISE_STANDARD_ERRORS * evidence["bayes_factor_error"]
    panel.fill_between(rows, factor - noise, factor + noise, color=style["color"], alpha=0.2, lw=0)
    _draw_line(panel, rows, factor, style)


def _draw_line(panel: Axes, rows: Array, values: pd.Series, style: dict[str, Any]) -> None:
    marker = "." if len(rows) < _MARKERS_BELOW else ""
    panel.plot(rows, values.to_numpy(), linewidth=1.2, marker=marker, **style)


def plot_scores(comparison: ComparisonTables) -> Figure:
    """Draw by horizon the scores relative to the first model's, and the coverage of the bands."""
    if comparison.scores.empty:
        raise InputError("These runs have no scored forecasts. Run with forecast.horizon above 0.")
    table = average_over_series(comparison.scores)
    table["log_score"] -= table.groupby("horizon")["log_score"].transform("first")

    # A model has the style of its Bayes factor, even if some models made no forecasts.
    all_styles = line_styles(list(comparison.table.index))
    all_styles[AVERAGE] = {"color": INK, "linestyle": ":"}
    names = list(comparison.scores["model"].unique())
    styles = {name: all_styles[name] for name in names}

    # Beyond the first model's horizon there is nothing to be relative to.
    reference = names[0]
    last_horizon = table.xs(reference, level="model").index.max()

    titles = {
        "log_score": f"Log score, less that of {reference}",
        "crps": f"CRPS, relative to {reference}",
        "coverage_68": "Outcomes in the 68% band, by horizon",
        "coverage_90": "Outcomes in the 90% band, by horizon",
    }
    figure, axes = panels(list(titles.values()), _legend(styles))
    for panel, column in zip(axes, titles, strict=True):
        for name, style in styles.items():
            by_horizon = table.xs(name, level="model")[column]
            panel.plot(by_horizon.loc[:last_horizon], marker=".", linewidth=1.2, **style)
        panel.xaxis.set_major_locator(MaxNLocator(12, integer=True, min_n_ticks=1))
        panel.set_xlim(0.5, last_horizon + 0.5)
        if column in _NOMINAL_COVERAGES:
            _mark_nominal_coverage(panel, _NOMINAL_COVERAGES[column])
    return figure


def _mark_nominal_coverage(panel: Axes, level: float) -> None:
    """Draw the share that a band should hold, with at least five points to either side in view."""
    panel.axhline(level, color=GREY, linestyle="--", linewidth=0.8)
    bottom, top = panel.get_ylim()
    panel.set_ylim(min(bottom, level - 0.05), max(top, level + 0.05))
    panel.yaxis.set_major_formatter(PercentFormatter(xmax=1, decimals=0))


def _legend(styles: dict[str, dict[str, Any]]) -> Legend:
    return [(name, legend_line(**style)) for name, style in styles.items()]
