"""Figures on the on-line forecasts of one run: are their probabilities right?"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter
from scipy.special import bdtr

from smc2mpi.errors import InputError
from smc2mpi.record.stored import as_run
from smc2mpi.reporting.analyses import Analyses
from smc2mpi.reporting.plots.canvas import (
    GREY,
    INK,
    PALE_GREY,
    PALETTE,
    Legend,
    legend_line,
    panels,
)

_BAR_COLOR = "#6f9cc9"
_BAND_COLORS = {90: PALETTE[0], 68: PALETTE[1], 50: PALETTE[2]}  # by the band's percent
_FEWEST_PITS_FOR_TEN_BINS = 80  # Fewer get five.


def plot_calibration(analyses: Analyses, names: Sequence[str]) -> Figure:
    """Draw histograms of the one-step PITs. Only those are independent, as the range assumes."""
    scores = _scores(analyses)
    one_step = scores[scores["horizon"] == 1]
    legend: Legend = [
        ("share of the outcomes", Patch(color=_BAR_COLOR)),
        ("if calibrated", legend_line(INK, linestyle="--", linewidth=0.8)),
        ("its 95% range", Patch(color=PALE_GREY)),
    ]
    figure, axes = panels([analyses.label(name) for name in names], legend)
    for panel, name in zip(axes, names, strict=True):
        pits = one_step.loc[one_step["series"] == name, "pit"]
        _draw_histogram(panel, pits.clip(0, 1))
    return figure


def _draw_histogram(panel: Axes, pits: pd.Series) -> None:
    total = max(len(pits), 1)
    bins = 10 if len(pits) >= _FEWEST_PITS_FOR_TEN_BINS else 5
    counts, edges = np.histogram(pits, bins, range=(0, 1))
    shares = counts / total

    # If the forecasts are calibrated, the count in a bin is binomial with probability 1 / bins.
    binomial_cdf = bdtr(np.arange(total + 1), total, 1 / bins)
    low, high = np.searchsorted(binomial_cdf, [0.025, 0.975]) / total
    panel.axhspan(low, high, color=PALE_GREY, linewidth=0)

    centres = edges[:-1] + 0.5 / bins
    panel.bar(centres, shares, width=0.8 / bins, color=_BAR_COLOR)
    panel.axhline(1 / bins, color=INK, linestyle="--", linewidth=0.8)

    top = 1.1 * max(shares.max(), high, 2 / bins)
    panel.set(xlim=(0, 1), ylim=(0, top))
    panel.set_xticks([0, 0.25, 0.5, 0.75, 1], ["0", "0.25", "0.5", "0.75", "1"])
    panel.yaxis.set_major_formatter(PercentFormatter(xmax=1, decimals=0))


def plot_coverage(analyses: Analyses, names: Sequence[str]) -> Figure:
    """Draw by horizon the share of the outcomes inside each band, beside what it should be."""
    scores = _scores(analyses)
    legend: Legend = [
        (f"in the {percent}% band", legend_line(color, marker="."))
        for percent, color in _BAND_COLORS.items()
    ]
    legend.append(("if calibrated", legend_line(GREY, linestyle="--", linewidth=0.8)))

    figure, axes = panels([analyses.label(name) for name in names], legend)
    for panel, name in zip(axes, names, strict=True):
        by_horizon = scores[scores["series"] == name].groupby("horizon")
        for percent, color in _BAND_COLORS.items():
            coverage = by_horizon[f"in_{percent}"].mean()
            panel.plot(coverage, color=color, marker=".", linewidth=1.1)
            panel.axhline(percent / 100, color=color, linestyle="--", linewidth=0.7)

        panel.set(xlim=(0.5, scores["horizon"].max() + 0.5), ylim=(0, 1.03))
        panel.set_yticks([0, 0.25, 0.5, 0.68, 0.9])
        panel.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        panel.yaxis.set_major_formatter(PercentFormatter(xmax=1, decimals=0))
    return figure


def _scores(analyses: Analyses) -> pd.DataFrame:
    scores = as_run(analyses.results).scores
    if scores.empty:
        raise InputError("This run has no scored forecasts. Run with forecast.horizon above 0.")
    return scores
