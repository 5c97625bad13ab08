"""Figures on how the samplers fared."""

import math
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from smc2mpi.analysis.comparison.find_runs import Runs
from smc2mpi.analysis.summary.diagnostics import diagnostics_table
from smc2mpi.arrays import Array
from smc2mpi.errors import InputError
from smc2mpi.record.stored import Stored, StoredRun
from smc2mpi.reporting.plots.canvas import (
    BLUE,
    GREY,
    PALETTE,
    RED,
    ROUND_STEPS,
    Legend,
    format_number,
    legend_line,
    panels,
)
from smc2mpi.reporting.plots.scales import date_axis
from smc2mpi.reporting.words import unknowns_in_words
from smc2mpi.storage.draws import open_posterior

# In a trace plot. Longer chains are thinned.
_MOST_CHAINS = 4
_MOST_DRAWS = 400


class _Trace(NamedTuple):
    """Some chains of one element of a block of unknowns."""

    title: str
    draw_numbers: Array  # (draws,), as they were before thinning
    chains: Array  # (chains, draws)


def plot_ess(runs: Runs) -> Figure:
    """Draw each run's effective share of its particles after every stage, and mark its moves."""
    legend: Legend = [
        ("effective sample size", legend_line(BLUE)),
        ("move", legend_line(RED, marker="o", markersize=3, linestyle="")),
        ("threshold at a date's end", legend_line(GREY, linestyle="--", linewidth=0.8)),
        ("threshold within a date", legend_line(GREY, linestyle=":", linewidth=0.8)),
    ]
    titles = [
        f"{name}: {_particle_count(run):,} particles, {run.trace['moved'].sum():,} moves"
        for name, run in runs.items()
    ]
    row_height = 2.8 if len(runs) == 1 else 1.9
    figure, axes = panels(titles, legend, columns=1, row_height=row_height)
    for panel, run in zip(axes, runs.values(), strict=True):
        _draw_ess(panel, run)
    return figure


def _particle_count(run: StoredRun) -> int:
    return run.job.smc.chains * run.job.smc.chain_length


def _draw_ess(panel: Axes, run: StoredRun) -> None:
    # A date has a step for each series, so a stage lies a fraction of the way through its row.
    steps = np.array([stage.step for stage in run.history.published])
    x = run.job.model.lags + steps / len(run.table.names)
    share = run.trace["ess"].to_numpy() / _particle_count(run)
    moved = run.trace["moved"].to_numpy()

    # A move leaves the particles equally weighted, so the line goes straight back up to 1.
    after_moves = np.flatnonzero(moved) + 1
    line_x = np.insert(x, after_moves, x[moved])
    line_share = np.insert(share, after_moves, 1)
    panel.plot(line_x, line_share, color=BLUE, linewidth=0.6)
    panel.plot(x[moved], share[moved], "o", color=RED, markersize=2.5)

    settings = run.job.smc
    panel.axhline(settings.ess_threshold, color=GREY, linestyle="--", linewidth=0.8)
    panel.axhline(settings.ess_threshold_within, color=GREY, linestyle=":", linewidth=0.8)

    date_axis(panel, run.table.calendar, math.floor(x[0]), math.ceil(x[-1]))
    panel.set_ylim(0, 1.02)
    panel.yaxis.set_major_formatter(PercentFormatter(xmax=1, decimals=0))


def plot_convergence(results: Stored) -> Figure:
    """Draw for each block of unknowns the chains of its element with the smallest ESS."""
    blocks = list(diagnostics_table(results).index)
    if not blocks:
        raise InputError("The chains are too short for diagnostics. Raise smc.chain_length.")
    traces = _read_worst_traces(results, blocks)

    titles = [trace.title for trace in traces]
    chain_count = len(traces[0].chains)
    legend = [(f"chain {i + 1}", legend_line(PALETTE[i])) for i in range(chain_count)]
    figure, axes = panels(titles, legend, columns=min(1 + len(blocks) // 4, 2), row_height=1.6)

    for panel, trace in zip(axes, traces, strict=True):
        for i, chain in enumerate(trace.chains):
            panel.plot(trace.draw_numbers, chain, color=PALETTE[i], linewidth=0.6, alpha=0.85)
        panel.margins(x=0)
        panel.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=ROUND_STEPS))
    return figure


def _read_worst_traces(results: Stored, blocks: list[str]) -> list[_Trace]:
    """Read from disk only the draws that are shown: those of each block's worst element."""
    words = unknowns_in_words(results)
    traces = []
    with open_posterior(results.file) as posterior:
        thinning = math.ceil(posterior.sizes["draw"] / _MOST_DRAWS)
        draw_numbers = np.arange(0, posterior.sizes["draw"], thinning)

        for block in blocks:
            draws = posterior[block]  # (chain, draw, the element's dimensions...)
            ess = results.diagnostics[f"ess_{block}"].reshape(draws.shape[2:])
            worst = np.unravel_index(np.nanargmin(ess), ess.shape)
            selection = (slice(_MOST_CHAINS), slice(None, None, thinning), *worst)
            shown = draws[selection].load()

            title = words[block]
            element = ", ".join(str(shown[dimension].item()) for dimension in draws.dims[2:])
            if element:
                title += f" [{element}]"
            title += f": ESS {format_number(round(ess[worst]))}"
            traces.append(_Trace(title, draw_numbers, shown.to_numpy()))
    return traces
