"""Small jobs that between them reach every model, analysis and picture.

It runs as a script against either checkout, so it uses the public interface alone. Each output
becomes a `.record` file in the current folder: text as it is, and arrays as their digests.
"""

import hashlib
import os
import re
import shutil
import subprocess
import sys
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd

import smc2mpi

SIZES = {
    "model.lags": 2,
    "smc": {"train_end": "1972-12", "chains": 4, "chain_length": 30, "inner_particles": 20},
    "smc.burn_in": 20,
    "mcmc": {"chains": 3, "draws": 60, "burn_in": 20},
    "forecast": {"horizon": 3, "draws": 100},
}
ITERATIVE = {"kernel.solver": "iterative", "smc.anticipate": "always"}
ROUNDED = {"data.series": ["y1", {"name": "y2", "resolution": 0.5}, "y3"]}
STRIKE = {"data.exogenous": [{"name": "strike", "start": "1972-03", "end": "1972-06"}]}
FROM_THE_PRIOR = {"smc.train_end": "none", "prior.calibration_end": "1971-12"}
LEARNED = {"prior.shrinkage": "learned", "model.volatility": "mean-reverting"}

MODELS: dict[str, dict[str, Any]] = {
    "default": {},
    "constant": {"model.volatility": "constant"} | STRIKE,
    "as-published": {"smc.algorithm": "paper", "kernel.backward_sampling": False},
    "baseline": {"kernel.preset": "baseline"},
    "large": ITERATIVE | ROUNDED,
    "large-constant": ITERATIVE | {"model.volatility": "constant", "model.shocks": "student"},
    "outliers": ITERATIVE | LEARNED | STRIKE | FROM_THE_PRIOR | {"model.shocks": "outliers"},
    "student": LEARNED | {"model.shocks": "student", "prior.scale_free": True},
    "full": LEARNED | {"model.impact": "full", "model.shocks": "outliers"},
    "full-rounded": ROUNDED
    | {"model.impact": "full", "model.shocks": "student", "model.intercept": False}
    | {"prior.sum_of_coefficients": 2.0},
    "full-constant": FROM_THE_PRIOR
    | {"model.impact": "full", "model.volatility": "constant", "model.shocks": "student"},
}
PARTS = (*MODELS, "analyses", "comparison", "report", "reading", "commands")

SIGNS = {"positive": ["y1"], "negative": ["y2"], "horizons": 2}
EPISODE = {"date": "1973-06", "sign": "negative", "dominates": "y1"}
IDENTIFICATIONS: dict[str, Any] = {
    "own": None,
    "generalised": "generalised",
    "signs": {"shocks": {"a": SIGNS | {"unit": "y1", "cumulative": ["y1"]}}},
    "zeros": {"shocks": {"a": {"positive": ["y1"], "zero": ["y3"]}, "b": {"positive": ["y2"]}}},
    "long-run": {"shocks": {"a": {"positive": ["y2"], "long_run_zero": ["y1"]}}},
    "narrative": {"shocks": {"a": {"positive": ["y1"], "narrative": [EPISODE]}}},
}


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def as_text(value: Any) -> str:
    if isinstance(value, pd.DataFrame):
        return f"{value.to_csv()}\n{value.attrs}"
    if isinstance(value, smc2mpi.Forecast):
        parts = [value.quantiles, value.draws.to_numpy(), value.ess, value.notes]
        return "\n".join(map(as_text, parts))
    if isinstance(value, np.ndarray):
        return f"{value.shape} {digest(value.tobytes())}"
    return str(value)


def record(name: str, make: Callable[[], Any]) -> None:
    """Keep what `make` returns, or the message with which it refuses."""
    try:
        text = as_text(make())
    except smc2mpi.Smc2mpiError as error:
        text = f"refused: {error}"
    text = text.replace(smc2mpi.__version__, "VERSION").replace(str(Path.cwd()), ".")
    Path(f"{name}.record").write_text(text, encoding="utf-8")


