"""Figures on the forecasts of one target: their accuracy, and how each nowcast evolved."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from smc2mpi.analysis.realtime.accuracy import as_published
from smc2mpi.analysis.realtime.outcomes import release_in_words
from smc2mpi.analysis.targets.entrants import ReplayEntrant
from smc2mpi.analysis.targets.tables import MEDIAN, TargetTables, first_of
from smc2mpi.errors import InputError
from smc2mpi.reporting.plots.canvas import (
    GREY,
    INK,
    RED,
    band_legend,
    draw_bands,
    legend_line,
    line_styles,
    panels,
)

_DAYS_IN_A_MONTH = 30.44
_MOST_PERIODS = 12  # in the figure of nowcasts
_MONTHS_SHOWN = 9  # before a period's first release
_BENCHMARK_STYLES = ({"color": GREY, "linestyle": "--"}, {"color": GREY, "linestyle": ":"})


def plot_target(tables: TargetTables, kind: str) -> Figure:
    """Draw the figure of one kind."""
    if kind not in ("accuracy", "nowcasts"):
        raise InputError(f"kind must be accuracy or nowcasts, not {kind!r}.")
    return plot_accuracy(tables) if kind == "accuracy" else plot_nowcasts(tables)


def plot_accuracy(tables: TargetTables) -> Figure:
    """Draw each forecaster's RMSE and CRPS against the time until the first release.

    An outsider may cover fewer dates, so its RMSE is the first model's times their ratio there.
    """
    scores = tables.scores
    of_first_model = scores.groupby("horizon")["rmse"].transform("first")
    scores = scores.assign(rmse=scores["relative_rmse"] * of_first_model)
    is_replay = isinstance(tables.reference, ReplayEntrant)
    places = _waits(tables).groupby("horizon")["wait"].median() if is_replay else None

    styles = _styles(tables)
    target = tables.question.target
    titles = {"rmse": f"RMSE of {target}", "crps": f"CRPS of {target}"}
    legend = [(name, legend_line(**style)) for name, style in styles.items()]
    figure, axes = panels(list(titles.values()), legend, row_height=3.6)
    for panel, column in zip(axes, titles, strict=True):
        for name, own in scores.groupby("model", sort=False):
            x = own["horizon"] if places is None else own["horizon"].map(places)
            panel.plot(x.to_numpy(), own[column].to_numpy(), linewidth=1.2, **styles[name])
        panel.set_ylim(bottom=0)
        panel.invert_xaxis()
        panel.xaxis.set_major_locator(MaxNLocator(8, integer=True))
        _name_x_axis(panel, "months until the first release" if is_replay else "dates ahead")
    return figure


def plot_nowcasts(tables: TargetTables) -> Figure:
    """Draw the first model's forecast of each of the last periods, vintage by vintage."""
    reference = tables.reference
    if not isinstance(reference, ReplayEntrant):
        raise InputError("Only a replay has nowcasts by vintage. These are runs.")

    # Unlike the scores, this shows every vintage in a month.
    judged = first_of(tables.forecasters).sort_values("period")
    dates = list(judged.index.get_level_values("date").unique())
    forecasts = reference.forecasts(tables.question.release).reset_index()
    first_releases = reference.forecasts(1)["known"].groupby("date").first()
    last_vintage = forecasts["made"].max()
    finished = [
        date for date in dates if first_releases[date] - last_vintage <= 2 * _DAYS_IN_A_MONTH
    ]
    shown = (finished or dates)[-_MOST_PERIODS:]

    styles = _styles(tables)
    legend = [
        *band_legend(),
        (release_in_words(tables.question.release), legend_line(RED, marker="D", linestyle="")),
        *((name, legend_line(**styles[name])) for name in tables.outsiders),
    ]
    titles = [f"{tables.question.target} in {date}" for date in shown]
    figure, axes = panels(titles, legend, columns=min(len(shown), 4))
    for panel, date in zip(axes, shown, strict=True):
        own = forecasts[forecasts["date"] == date]
        waits = (first_releases[date] - own["made"]) / _DAYS_IN_A_MONTH
        is_recent = waits.round() <= max(_MONTHS_SHOWN, waits.round().min())
        draw_bands(panel, waits[is_recent].to_numpy(), as_published(own[is_recent], labels=[]))
        panel.plot(0, own["outcome"].iloc[-1], color=RED, marker="D", markersize=4, clip_on=False)

        wait_of_vintage = dict(zip(own["made_at"][is_recent], waits[is_recent], strict=True))
        for name, theirs in tables.outsiders.items():
            of_date = theirs[theirs.index.get_level_values("date") == date]
            x = of_date.index.get_level_values("made_at").map(wait_of_vintage).to_numpy(float)
            panel.plot(x, of_date[MEDIAN].to_numpy(), **styles[name])
        panel.set_xlim(np.ceil(waits[is_recent].max()), -0.4)
        panel.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    _name_x_axis(axes[-1], "months until the first release")
    return figure


def _waits(tables: TargetTables) -> pd.DataFrame:
    """Return the `horizon` of each forecast, and its `wait` in months for the first release."""
    forecasts = first_of(tables.first_releases)
    return forecasts[["horizon"]].assign(
        wait=(forecasts["known"] - forecasts["made"]) / _DAYS_IN_A_MONTH
    )


def _styles(tables: TargetTables) -> dict[str, dict[str, Any]]:
    """Give the models lines, the pool a dark one, outsiders markers, and benchmarks grey dashes."""
    names = list(tables.forecasters)
    styles = line_styles([*tables.models, *tables.outsiders])
    for name in tables.outsiders:
        styles[name] |= {"linestyle": "", "marker": "o", "markersize": 4}
    if tables.pool is not None:
        styles[tables.pool] = {"color": INK, "linestyle": "-"}
    styles |= dict(zip(names[-len(_BENCHMARK_STYLES) :], _BENCHMARK_STYLES, strict=True))
    return {name: styles[name] for name in names}


def _name_x_axis(panel: Axes, name: str) -> None:
    """Write the axis' name inside the panel, since the margins have no room for it."""
    panel.text(0.99, 0.02, name, transform=panel.transAxes, ha="right", size=8, color=GREY)
