"""The paper's section 6.1: Particle Gibbs against the baseline, at K = 15 and p = 9.

One chain of each kernel runs on one core, with its draws in memory (0.8 GB at the full size), so
that the clock sees sampling alone: no compiling, no files, no diagnostics.
"""

import time
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from jobs.paper import common
from smc2mpi.arrays import Array
from smc2mpi.cli.options import on_first_rank
from smc2mpi.job.load import load_jobs
from smc2mpi.kernels.base.random import derive_key
from smc2mpi.model.particles import Particles
from smc2mpi.parallel import Team
from smc2mpi.record.problem import Problem
from smc2mpi.runner.prepare import prepare_fit
from smc2mpi.samplers.autocorrelation import ess_and_rhat
from smc2mpi.samplers.chains import Chains
from smc2mpi.samplers.guides import pilot_guide

JOB = Path(__file__).parent.parent / "k15.toml"
PRESETS = ("tuned", "paper", "baseline")
LAGS = 50


class Block(NamedTuple):
    """Elements to draw, counted from 1 as in the paper: (equation, column of Π or date)."""

    symbol: str
    chosen: list[tuple[int, int]]  # in the main text's figure
    columns: list[int]  # in the appendix's, for every equation


BLOCKS = {
    "Pi": Block("Π", [(1, 10), (5, 60), (10, 90), (15, 120)], [10, 30, 60, 90, 120]),
    "log_lambda": Block(
        "log λ", [(1, 1), (5, 100), (10, 300), (15, 600)], [1, 100, 200, 300, 400, 500, 600]
    ),
}


class Measured(NamedTuple):
    burn_in_seconds: float
    sampling_seconds: float
    ess: dict[str, Array]  # by block: (K, columns or dates)
    curves: dict[str, Array]  # by block: (K, len(Block.columns), lags)


def sample(problem: Problem) -> tuple[Particles, float, float]:
    """One chain's draws, and the CPU seconds of its burn-in and of those draws."""
    target = job, data, model, *_ = problem.target()
    start = model.start(data, data.dates, np.arange(1), derive_key(job.seed, "start"))
    key, kept = derive_key(job.seed, "fit"), range(job.mcmc.burn_in + job.mcmc.draws)
    burn_in, kept = kept[: job.mcmc.burn_in], kept[job.mcmc.burn_in :]
    draws, observations = start.allocate(len(kept)), data.up_to(data.steps)
    with threadpool_limits(1):
        guide = pilot_guide(target, observations)
        warm_up, chain = (Chains(target, observations, start, 1, Team(), guide) for _ in range(2))
        warm_up.advance(key, range(1))  # compiles
        started = time.process_time()
        chain.advance(key, burn_in)
        burned = time.process_time()
        chain.advance(key, kept, draws, kept)
        return draws, burned - started, time.process_time() - burned


def measure(problem: Problem) -> Measured:
    draws, burn_in_seconds, sampling_seconds = sample(problem)
    ess, curves = {}, {}
    for name, block in BLOCKS.items():
        chains = np.moveaxis(draws[name], 0, -1)
        ess[name] = np.array([ess_and_rhat(row[:, None].copy())[0] for row in chains])
        curves[name] = common.autocorrelations(chains[:, np.array(block.columns) - 1], LAGS)
    return Measured(burn_in_seconds, sampling_seconds, ess, curves)


def write_tables(measured: dict[str, Measured], draws: int, out: Path) -> None:
    presets = pd.Index(measured, name="preset")
    times = pd.DataFrame([m[:2] for m in measured.values()], presets, Measured._fields[:2])
    times["ms_per_sweep"] = 1000 * times["sampling_seconds"] / draws
    common.save_table(times, out / "time.csv", f"CPU time of the burn-in and of {draws:,} draws")
    for name, block in BLOCKS.items():
        ess = np.array([m.ess[name].ravel() for m in measured.values()])
        rates = ess / times[["sampling_seconds"]].to_numpy()
        table = pd.DataFrame(
            np.quantile(rates, [0.5, 0.25, 0.75, 0, 1], axis=1).T,
            presets,
            ["median", "q25", "q75", "min", "max"],
        )
        table.insert(0, "mean", rates.mean(axis=1))
        table["mean_over_baseline"] = table["mean"] / table["mean"]["baseline"]
        table["mean_per_draw"], table["min_per_draw"] = ess.mean(1) / draws, ess.min(1) / draws
        title = f"ESS per CPU second after burn-in, over {ess.shape[1]:,} elements"
        common.save_table(table, out / f"ess_{name}.csv", f"{block.symbol}: {title}")


def write_curves(name: str, curves: dict[str, Array], problem: Problem, out: Path) -> None:
    (symbol, chosen, columns), series = BLOCKS[name], problem.table.names

    def title(k: int, column: int) -> str:
        lag, regressor = divmod(column - 2, len(series))
        if name == "Pi":
            return f"{series[k - 1]} ({k}, {column})\non {series[regressor]}, lag {lag + 1}"
        return f"{series[k - 1]} ({k}, {column})\n{problem.date(column - 1)}"

    values = np.array(list(curves.values()))
    index = pd.MultiIndex.from_product(
        [curves, series, columns, range(values.shape[-1])],
        names=["preset", "series", "column" if name == "Pi" else "t", "lag"],
    )
    stem = f"autocorrelation_{name}"
    common.save_table(pd.DataFrame({"autocorrelation": values.ravel()}, index), out / f"{stem}.csv")
    everything = [[(k + 1, column) for column in columns] for k in range(len(series))]
    for suffix, grid in {"": [chosen[:2], chosen[2:]], "_all": everything}.items():
        shown = {
            preset: np.array([[curve[k - 1, columns.index(c)] for k, c in row] for row in grid])
            for preset, curve in curves.items()
        }
        figure = common.autocorrelation_figure(shown, [[title(*at) for at in row] for row in grid])
        common.save_figure(figure, out / f"{stem}{suffix}.png", f"Elements of {symbol}, by kernel")


@click.command(cls=common.Experiment)
@common.data
@common.out
@common.quick
@click.option(
    "--draws",
    type=click.IntRange(min=10),
    help="Draws kept, after a burn-in of a third as many.  [default: 15000]",
)
@on_first_rank
def main(data: Path, out: Path, quick: bool, draws: int | None) -> None:
    """Autocorrelations and ESS per CPU second of the kernels tuned, paper and baseline."""
    draws = draws or (45 if quick else None)
    sizes = {"mcmc.draws": draws, "mcmc.burn_in": draws // 3} if draws else {}
    measured = {}
    for preset in PRESETS:
        job = load_jobs(JOB, {"data.path": data, "kernel.preset": preset} | sizes)[""]
        problem = prepare_fit(job)
        common.make_folder(out)
        click.echo(f"{preset}: {job.mcmc.burn_in + job.mcmc.draws:,} sweeps", err=True)
        measured[preset] = measure(problem)
    write_tables(measured, job.mcmc.draws, out)
    for name in BLOCKS:
        write_curves(name, {preset: m.curves[name] for preset, m in measured.items()}, problem, out)


if __name__ == "__main__":
    main()