def stored(folder: Path) -> str:
    """A run's or fit's tables, and a digest of each array in its results.h5."""
    lines = [path.read_text(encoding="utf-8") for path in sorted(folder.glob("*.csv"))]

    def add(name: str, member: Any) -> None:
        if isinstance(member, h5py.Dataset) and member.dtype != object:
            lines.append(f"{name} {as_text(np.asarray(member[()]))}")

    with h5py.File(folder / "results.h5") as results:
        results.visititems(add)
    return "\n".join([*lines, smc2mpi.load(folder).summary()])


def releases() -> tuple[pd.DataFrame, pd.DataFrame]:
    """Data with a gap, an outlier and a ragged edge, and a later release that revises them."""
    later = smc2mpi.simulate(series=3, lags=1, dates=66, phi=0.05)
    later.iloc[[20, 43], 0] = np.nan
    later.iloc[50, 1] += 40 * later.iloc[:, 1].std()
    first = later.iloc[:60].copy()
    first.iloc[-1, 1] = np.nan
    later.iloc[[10, 28, 55], 0] += 3 * later.iloc[:, 0].std()
    later.iloc[20, 0] = 0.1
    later.iloc[30, 2] = np.nan
    later.iloc[-1, 2] = np.nan
    return first, later


def sample(model: str) -> None:
    first, later = releases()
    options = {"data": first, "overrides": MODELS[model], "quiet": True}
    record("check", partial(smc2mpi.check, SIZES, data=first, overrides=MODELS[model]))
    smc2mpi.fit(SIZES, "fit", **options)
    record("fit", partial(stored, Path("fit")))
    if model == "baseline":
        return
    smc2mpi.run(SIZES, "run", **options)
    record("run", partial(stored, Path("run")))
    shutil.copytree("run", "updated")
    smc2mpi.update("updated", later, quiet=True)
    record("updated", partial(stored, Path("updated")))


def analyse(runs: Path) -> None:
    for folder in ("default/run", "constant/fit", "outliers/updated", "full-rounded/fit"):
        results = smc2mpi.load(runs / folder)
        label = folder.replace("/", "-")
        for name in ("missing", "diagnostics", "warnings", "notes", "calibration", "scores"):
            record(f"{label}-{name}", partial(getattr, results, name))
        for name in (
            *("connectedness", "fitted_values", "residuals", "covariances"),
            *("volatility", "parameters", "outliers"),
        ):
            record(f"{label}-{name}", partial(getattr(results, name), draws=40))
        record(f"{label}-summary", results.summary)
        analyse_shocks(results, label)
        analyse_scenarios(results, label)


def analyse_shocks(results: Any, label: str) -> None:
    noise = np.random.default_rng(1).normal(size=len(results.data))
    instrument = (results.data["y1"].diff() + noise).to_frame("z")
    proxy = {"shocks": {"a": {"instrument": {"path": instrument, "name": "z"}}}}
    for scheme, identification in (IDENTIFICATIONS | {"instrument": proxy}).items():
        options = {"identification": identification, "draws": 40}
        for name in ("impulse_responses", "variance_decomposition", "historical_decomposition"):
            record(f"{label}-{scheme}-{name}", partial(getattr(results, name), **options))
        record(f"{label}-{scheme}-shocks", partial(results.shocks, standardised=True, **options))
    dated = {"date": "1973-01", "cumulative": True, "units": "levels", "draws": 40}
    record(f"{label}-dated-responses", partial(results.impulse_responses, **dated))


