"""The reported std_error against the spread over seeds, through 2020 and at K=15."""

from typing import Any

import numpy as np

import smc2mpi
from jobs.benchmarks.bench import Bench, Task, show

SERIES = 3  # the first of jobs/k6.toml


def spread(bench: Bench, task: Task, seeds: int, rows: list[int]) -> None:
    keys = task.overrides | {"seeds": list(range(1, seeds + 1)), "forecast.horizon": 0}
    runs = smc2mpi.run(task.job, bench.scratch / task.job.stem, overrides=keys, quiet=True)
    tables, figures = [run.evidence for run in runs.values()], {}
    for date in tables[0].index[rows]:
        sd = np.std([table.loc[date, "log_evidence"] for table in tables], ddof=1)
        reported = np.sqrt(np.mean([table.loc[date, "std_error"] ** 2 for table in tables]))
        figures[date] = {"sd over seeds": sd, "std_error": reported, "ratio": reported / sd}
    show(f"Log evidence of {len(tables)} seeds of {task.job.name}", figures)


def large(bench: Bench) -> None:
    keys = {"smc.train_end": "2018-12", "data.end": "2019-08", "smc.burn_in": 100}
    sizes = {"smc.chains": 4, "smc.chain_length": 100, "smc.inner_particles": 100}
    spread(bench, bench.task("k15").but(keys | sizes), 20, [3, -1])


def measure(bench: Bench) -> None:
    task = bench.task("k6")
    series = task.fit_problem().job.model_dump()["data"]["series"][:SERIES]
    keys: dict[str, Any] = {"data.series": series}
    if not bench.quick:
        keys |= {"data.start": "2000-01", "smc.train_end": "2017-12"}
        keys |= {"smc.chains": 5, "smc.chain_length": 300, "smc.inner_particles": 100}
    spread(bench, task.but(keys), 3 if bench.quick else 40, [-16, -13, -12, -1])
    if not bench.quick:
        large(bench)
