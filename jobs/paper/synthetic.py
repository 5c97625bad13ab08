"""The paper's section 6.2.1: SMC² on simulated data, with K = 4, p = 4 and T = 1000."""

from pathlib import Path

import click
import numpy as np
import pandas as pd

import smc2mpi
from jobs.paper import common
from smc2mpi.launcher import launcher_rank

STEP_LABEL = "step: one equation of one date after training"


def with_steps(run: smc2mpi.Results) -> pd.DataFrame:
    """The trace by step, from 1. The stages of a tempered observation share one."""
    trace = run.trace
    return trace.set_index(
        (trace.groupby(["date", "series"], sort=False).ngroup() + 1).rename("step")
    )


def write_ess(run: smc2mpi.Results, out: Path) -> None:
    trace, settings = with_steps(run), run.job["smc"]
    common.save_table(trace[["date", "series", "exponent", "ess", "moved"]], out / "ess.csv")
    count = settings["chains"] * settings["chain_length"]
    figure, ((panel,),) = common.panels(1, 1, (12, 4))
    # A move brings the ESS back to the number of particles within the same step.
    heights = np.column_stack([trace["ess"], trace["ess"].mask(trace["moved"], count)])
    panel.plot([0, *trace.index.repeat(2)], [count, *heights.ravel()], linewidth=0.6, label="ESS")
    panel.plot(trace["ess"][trace["moved"]], ".", color="C3", markersize=4, label="move")
    for key, style, label in (
        ("ess_threshold", "--", "threshold at a date's end"),
        ("ess_threshold_within", ":", "threshold within a date"),
    ):
        panel.axhline(settings[key] * count, color="0.3", linestyle=style, lw=1, label=label)
    panel.set(xlabel=STEP_LABEL, ylabel="ESS", ylim=(0, None))
    title = f"ESS of {count:,} particles in one run, {settings['algorithm']} algorithm"
    common.save_figure(figure, out / "ess.png", title)


def write_variance(runs: dict[str, smc2mpi.Results], out: Path) -> None:
    traces = [with_steps(run).groupby("step") for run in runs.values()]
    increments = pd.concat([trace["log_increment"].sum() for trace in traces], axis=1)
    reported = pd.concat([trace["variance"].last() for trace in traces], axis=1)
    table = pd.DataFrame(
        {
            "one_step": increments.var(axis=1),
            "accumulated": increments.cumsum().var(axis=1),
            "reported": reported.mean(axis=1, skipna=False),  # at the ends of dates
        }
    )
    common.save_table(table, out / "variance.csv")
    figure, ((left, right),) = common.panels(1, 2, (12, 4))
    left.plot(table["one_step"], linewidth=0.6)
    left.set(xlabel=STEP_LABEL, ylabel="variance", title="One step's log likelihood")
    right.plot(table["accumulated"], label="across runs")
    right.plot(table["reported"].dropna(), label="mean of the runs' own std_error²")
    right.set(xlabel=STEP_LABEL, title="Accumulated log likelihood")
    right.legend(frameon=False)
    common.save_figure(figure, out / "variance.png", f"Variance across {len(runs)} runs")


def write_summary(runs: dict[str, smc2mpi.Results], algorithm: str, out: Path) -> None:
    rows = {}
    for name, run in runs.items():
        last, moves = run.evidence.iloc[-1], run.evidence["moves"].sum()
        rows[name] = last["log_evidence"], last["std_error"], moves
    table = pd.DataFrame.from_dict(rows, "index", columns=["log_evidence", "std_error", "moves"])
    common.save_table(table.rename_axis("run"), out / "runs.csv", "Each run at its last date")
    summary = {
        "runs": len(runs),
        "mean": table["log_evidence"].mean(),
        "variance": table["log_evidence"].var(),
        "reported_variance": (table["std_error"] ** 2).mean(),
        "moves_per_date": table["moves"].mean() / len(run.evidence),
    }
    frame = pd.DataFrame(summary, pd.Index([algorithm], name="algorithm"))
    common.save_table(frame, out / "summary.csv", "The final log evidence across runs")


@click.command(cls=common.Experiment)
@common.out
@common.quick
@common.algorithm
@click.option("--seeds", type=click.IntRange(min=2), help="Number of runs.  [default: 20]")
def main(out: Path, quick: bool, algorithm: str, seeds: int | None) -> None:
    """The ESS trace of one run, and the variance of the log evidence across runs.

    Run again, it resumes; with more --seeds, it adds runs. It works under mpiexec.
    """
    dates, training = (130, 100) if quick else (1000, 360)
    data = smc2mpi.simulate(series=4, lags=4, dates=dates, phi=0.001)
    job = {
        "seeds": list(range(1, 1 + (seeds or (3 if quick else 20)))),
        "model.lags": 4,
        "smc.train_end": data.index[training - 1],
        "smc.algorithm": algorithm,
        "forecast.horizon": 0,
    }
    runs = smc2mpi.run(job | (common.QUICK_SMC if quick else {}), out / "runs", data=data)
    assert isinstance(runs, dict)
    if launcher_rank() == 0:
        write_summary(runs, algorithm, out)
        write_ess(runs["seed1"], out)
        write_variance(runs, out)
        common.print_warnings(runs)


if __name__ == "__main__":
    main()
