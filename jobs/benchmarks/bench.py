"""What the benchmarks share: the paper's jobs, launching them, and printing."""

import json
import os
import shutil
import subprocess
import sys
import time
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jobs.paper.common import QUICK_SMC
from smc2mpi.data.csv_out import csv_text
from smc2mpi.data.dates.calendar import Calendar
from smc2mpi.errors import InputError
from smc2mpi.job.load import load_jobs
from smc2mpi.model.synthetic import simulate_var
from smc2mpi.record.problem import Problem
from smc2mpi.runner.prepare import prepare_fit

ROOT = Path(__file__).parent.parent.parent
_SERIES = {"k6": 6, "k15": 15}
_MONTHS_TO_2021_03 = 615  # from 1970-01


class Task(NamedTuple):
    job: Path
    overrides: dict[str, Any]

    def but(self, overrides: dict[str, Any]) -> "Task":
        return Task(self.job, self.overrides | overrides)

    def arguments(self) -> list[str]:
        """The job and its overrides, for the command line."""
        words = [str(self.job)]
        for key, value in self.overrides.items():
            words += ["--set", f"{key}={json.dumps(value)}"]
        return words

    def fit_problem(self) -> Problem:
        return prepare_fit(load_jobs(self.job, self.overrides)[""])


class Launch(NamedTuple):
    seconds: float  # on the wall, from starting the launcher
    ranks: list[dict[str, Any]]  # what `probe` measured on each
    out: Path
    cpu_seconds: float  # of all the ranks

    @property
    def megabytes(self) -> float:
        return sum(rank["megabytes"] for rank in self.ranks)


class Bench(NamedTuple):
    data: Path | None
    scratch: Path
    quick: bool

    def task(self, name: str) -> Task:
        """jobs/NAME.toml, on FRED-MD if there is a file."""
        sizes = QUICK_SMC | {"data.end": "2001-12"} if self.quick else {}
        task = Task(ROOT / "jobs" / f"{name}.toml", sizes)
        if self.data:
            return task.but({"data.path": str(self.data / "fred-md-2021-04.csv")})
        return task.but(self.simulated(_SERIES[name], _MONTHS_TO_2021_03))

    def file(self, name: str) -> str:
        """A data file for which nothing simulated can stand in."""
        if self.data is None or not (self.data / name).exists():
            raise InputError(f"This benchmark needs {name}. Give its folder with --data.")
        return str(self.data / name)

    def fred_md(self, K: int) -> Task:
        """The first K differenced series that are whole from 1960 to 2019, standardised; p = 13."""
        path = self.file("fred-md-2021-04.csv")
        table = pd.read_csv(path, index_col=0).dropna(how="all")
        codes, levels = table.iloc[0], table.iloc[1:733]
        for name in levels.columns[codes.between(4, 6)]:
            levels = levels.assign(**{name: np.log(levels[name])})
        # Codes 2 and 5 are differences, 3 and 6 second differences. Levels are left out.
        columns = {n: levels[n].diff() for n in levels.columns[codes.isin([2, 5])]}
        columns |= {n: levels[n].diff().diff() for n in levels.columns[codes.isin([3, 6])]}
        frame = pd.DataFrame(columns).iloc[12:].dropna(axis=1)
        frame = frame.loc[:, (frame == 0).mean() < 0.3].iloc[:, :K]
        frame.index = pd.Index(pd.to_datetime(frame.index).strftime("%Y-%m"), name="date")
        data, job = self.scratch / f"fred-md-{K}.csv", self.scratch / f"fred-md-{K}.toml"
        data.write_text(csv_text(frame / frame.std(), index=True))
        job.write_text(f'data.path = "{data.name}"\nmodel.lags = 13\n')
        return Task(job, {})

    def simulated(self, K: int, months: int) -> dict[str, Any]:
        """The overrides that put simulated series from 1970-01 in a job."""
        path, names = self.scratch / f"simulated-{K}-{months}.csv", [f"y{k}" for k in range(K)]
        values = simulate_var(K, 2, months, 3 / months, seed=1).values
        dates = pd.Index(Calendar("monthly", 0, months).labels, name="date")
        path.write_text(csv_text(pd.DataFrame(values, dates, names), index=True))
        return {"data.path": str(path), "data.series": names}

    def launch(self, kind: str, task: Task, ranks: int, tree: Path = ROOT) -> Launch:
        """`smc2mpi run` or `fit` of a checkout into a new folder, measured by `probe`."""
        out = self.scratch / f"out-{len(list(self.scratch.glob('out-*')))}"
        return self.launch_command([kind, *task.arguments(), "--out", str(out)], ranks, out, tree)

    def launch_command(
        self, arguments: list[str], ranks: int, out: Path, tree: Path = ROOT
    ) -> Launch:
        mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
        figures = self.scratch / "probe.json"
        command = [sys.executable, "-m", "jobs.benchmarks.probe", str(figures), *arguments]
        started, before = time.perf_counter(), sum(os.times()[2:4])
        done = subprocess.run(
            [mpiexec, "-n", str(ranks), *command], cwd=tree, capture_output=True, text=True
        )
        seconds = time.perf_counter() - started
        if done.returncode:
            raise RuntimeError(f"smc2mpi {' '.join(arguments)} failed:\n{done.stderr}")
        return Launch(seconds, json.loads(figures.read_text()), out, sum(os.times()[2:4]) - before)


def export_commit(commit: str, folder: Path) -> Path:
    """Put the files of a commit in a new folder. It needs the clone's history."""
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True)
    folder.mkdir(parents=True)
    subprocess.run(["tar", "x"], cwd=folder, input=archive.stdout, check=True)
    return folder


def run_benchmark(name: str, bench: Bench) -> None:
    """Run a benchmark of this folder or of `accuracy`, which prints its figures."""
    is_of_accuracy = (Path(__file__).parent / "accuracy" / f"{name}.py").exists()
    package = "jobs.benchmarks.accuracy" if is_of_accuracy else "jobs.benchmarks"
    import_module(f"{package}.{name}").measure(bench)


def show(title: str, rows: dict[Any, dict[str, Any]]) -> None:
    table = pd.DataFrame.from_dict(rows, "index")
    text = table.to_string(float_format=lambda x: f"{x:,.0f}" if abs(x) >= 100 else f"{x:#.3g}")
    print(f"{title}\n{text}\n", flush=True)
