"""A short fit of every FRED-MD series, with its own transformation code, beside INDPRO growth."""

import shutil
from collections import Counter

import numpy as np
import pandas as pd

import smc2mpi
from jobs.benchmarks.bench import Bench, show

GROWTH = {"name": "INDPRO", "transform": "dlog", "scale": 1200}
WIDEST = 1000  # ratio of a shock's standard deviation to the series' usual change, either way


def outcome(bench: Bench, name: str, start: str) -> tuple[str, str]:
    """What became of it, and the details."""
    job = {
        "data": {"path": bench.file("fred-md-2026-01.csv"), "start": start, "transform": "file"},
        "data.series": [GROWTH, name],
        "model.lags": 2,
        "mcmc": {"chains": 2, "draws": 400, "burn_in": 400},
    }
    try:
        smc2mpi.check(job)
    except smc2mpi.InputError as error:
        return "refused at check", str(error)
    shutil.rmtree(out := bench.scratch / "fit", ignore_errors=True)
    try:
        fit = smc2mpi.fit(job, out, quiet=True)
    except smc2mpi.Smc2mpiError as error:
        return "failed", str(error)
    changes = fit.data[name].diff().abs()
    sizes = (
        fit.volatility(draws=100).query("series == @name")["q50"] / changes[changes > 0].median()
    )
    Phi = fit.parameters(draws=100).query("series == @name")["q50"].item()
    if np.abs(np.log(sizes)).max() > np.log(WIDEST) or Phi > 10:
        return "implausible", f"{sizes.min():.2g} to {sizes.max():.2g} usual changes, Phi {Phi:.2g}"
    return ("sane, with a resolution" if fit.resolution.any() else "sane"), ""


def measure(bench: Bench) -> None:
    names = pd.read_csv(bench.file("fred-md-2026-01.csv"), index_col=0, nrows=0).columns.drop(
        "INDPRO"
    )
    counts: dict[str, Counter[str]] = {"1960-01": Counter(), "2007-01": Counter()}
    for start, count in counts.items():
        for name in ["FEDFUNDS"] if bench.quick else names:
            kind, details = outcome(bench, name, start)
            count[kind] += 1
            if details:
                print(f"{name} from {start}: {kind}. {details}", flush=True)
    kinds = ("sane", "sane, with a resolution", "refused at check", "implausible", "failed")
    show(
        "Series, by start",
        {start: {kind: c[kind] for kind in kinds} for start, c in counts.items()},
    )
