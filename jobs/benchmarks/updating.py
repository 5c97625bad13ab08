"""`update` of the full K = 6 run, against running again and against a fresh `fit`."""

import shutil

import numpy as np
import pandas as pd

import smc2mpi
from jobs.benchmarks.bench import Bench, Launch, show
from smc2mpi.errors import InputError
from smc2mpi.samplers.autocorrelation import ess_and_rhat

REVISED_MONTHS = 5  # about what one release of FRED-MD revises, outside the annual revisions


def ordinary_release(old: pd.DataFrame, new: pd.DataFrame, dates: pd.Index) -> pd.DataFrame:
    """The old levels, but the last few months revised and one added, growing as in `new`."""
    anchor, *changed = dates
    levels = old.loc[:anchor]
    # Indices were rebased between the vintages, so those are spliced by their ratio.
    ratios = (levels.iloc[-1] / new.loc[anchor]).where(old.columns.isin(["INDPRO", "PCEPI"]), 1.0)
    return pd.concat([levels, new.loc[changed] * ratios])


def agreement(run: smc2mpi.Results, fit: smc2mpi.Results) -> dict[str, dict[str, float]]:
    """Differences of posterior means, in Monte Carlo standard errors and in posterior sds."""
    weighted, rows = run.posterior, {}
    weights = np.exp(weighted["log_weight"].to_numpy())
    for name in ("A", "Pi", "Phi", "log_lambda"):
        ours, theirs = (
            np.moveaxis(r[name].to_numpy().reshape(*r[name].shape[:2], -1), 2, 0)
            for r in (weighted, fit.posterior)
        )
        free = theirs.std(axis=(1, 2)) > 0
        ours, theirs = ours[free], theirs[free]
        means, sds = (ours * weights).sum(axis=(1, 2)), theirs.std(axis=(1, 2), dtype=float)
        terms = (ours - means[:, None, None]) * weights * weights.size
        variances = (
            terms.var(axis=(1, 2)) / ess_and_rhat(terms)[0] + sds**2 / ess_and_rhat(theirs)[0]
        )
        gaps = means - theirs.mean(axis=(1, 2), dtype=float)
        z = gaps / np.sqrt(variances)
        rows[name] = {
            "elements": len(z),
            "rms z": np.sqrt(np.mean(z**2)),
            "largest z": np.abs(z).max(),
            "largest, in sds": np.abs(gaps / sds).max(),
        }
    return rows


def measure(bench: Bench) -> None:
    if bench.data is None or bench.quick:
        raise InputError(
            "`updating` needs the two FRED-MD vintages (--data), and has no quick size."
        )
    task, later = bench.task("k6"), bench.data / "fred-md-2022-09.csv"
    first = bench.launch("run", task, 2)
    trained = smc2mpi.load(first.out)

    def updated(name: str, data: object) -> Launch:
        out = shutil.copytree(first.out, bench.scratch / name)
        return bench.launch_command(["update", str(out), "--data", str(data)], 2, out)

    names = list(trained.data.columns)
    old, new = (
        pd.read_csv(path, index_col=0, skiprows=[1])[names].dropna(how="all")
        for path in (task.overrides["data.path"], later)
    )
    month = bench.scratch / "month.csv"
    ordinary_release(old, new, new.index[len(old) - REVISED_MONTHS - 1 : len(old) + 1]).to_csv(
        month
    )
    launches = {
        "run on 2021-04": first,
        "an ordinary month": updated("month", month),
        "to 2022-09": updated("vintage", later),
    }
    show(
        "Seconds on two ranks",
        {
            name: {"seconds": launch.seconds, "over the run": launch.seconds / first.seconds}
            for name, launch in launches.items()
        },
    )

    carried = smc2mpi.load(launches["to 2022-09"].out)
    same_prior = {
        f"prior.{key}": trained.calibration[key].to_dict() for key in ("scales", "persistence")
    }
    overrides = same_prior | {
        "data.path": later,
        "data.end": carried.data.index[-1],
        "mcmc.draws": 10000,
        "mcmc.burn_in": 1000,
    }
    fresh = smc2mpi.fit(task.job, bench.scratch / "fit", overrides=overrides, quiet=True)
    show("The updated run against a fresh fit on 2022-09", agreement(carried, fresh))
