"""The paper's section 6.2.2: lag lengths and constant variance compared, at K = 6."""

from pathlib import Path

import click
import pandas as pd

import smc2mpi
from jobs.paper import common
from smc2mpi.launcher import launcher_rank

JOB = Path(__file__).with_name("k6-models.toml")
BENCHMARK = "p2"
BEFORE_PANDEMIC = "2019-12"


def write_tables(evidence: pd.DataFrame, out: Path) -> None:
    """`evidence` is indexed by model and date."""
    common.save_table(evidence, out / "evidence.csv")
    by_model, dates = evidence.groupby("model", sort=False), evidence.index.unique("date")
    table = by_model[["log_evidence", "std_error"]].last()
    table["log_bayes_factor"] = table["log_evidence"] - table["log_evidence"][BENCHMARK]
    if BEFORE_PANDEMIC in dates:
        table[f"to_{BEFORE_PANDEMIC}"] = evidence["log_evidence"].xs(BEFORE_PANDEMIC, level="date")
    table["moves"] = by_model["moves"].sum()
    title = f"Log evidence of {dates[0]} to {dates[-1]}; Bayes factors against {BENCHMARK}"
    common.save_table(table, out / "summary.csv", title)


def draw(evidence: pd.DataFrame, out: Path, algorithm: str) -> None:
    from matplotlib.dates import ConciseDateFormatter

    figure, ((whole, lags),) = common.panels(1, 2, (13, 4.5))
    benchmark = evidence.loc[BENCHMARK]
    dates = pd.to_datetime(benchmark.index)
    for number, name in enumerate(evidence.index.unique("model")):
        model, colour = evidence.loc[name], f"C{number}"
        whole.plot(dates, model["log_evidence"], color=colour, label=name, linewidth=1.2)
        if "constant" in name:  # Hundreds of log points behind, which would flatten the rest.
            continue
        factor = model["log_evidence"] - benchmark["log_evidence"]
        lags.plot(dates, factor, color=colour, linewidth=1.2)
        if name != BENCHMARK:
            band = 2 * (model["std_error"] ** 2 + benchmark["std_error"] ** 2) ** 0.5
            lags.fill_between(dates, factor - band, factor + band, color=colour, alpha=0.2, lw=0)
    whole.set_title("Log evidence")
    lags.set_title(f"Log Bayes factor against {BENCHMARK}, ± 2 standard errors")
    for panel in whole, lags:
        panel.xaxis.set_major_formatter(ConciseDateFormatter(panel.xaxis.get_major_locator()))
    title = f"Six series, given the training sample; {algorithm} algorithm"
    common.save_figure(figure, out / "evidence.png", title)


@click.command(cls=common.Experiment)
@common.data
@common.out
@common.quick
@common.algorithm
def main(data: Path, out: Path, quick: bool, algorithm: str) -> None:
    """Log evidence by date for p = 2, 4 and 6, and for constant variance, exact and approximate.

    Run again, it resumes. It works under mpiexec.
    """
    sizes = common.QUICK_SMC | {"data.end": "2000-12"} if quick else {}
    overrides = {"data.path": data, "smc.algorithm": algorithm} | sizes
    runs = smc2mpi.run(JOB, out / "runs", overrides=overrides)
    assert isinstance(runs, dict)
    if launcher_rank() == 0:
        evidence = pd.concat({name: run.evidence for name, run in runs.items()}, names=["model"])
        write_tables(evidence.drop(columns="vintage"), out)
        draw(evidence, out, algorithm)
        common.print_warnings(runs)


if __name__ == "__main__":
    main()
