"""Figures on how the samplers fared."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from smc2mpi.analysis.comparison.find_runs import Runs
from smc2mpi.analysis.summary.diagnostics import diagnostics_table
from smc2mpi.errors import InputError
from smc2mpi.record.stored import Stored
from smc2mpi.reporting.canvas import BLUE, GREY, PALETTE, RED, key, number, panels
from smc2mpi.reporting.scales import date_axis
from smc2mpi.storage.draws import open_posterior

_MOST_CHAINS, _MOST_DRAWS = 4, 400


def symbols(results: Stored) -> dict[str, str]:
    return {unknown.name: unknown.symbol for unknown in results.problem.model.unknowns}


def plot_ess(runs: Runs) -> Figure:
    legend: list[tuple[str, Artist]] = [
        ("effective sample size", key(BLUE)),
        ("move", key(RED, marker="o", markersize=3, linestyle="")),
        ("threshold at a date's end", key(GREY, linestyle="--", linewidth=0.8)),
        ("threshold within a date", key(GREY, linestyle=":", linewidth=0.8)),
    ]
    counts = [r.job.smc.chains * r.job.smc.chain_length for r in runs.values()]
    titles = [
        f"{name}: {count:,} particles, {run.trace['moved'].sum():,} moves"
        for (name, run), count in zip(runs.items(), counts, strict=True)
    ]
    figure, axes = panels(titles, legend, columns=1, height=2.8 if len(runs) == 1 else 1.9)
    for panel, run, count in zip(axes, runs.values(), counts, strict=True):
        job, moved = run.job, run.trace["moved"].to_numpy()
        steps = np.array([stage.step for stage in run.ledger.published])
        x = job.model.lags + steps / len(run.table.names)
        share = run.trace["ess"].to_numpy() / count
        # A move leaves the particles equally weighted.
        after = np.flatnonzero(moved) + 1
        panel.plot(np.insert(x, after, x[moved]), np.insert(share, after, 1), color=BLUE, lw=0.6)
        panel.plot(x[moved], share[moved], "o", color=RED, markersize=2.5)
        panel.axhline(job.smc.ess_threshold, color=GREY, linestyle="--", linewidth=0.8)
        panel.axhline(job.smc.ess_threshold_within, color=GREY, linestyle=":", linewidth=0.8)
        date_axis(panel, run.table.calendar, int(x[0]), int(np.ceil(x[-1])))
        panel.set_ylim(0, 1.02)
        panel.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    return figure


def plot_convergence(results: Stored) -> Figure:
    """For each block, the chains of the element with the smallest ESS."""
    blocks, figures = list(diagnostics_table(results).index), results.figures
    if not blocks:
        raise InputError("The chains are too short for diagnostics. Raise smc.chain_length.")
    titles, traces = [], []
    with open_posterior(results.file) as posterior:
        thin = -(-posterior.sizes["draw"] // _MOST_DRAWS)
        for block in blocks:
            ess = figures[f"ess_{block}"].reshape(posterior[block].shape[2:])
            worst = np.unravel_index(np.nanargmin(ess), ess.shape)
            trace = posterior[block][(slice(_MOST_CHAINS), slice(None, None, thin), *worst)].load()
            labels = ", ".join(str(trace[d].item()) for d in posterior[block].dims[2:])
            name = symbols(results)[block] + f" [{labels}]" * bool(labels)
            titles.append(f"{name}: ESS {number(round(ess[worst]))}")
            traces.append(trace.to_numpy())
    legend = [(f"chain {c + 1}", key(PALETTE[c])) for c in range(len(traces[0]))]
    figure, axes = panels(titles, legend, columns=1 + len(blocks) // 4, height=1.8)
    for panel, chains in zip(axes, traces, strict=True):
        for color, chain in zip(PALETTE, chains, strict=False):
            panel.plot(thin * np.arange(len(chain)), chain, color=color, linewidth=0.6, alpha=0.85)
        panel.margins(x=0)
        panel.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    return figure
