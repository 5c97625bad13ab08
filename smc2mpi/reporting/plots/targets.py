"""Figures on the forecasts of one target: their accuracy, and how each nowcast evolved."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from smc2mpi.analysis.periods import Periods
from smc2mpi.analysis.realtime.accuracy import as_published, usual_horizons
from smc2mpi.analysis.realtime.outcomes import release_in_words
from smc2mpi.analysis.targets.entrants import ReplayEntrant
from smc2mpi.analysis.targets.tables import MEDIAN, TargetTables, first_of
from smc2mpi.errors import InputError
from smc2mpi.reporting.plots.canvas import (
    GREY,
    INK,
    RED,
    Legend,
    band_legend,
    draw_bands,
    legend_line,
    line_styles,
    panels,
)
from smc2mpi.reporting.plots.timeline import time_axis

_DAYS_IN_A_MONTH = 30.44
_RECENT_PERIODS = 12
_MONTHS_SHOWN = 9  # before a recent period's first release
_PERIODS_IN_A_ROW = 32  # of the figure of all nowcasts
_MOST_ROWS = 6
_BENCHMARK_STYLES = ({"color": GREY, "linestyle": "--"}, {"color": GREY, "linestyle": ":"})
_OUTCOME_STYLE: dict[str, Any] = {"color": RED, "marker": "D", "markersize": 3.5, "linestyle": ""}
_UNTIL_RELEASE = "by months until the first release"


def plot_target(tables: TargetTables, kind: str) -> Figure:
    """Draw the figure of one kind."""
    plots = {"accuracy": plot_accuracy, "nowcasts": plot_nowcasts, "recent": plot_recent}
    if kind not in plots:
        raise InputError(f"kind must be one of {', '.join(plots)}, not {kind!r}.")
    return plots[kind](tables)


def plot_accuracy(tables: TargetTables) -> Figure:
    """Draw each forecaster's RMSE and CRPS against the time until the first release.

    An outsider may cover fewer dates, so its RMSE is the first model's times their ratio there.
    """
    scores = tables.scores
    scores = scores[scores["horizon"].isin(usual_horizons(first_of(tables.forecasters)))]
    of_first_model = scores.groupby("horizon")["rmse"].transform("first")
    scores = scores.assign(rmse=scores["relative_rmse"] * of_first_model, x=scores["horizon"])

    axis = "by dates ahead"
    if isinstance(tables.reference, ReplayEntrant):
        axis = _UNTIL_RELEASE
        released = first_of(tables.first_releases)
        waits = (released["known"] - released["made"]).groupby(released["horizon"]).median()
        scores["x"] = scores["horizon"].map(waits) / _DAYS_IN_A_MONTH

    styles = _styles(tables)
    target = tables.question.target
    titles = {"rmse": f"RMSE of {target}, {axis}", "crps": f"CRPS of {target}, {axis}"}
    legend: Legend = [(name, legend_line(**style)) for name, style in styles.items()]
    figure, axes = panels(list(titles.values()), legend, row_height=3.6)
    for panel, column in zip(axes, titles, strict=True):
        for name, own in scores.groupby("model", sort=False):
            panel.plot(own["x"].to_numpy(), own[column].to_numpy(), linewidth=1.2, **styles[name])
        panel.set_ylim(bottom=0)
        panel.invert_xaxis()
        panel.xaxis.set_major_locator(MaxNLocator(8, integer=True))
    return figure


def plot_nowcasts(tables: TargetTables) -> Figure:
    """Draw each period's forecasts by vintage, from the release of the period before."""
    by_date = _by_date(tables)
    dates = list(by_date)
    rows = min(int(np.ceil(len(dates) / _PERIODS_IN_A_ROW)), _MOST_ROWS)
    parts = [part.tolist() for part in np.array_split(dates, rows)]
    titles = [f"{tables.question.target}, {part[0]} to {part[-1]}, by vintage" for part in parts]
    figure, axes = panels(titles, _nowcast_legend(tables), columns=1, row_height=2.6)

    shown_until = -np.inf
    for panel, part in zip(axes, parts, strict=True):
        days = []
        for date in part:
            own = by_date[date]
            own = own[own["made"] >= min(shown_until, own["made"].max())]
            shown_until = own["first_out"].iloc[0]
            # A forecast stands until the release. Matplotlib too counts its days from 1970.
            days += [own["made"].iloc[0], shown_until]
            bands = as_published(own.iloc[[*range(len(own)), -1]], labels=[])
            draw_bands(panel, np.append(own["made"], shown_until), bands)
            panel.plot(shown_until, own["outcome"].iloc[-1], **_OUTCOME_STYLE)
        time_axis(panel, Periods(tables.periods, by=None), min(days), max(days))
    return figure