def analyse_scenarios(results: Any, label: str) -> None:
    last = pd.Period(results.data.index[-1], "M")
    dates = [str(last + 2), str(last + 5)]
    fixed = pd.DataFrame({"y2": [0.5, 1.0]}, dates)
    ranges = pd.DataFrame({"y1_min": [0, None], "y1_max": [2, 1], "y3": [None, 0.3]}, dates)
    cases: dict[str, dict[str, Any]] = {
        "free": {},
        "levels": {"units": "levels"},
        "fixed": {"scenario": fixed, "scenario_units": "levels", "units": "yoy"},
        "ranges": {"scenario": ranges},
        "one-shock": {"scenario": fixed, "shocks": "y2"},
        "identified": {"scenario": fixed, "identification": IDENTIFICATIONS["signs"]},
    }
    for name, options in cases.items():
        record(f"{label}-forecast-{name}", partial(results.forecast, draws=200, **options))


def compare(runs: Path) -> None:
    for kind, start, third in (("run", None, "full"), ("updated", "1973-06", "student")):
        folders = [runs / model / kind for model in ("default", "constant", third)]
        comparison = smc2mpi.compare(*folders, start=start)
        for name in ("by_date", "table", "average", "scores", "benchmark", "tests", "warnings"):
            record(f"{kind}-{name}", partial(getattr, comparison, name))
        record(f"{kind}-summary", comparison.summary)
    record("unlike", partial(smc2mpi.compare, runs / "default/run", runs / "outliers/run"))


def report(runs: Path) -> None:
    smc2mpi.report(runs / "student/run", runs / "full/run", out="runs")
    smc2mpi.report(runs / "outliers/fit", out="fit", identification=IDENTIFICATIONS["signs"])
    for folder in ("runs", "fit"):
        page = Path(folder, "report.html").read_text(encoding="utf-8")
        record(f"{folder}-page", partial(re.sub, r"base64,[^\"]*", "", page))
        for picture in Path(folder).rglob("*.png"):
            record(f"{folder}-{picture.stem}", partial(digest, picture.read_bytes()))


def read() -> None:
    """The published layouts and FRED-MD, if SMC2MPI_DATA says where they are."""
    if "SMC2MPI_DATA" not in os.environ:
        return
    data = Path(os.environ["SMC2MPI_DATA"])

    def checked(job: Path) -> Any:
        return smc2mpi.check(job).data

    def starter(file: Path) -> str:
        Path("job.toml").unlink(missing_ok=True)
        return f"{smc2mpi.init(file)}\n{Path('job.toml').read_text(encoding='utf-8')}"

    for job in data.parent.glob("cases/*/job.toml"):
        record(f"case-{job.parent.name}", partial(checked, job))
    for file in [*data.parent.glob("cases/*/data.*"), *data.rglob("*.csv")]:
        record(f"init-{file.parent.name}-{file.name}", partial(starter, file))


def use_commands() -> None:
    def printed(line: str) -> str:
        command = [sys.executable, "-m", "smc2mpi", *line.split()]
        done = subprocess.run(command, capture_output=True, text=True, encoding="utf-8")
        return f"{done.returncode}\n{done.stdout}\n{done.stderr if done.returncode else ''}"

    few = "--set smc.chains=3 --set smc.chain_length=20 --set smc.burn_in=20"
    lines = [
        "simulate --out economy --economy --dates 100",
        "init economy/data.csv --out job.toml",
        "check job.toml --csv --only recommended",
        "check job.toml --set model.lag=2",
        f"run job.toml --out run {few} --set smc.inner_particles=20",
        "compare run --tests",
        "forecast run/recommended --units yoy --draws 300",
        "responses run/recommended --draws 50 --out responses.csv",
    ]
    for number, line in enumerate(lines):
        record(f"{number}-{line.split()[0]}", partial(printed, line))


def main(part: str, runs: Path) -> None:
    warnings.simplefilter("ignore")
    others: dict[str, Callable[[], None]] = {
        "analyses": partial(analyse, runs),
        "comparison": partial(compare, runs),
        "report": partial(report, runs),
        "reading": read,
        "commands": use_commands,
    }
    others.get(part, partial(sample, part))()


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
