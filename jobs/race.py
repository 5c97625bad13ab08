"""The tables of the horse race in jobs/race.toml: before, during and after 2020."""

from pathlib import Path

import click
import numpy as np
import pandas as pd

import smc2mpi
from jobs.paper.common import Experiment
from smc2mpi.cli.options import PATH

PERIODS = {
    "before": ("0000", "2019-12"),
    "during": ("2020-01", "2020-12"),
    "after": ("2021-01", "9999"),
}
BENCHMARK = "paper"


def evidence(run: smc2mpi.Results) -> dict[str, str]:
    table = run.evidence
    sums = {
        name: f"{table.loc[a:b, 'log_predictive'].sum():.1f}" for name, (a, b) in PERIODS.items()
    }
    return sums | {"all": "{:.1f} ± {:.1f}".format(*table.iloc[-1][["log_evidence", "std_error"]])}


def scores(run: smc2mpi.Results, benchmark: smc2mpi.Results, horizon: int) -> dict[str, str]:
    """By the forecast's origin, so that 'during' holds those made in 2020."""
    row = {}
    for name, (first, last) in PERIODS.items():
        ours, theirs = (
            r.scores[r.scores["origin"].between(first, last) & (r.scores["horizon"] == horizon)]
            for r in (run, benchmark)
        )
        ratios = ours.groupby("series")["crps"].mean() / theirs.groupby("series")["crps"].mean()
        row[name] = f"{np.exp(np.log(ratios).mean()):.2f}, {ours['in_90'].mean():.0%}"
    return row


@click.command(cls=Experiment)
@click.argument("folder", type=PATH)
def main(folder: Path) -> None:
    """Print the tables of the finished runs in FOLDER."""
    runs = {name: smc2mpi.load(folder / name) for name in smc2mpi.compare(folder).table.index}
    tables = {"Log evidence": {name: evidence(run) for name, run in runs.items()}}
    for horizon in (1, 12):
        title = f"Horizon {horizon}: CRPS over that of '{BENCHMARK}', and coverage of the 90% band"
        tables[title] = {name: scores(run, runs[BENCHMARK], horizon) for name, run in runs.items()}
    for title, rows in tables.items():
        click.echo(f"{title}\n{pd.DataFrame.from_dict(rows, 'index').to_string()}\n")


if __name__ == "__main__":
    main()
