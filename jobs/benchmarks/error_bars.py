"""The reported std_error against the spread over seeds, on a small job that includes 2020."""

import numpy as np

import smc2mpi
from jobs.benchmarks.bench import Bench, show

SERIES = 3  # the first of jobs/k6.toml


def measure(bench: Bench) -> None:
    task = bench.task("k6")
    series = task.fit_problem().job.model_dump()["data"]["series"][:SERIES]
    overrides = task.overrides | {"data.series": series, "forecast.horizon": 0}
    if not bench.quick:
        overrides |= {"data.start": "2000-01", "smc.train_end": "2017-12"}
        overrides |= {"smc.chains": 5, "smc.chain_length": 300, "smc.inner_particles": 100}
    overrides["seeds"] = list(range(1, 4 if bench.quick else 41))
    runs = smc2mpi.run(task.job, bench.scratch / "seeds", overrides=overrides, quiet=True)
    tables = [run.evidence for run in runs.values()]
    rows = {}
    for date in tables[0].index[[-16, -13, -12, -1]]:
        spread = np.std([table.loc[date, "log_evidence"] for table in tables], ddof=1)
        reported = np.sqrt(np.mean([table.loc[date, "std_error"] ** 2 for table in tables]))
        rows[date] = {"sd over seeds": spread, "std_error": reported, "ratio": reported / spread}
    show(f"Log evidence of {len(tables)} seeds", rows)
