"""Figures on the on-line forecasts of one run: are their probabilities right?"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter
from scipy.special import bdtr

from smc2mpi.errors import InputError
from smc2mpi.record.stored import as_run
from smc2mpi.reporting.canvas import GREY, INK, PALETTE, RULE, key, panels
from smc2mpi.reporting.subject import Subject

_BAR = "#6f9cc9"


def plot_calibration(subject: Subject, names: Sequence[str]) -> Figure:
    """Histograms of one-step PITs. Only those are independent, as the band assumes."""
    scores = _scores(subject)
    legend: list[tuple[str, Artist]] = [
        ("share of one-step PITs", Patch(color=_BAR)),
        ("if calibrated", key(INK, linestyle="--", linewidth=0.8)),
        ("its 95% range", Patch(color=RULE)),
    ]
    figure, axes = panels(names, legend)
    for panel, name in zip(axes, names, strict=True):
        pits = scores.loc[(scores["series"] == name) & (scores["horizon"] == 1), "pit"].clip(0, 1)
        count, bins = max(len(pits), 1), 10 if len(pits) >= 80 else 5
        heights, edges = np.histogram(pits, bins, (0, 1))
        binomial = bdtr(np.arange(count + 1), count, 1 / bins)
        low, high = np.searchsorted(binomial, [0.025, 0.975]) / count
        panel.axhspan(low, high, color=RULE, linewidth=0)
        panel.bar(edges[:-1] + 0.5 / bins, heights / count, 0.8 / bins, color=_BAR)
        panel.axhline(1 / bins, color=INK, linestyle="--", linewidth=0.8)
        panel.set(xlim=(0, 1), ylim=(0, 1.1 * max(heights.max() / count, high, 2 / bins)))
        panel.set_xticks([0, 0.25, 0.5, 0.75, 1], ["0", "0.25", "0.5", "0.75", "1"])
        panel.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    return figure


def plot_coverage(subject: Subject, names: Sequence[str]) -> Figure:
    scores, colors = _scores(subject), dict(zip((90, 68, 50), PALETTE, strict=False))
    legend = [(f"in the {level}% band", key(color, marker=".")) for level, color in colors.items()]
    figure, axes = panels(names, [*legend, ("if calibrated", key(GREY, ls="--", lw=0.8))])
    for panel, name in zip(axes, names, strict=True):
        by_horizon = scores[scores["series"] == name].groupby("horizon")
        for level, color in colors.items():
            panel.plot(by_horizon[f"in_{level}"].mean(), color=color, marker=".", linewidth=1.1)
            panel.axhline(level / 100, color=color, linestyle="--", linewidth=0.7)
        panel.set(xlim=(0.5, scores["horizon"].max() + 0.5), ylim=(0, 1.03))
        panel.set_yticks([0, 0.25, 0.5, 0.68, 0.9])
        panel.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        panel.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    return figure


def _scores(subject: Subject) -> pd.DataFrame:
    if not len(as_run(subject.results).scores):
        raise InputError("This run has no scored forecasts. Run with forecast.horizon above 0.")
    return as_run(subject.results).scores
