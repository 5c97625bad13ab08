"""What the experiments share: options, exit codes, tables and figures."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from smc2mpi.arrays import Array
from smc2mpi.cli.options import PATH
from smc2mpi.data.csv_out import csv_text
from smc2mpi.errors import Smc2mpiError
from smc2mpi.launcher import launcher_rank
from smc2mpi.storage.atomic import write_texts, writing

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from smc2mpi import Results

out = click.option("--out", required=True, metavar="DIR", type=PATH, help="The folder for results.")
quick = click.option("--quick", is_flag=True, help="A few seconds' worth, only to try it.")
data = click.option(
    "--data", required=True, metavar="FILE", type=PATH, help="FRED-MD, the vintage of April 2021."
)
algorithm = click.option(
    "--algorithm",
    type=click.Choice(["tempered", "paper"]),
    default="tempered",
    show_default=True,
    help="The default SMC², or Algorithm 5 and its kernel exactly as in the paper.",
)

QUICK_SMC = {"smc.chains": 4, "smc.chain_length": 40, "smc.inner_particles": 30, "smc.burn_in": 50}


class Experiment(click.Command):
    """A command that fails as `smc2mpi` does: one message, and the same exit codes."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except Smc2mpiError as error:
            if launcher_rank() == 0:
                click.echo(error, err=True)
            ctx.exit(error.exit_code)


def make_folder(folder: Path) -> None:
    """Before the sampling, so that a bad `--out` costs no time."""
    write_texts(folder, {})


def save_table(table: pd.DataFrame, path: Path, title: str | None = None) -> None:
    """Write it as CSV; with a title, print it too."""
    write_texts(path.parent, {path.name: csv_text(table, index=True)})
    if title:
        text = table.to_string(
            float_format=lambda x: f"{x:.2f}" if abs(x) >= 1 or x == 0 else f"{x:#.3g}"
        )
        click.echo(f"{title}\n{text}\n")


def print_warnings(runs: dict[str, Results]) -> None:
    for name, run in runs.items():
        for warning in run.warnings:
            click.echo(f"Warning, {name}: {warning}", err=True)


def panels(rows: int, columns: int, size: tuple[float, float]) -> tuple[Figure, Array]:
    """A figure of `size` inches, and its axes (rows, columns)."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=size, layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False)
    for panel in axes.flat:
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def save_figure(figure: Figure, path: Path, title: str) -> None:
    """With one legend for all panels, taken from the first."""
    figure.suptitle(title)
    lines, labels = figure.axes[0].get_legend_handles_labels()
    if lines:
        figure.legend(lines, labels, loc="outside right upper", frameon=False)
    with writing(path):
        figure.savefig(path, dpi=120)


def autocorrelations(draws: Array, lags: int) -> Array:
    """Of chains along the last axis, at lags 0 to `lags`. One that never moves has 1 throughout."""
    import numpy as np

    from smc2mpi.samplers.autocorrelation import autocovariances

    draws = draws.astype(float)
    covariances = autocovariances(draws - draws.mean(axis=-1, keepdims=True))[..., : lags + 1]
    moves = np.ptp(draws, axis=-1, keepdims=True) > 0
    return np.divide(covariances, covariances[..., :1], np.ones_like(covariances), where=moves)


def autocorrelation_figure(curves: dict[str, Array], titles: list[list[str]]) -> Figure:
    """A line for each name in every panel. Each of `curves` is (rows, columns, lags)."""
    rows, columns = len(titles), len(titles[0])
    crowded = rows > 2
    width, height = (1.9, 1.05) if crowded else (3.6, 2.8)
    figure, axes = panels(rows, columns, (width * columns + 1.4, height * rows + 0.8))
    lags = next(iter(curves.values())).shape[-1] - 1
    for i in range(rows):
        for j, panel in enumerate(axes[i]):
            panel.axhline(0, color="0.8", linewidth=0.8)
            for name, values in curves.items():
                panel.plot(values[i, j], label=name, linewidth=1.2)
            # Shared axes, inner ticks and self-placing titles make a hundred panels very slow.
            panel.set_title(titles[i][j], fontsize=7 if crowded else 10, y=1)
            panel.set(xlim=(0, lags), ylim=(-0.25, 1.05))
            panel.xaxis.set_visible(i == rows - 1)
            panel.yaxis.set_visible(j == 0)
    figure.supxlabel("lag, in sweeps", fontsize=10)
    figure.supylabel("autocorrelation", fontsize=10)
    return figure