def plot_recent(tables: TargetTables) -> Figure:
    """Draw a panel for each of the last periods, with its forecasts and those of outsiders."""
    by_date = _by_date(tables)
    evolved = [date for date, own in by_date.items() if len(own) > 1]
    shown = (evolved or list(by_date))[-_RECENT_PERIODS:]

    styles = {name: style for name, style in _styles(tables).items() if name in tables.outsiders}
    legend = _nowcast_legend(tables) + [(name, legend_line(**styles[name])) for name in styles]
    titles = [f"{date}, by months to go" for date in shown]
    figure, axes = panels(titles, legend, columns=min(len(shown), 4))
    for panel, date in zip(axes, shown, strict=True):
        own = by_date[date]
        own = own.assign(wait=(own["first_out"] - own["made"]) / _DAYS_IN_A_MONTH)
        own = own[own["wait"].round() <= max(_MONTHS_SHOWN, own["wait"].round().min())]
        draw_bands(panel, own["wait"].to_numpy(), as_published(own, labels=[]))
        panel.plot(0, own["outcome"].iloc[-1], **_OUTCOME_STYLE)

        for name, style in styles.items():
            theirs = tables.outsiders[name][MEDIAN].reindex(own.index)
            panel.plot(own["wait"].to_numpy(), theirs.to_numpy(), **style)
        panel.set_xlim(own["wait"].max() + 0.4, -0.4)
        panel.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    return figure


def _by_date(tables: TargetTables) -> dict[str, pd.DataFrame]:
    """Return the first model's forecasts of each period that it followed up to its release.

    Unlike the scores they have every vintage, and the day `first_out` of that release.
    """
    reference = tables.reference
    if not isinstance(reference, ReplayEntrant):
        raise InputError("Only a replay has nowcasts by vintage. These are runs.")

    judged = first_of(tables.forecasters).sort_values("period")
    forecasts = reference.forecasts(tables.question.release)
    forecasts = forecasts.assign(first_out=reference.forecasts(release=1)["known"])
    by_date = dict(list(forecasts.groupby("date")))
    by_date = {date: by_date[date] for date in judged.index.get_level_values("date").unique()}

    # The forecasts from the last vintage reach some periods ahead. Only the first is a nowcast.
    last_day = forecasts["made"].max()
    to_come = [date for date, own in by_date.items() if own["first_out"].iloc[0] > last_day]
    return {date: own for date, own in by_date.items() if date not in to_come[1:]}


def _nowcast_legend(tables: TargetTables) -> Legend:
    outcome = (release_in_words(tables.question.release), legend_line(**_OUTCOME_STYLE))
    return [*band_legend(), outcome]


def _styles(tables: TargetTables) -> dict[str, dict[str, Any]]:
    """Give the models lines, the pool a dark one, outsiders markers, and benchmarks grey dashes."""
    names = list(tables.forecasters)
    styles = line_styles([*tables.models, *tables.outsiders])
    for name in tables.outsiders:
        styles[name] |= {"linestyle": "", "marker": "o", "markersize": 4}
    if tables.pool is not None:
        styles[tables.pool] = {"color": INK, "linestyle": "-"}
    styles |= dict(zip(names[-len(_BENCHMARK_STYLES) :], _BENCHMARK_STYLES, strict=True))
    return {name: styles[name] for name in names if not tables.forecasters[name].empty}
