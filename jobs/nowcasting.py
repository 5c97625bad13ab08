"""The race in jobs/nowcasting.toml: a factor model's nowcasts, and the table of all the results."""

import warnings
from pathlib import Path

import click
import numpy as np
import pandas as pd

import smc2mpi
from smc2mpi.cli.options import PATH
from smc2mpi.data.read import table_of
from smc2mpi.data.vintages.archive import read_archive
from smc2mpi.job.load import load_jobs

JOB = Path(__file__).with_suffix(".toml")
BASE = "base"
TARGET = "GDP"
FIRST_VINTAGE = "2004-01"
CHOSEN_BY = "2019"  # The base model was settled on with the data up to then.
PERIODS = {
    "2004 to 2019": ("2004", "2019"),
    "2020 to 2021": ("2020", "2021"),
    "2022 on": ("2022", None),
}
MONTH_OF_HORIZON = {1: "month 2", 0: "month 3"}


def factor_model_nowcasts(vintages: Path, last_vintage: str) -> pd.DataFrame:
    """Nowcast with one AR(2) factor, estimated each January, on the tables of the base model.

    Returns a row for each quarter and a column for each of its months, as benchmarks.csv has.
    """
    from statsmodels.tsa.api import DynamicFactorMQ

    data = load_jobs(JOB, {"data.vintages": vintages})[BASE].data
    archive = read_archive(data)
    nowcasts: dict[str, dict[str, float]] = {}
    for date in archive.dates:
        if not FIRST_VINTAGE <= date.label <= last_vintage:
            continue
        table = table_of(archive.columns(archive.series, date.day), [], data).frame()
        table.index = pd.PeriodIndex(table.index, freq="M")
        quarterly = table.pop(TARGET).dropna().to_frame()
        quarterly.index = quarterly.index.asfreq("Q")

        month = pd.Period(date.label, "M")
        if month.month == 1:
            model = DynamicFactorMQ(table, endog_quarterly=quarterly, factor_orders=2)
            estimated = model.fit(disp=False)
        results = estimated.apply(table, endog_quarterly=quarterly)

        quarter = month.asfreq("Q")
        growth = results.predict(quarter.asfreq("M", "end"))[TARGET].iloc[-1]
        column = f"factor-model_m{(month.month - 1) % 3 + 1}"
        nowcasts.setdefault(str(quarter), {})[column] = 100 * np.expm1(growth / 100)
    return pd.DataFrame.from_dict(nowcasts, orient="index").rename_axis("quarter")


def results_of_period(folder: Path, outside: pd.DataFrame, start: str, end: str | None) -> str:
    """Return each forecaster's accuracy at the end of a quarter's second and third month."""
    others = sorted(path.parent for path in folder.glob("*/results.h5") if path.parent.name != BASE)
    if end is None or end > CHOSEN_BY:
        others = []
    comparison = smc2mpi.compare(
        folder / BASE,
        *others,
        target=TARGET,
        units="annualised",
        outside=outside,
        start=start,
        end=end,
    )
    scores = comparison.scores.set_index(["horizon", "model"])
    tests = comparison.tests.query("model == @BASE and score == 'squared_error'")
    scores["p_value"] = tests.set_index(["horizon", "against"])["p_value"]

    columns = ["forecasts", "rmse", "relative_rmse", "p_value", "crps", "coverage_90"]
    by_month = {month: scores.loc[h, columns] for h, month in MONTH_OF_HORIZON.items()}
    return pd.concat(by_month).to_string(float_format="{:.2f}".format, na_rep="")


@click.command()
@click.argument("folder", type=PATH)
@click.argument("vintages", type=PATH)
@click.argument("benchmarks", type=PATH)
def main(folder: Path, vintages: Path, benchmarks: Path) -> None:
    """Print the results of the replays in FOLDER. The factor model's nowcasts are kept there."""
    warnings.simplefilter("ignore", smc2mpi.Smc2mpiWarning)  # `replay` has shown them.
    last_vintage = smc2mpi.load(folder / BASE).realtime["vintage"].iloc[-1]
    kept = folder / f"factor-model-to-{last_vintage}.csv"
    if not kept.exists():
        factor_model_nowcasts(vintages, last_vintage).to_csv(kept)

    outside = pd.read_csv(benchmarks).merge(pd.read_csv(kept), how="left", on="quarter")
    for title, (start, end) in PERIODS.items():
        if start <= last_vintage:
            click.echo(f"{title}\n{results_of_period(folder, outside, start, end)}\n")


if __name__ == "__main__":
    main()
