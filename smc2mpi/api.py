"""One function for each command.

A job is the path of a TOML file, or a mapping with the same keys. `data` is a DataFrame that
takes the place of the job's file, and `overrides` maps dotted keys to values, like `--set`. Under
MPI every rank calls `run`, `fit` and `update`, and every rank gets the result or the error.

Imports wait until they are needed: a signal must find its handler in place soon after the start,
and `status` should not pay for numba.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from smc2mpi.runner.requests import Release, Request

if TYPE_CHECKING:
    import pandas as pd

    from smc2mpi.analysis.forecasting.forecasts import Forecast
    from smc2mpi.checked import Checked
    from smc2mpi.comparison import Comparison
    from smc2mpi.job.load import JobSource
    from smc2mpi.results import Results
    from smc2mpi.runner.status import Status

Place = str | PathLike[str]


def run(
    job: JobSource,
    out: Place,
    *,
    data: pd.DataFrame | None = None,
    overrides: Mapping[str, Any] | None = None,
    only: str | None = None,
    max_time: float | str | None = None,
    quiet: bool = False,
) -> Results | dict[str, Results]:
    """SMC² into the folder `out`, resuming what is there.

    A job with alternatives or seeds gives their results by name, or those of the one named by
    `only`. Raises `Stopped` on a signal, or after `max_time` (seconds, or text like "2h").
    """
    from smc2mpi.runner.launch import run_all

    return _loaded(run_all(Request(job, data, overrides, only), Path(out), max_time, quiet), only)


def fit(
    job: JobSource,
    out: Place,
    *,
    data: pd.DataFrame | None = None,
    overrides: Mapping[str, Any] | None = None,
    only: str | None = None,
    max_time: float | str | None = None,
    quiet: bool = False,
) -> Results | dict[str, Results]:
    """Particle Gibbs on the whole sample. Otherwise as `run`."""
    from smc2mpi.runner.launch import fit_all

    return _loaded(fit_all(Request(job, data, overrides, only), Path(out), max_time, quiet), only)


def update(
    folder: Place,
    data: Place | pd.DataFrame,
    *,
    end: str | None = None,
    rename: Mapping[str, str] | None = None,
    max_time: float | str | None = None,
    quiet: bool = False,
) -> Results:
    """Carry a finished run on to a new release, through its last row or `end`.

    `rename` maps the run's name of a series to its name in the new data.
    """
    from smc2mpi.runner.launch import carry_on

    source = Path(data) if isinstance(data, str | PathLike) else data
    carry_on(Path(folder), Release(source, end, rename or {}), max_time, quiet)
    return load(folder)


def check(
    job: JobSource,
    *,
    data: pd.DataFrame | None = None,
    overrides: Mapping[str, Any] | None = None,
    only: str | None = None,
) -> Checked | dict[str, Checked]:
    """Read and validate without sampling: as a run given `smc.train_end`, else as a fit."""
    from smc2mpi.checked import Checked
    from smc2mpi.runner.batch import prepare_all
    from smc2mpi.runner.prepare import prepare_either

    problems = prepare_all(prepare_either, Request(job, data, overrides, only))
    checked = {name: Checked(problem) for name, problem in problems.items()}
    return checked.get(only or "", checked)


def init(
    file: Place,
    out: Place = "job.toml",
    *,
    series: Sequence[str] = (),
    overrides: Mapping[str, Any] | None = None,
) -> Checked:
    """Write a commented job for a data file, and return the check of its first model.

    `overrides` are keys for reading the file. `out` may not exist.
    """
    import tomllib

    from smc2mpi.starter.job import MODELS, refuse_existing, starter_job, write_new

    refuse_existing(Path(out))
    names = [series] if isinstance(series, str) else series
    text = starter_job(Path(file), Path(out), names, overrides)
    checked: Any = check(tomllib.loads(text), overrides={"data.path": file})
    write_new(Path(out), text)
    return checked[MODELS[0].name]


def load(folder: Place) -> Results:
    """The results of one finished run or fit."""
    from smc2mpi.results import Results

    return Results(folder)


def status(folder: Place) -> list[Status]:
    """How far the run in `folder` is, or each of its alternatives, and whether it is alive."""
    from smc2mpi.runner.status import read_status
    from smc2mpi.storage.folder import run_folders

    return [read_status(found) for found in run_folders(Path(folder))]


def forecast(
    folder: Place,
    *,
    horizon: int = 12,
    units: str = "model",
    scenario: Place | pd.DataFrame | None = None,
    scenario_units: str = "model",
    shocks: str | Sequence[str] | None = None,
    identification: Place | Mapping[str, Any] | None = None,
    draws: int = 4000,
    seed: int = 0,
) -> Forecast:
    """`Results.forecast` of the run or fit in `folder`."""
    return load(folder).forecast(
        horizon=horizon,
        units=units,
        scenario=scenario,
        scenario_units=scenario_units,
        shocks=shocks,
        identification=identification,
        draws=draws,
        seed=seed,
    )


def compare(*folders: Place, start: str | None = None, end: str | None = None) -> Comparison:
    """Model choice among finished runs, on the evaluation dates from `start` to `end`.

    A folder may hold a job's alternatives and seeds.
    """
    from smc2mpi.analysis.comparison.find_runs import find_folders
    from smc2mpi.comparison import Comparison

    runs = {name: load(path) for name, path in find_folders(folders).items()}
    return Comparison(runs, start=start, end=end)


def report(
    *folders: Place,
    out: Place | None = None,
    identification: Place | Mapping[str, Any] | None = None,
) -> Path:
    """Write report.html on runs and fits, with its figures, and return the page's path.

    `out` is by default `report` inside the one folder, or in the current folder if there are more.
    """
    from smc2mpi.analysis.comparison.find_runs import find_folders
    from smc2mpi.record.stored import open_stored
    from smc2mpi.reporting.output import write_report

    found = {name: open_stored(path) for name, path in find_folders(folders).items()}
    if out is None:
        out = Path(folders[0] if len(folders) == 1 else "", "report")
    return write_report(found, Path(out), identification)


def simulate(
    out: Place | None = None,
    *,
    series: int = 4,
    lags: int = 4,
    dates: int = 1000,
    phi: float = 0.001,
    seed: int = 1,
    volatility: str | None = None,
    shocks: str | None = None,
    impact: str | None = None,
    economy: bool = False,
) -> pd.DataFrame:
    """Monthly data from the paper's synthetic design, or from that design under other laws.

    With `economy`, three series that look like one, of which only `dates` and `seed` can be set.
    `out` gets data.csv, and a job.toml with the recommended model but for the laws named here.
    """
    from smc2mpi.example import Design, example_data, write_example

    laws = {"volatility": volatility, "shocks": shocks, "impact": impact}
    chosen = {name: law for name, law in laws.items() if law is not None}
    design = Design(series, lags, dates, phi, seed, chosen, economy)
    frame = example_data(design)
    if out is not None:
        write_example(Path(out), frame, design)
    return frame


def _loaded(folders: dict[str, Path], only: str | None) -> Results | dict[str, Results]:
    results = {name: load(folder) for name, folder in folders.items()}
    return results.get(only or "", results)
