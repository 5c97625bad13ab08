"""With a full A, the order of the series must not move the evidence."""

import time

import smc2mpi
from jobs.benchmarks.accuracy.family import evidence_row
from jobs.benchmarks.bench import Bench, show

MODEL = {
    "model": {"impact": "full", "volatility": "mean-reverting", "shocks": "student"},
    "prior.shrinkage": "learned",
    "smc": {"chains": 8, "chain_length": 1000, "inner_particles": 50},
    "forecast.horizon": 0,
}
ORDERS = [(0, 1, 2, 3, 4, 5), (5, 4, 3, 2, 1, 0), (3, 0, 5, 1, 4, 2)]


def measure(bench: Bench) -> None:
    task, rows = bench.task("k6"), {}
    keys = MODEL | task.overrides | {"data.end": "2021-03"}
    names = smc2mpi.check(task.job, overrides=keys).data.columns
    for seed, order in enumerate(ORDERS, 1):
        own, started = {"model.order": list(names[list(order)]), "seed": seed}, time.process_time()
        run = smc2mpi.run(task.job, bench.scratch / str(seed), overrides=keys | own, quiet=True)
        figures = evidence_row(run.evidence) | {"CPU s": time.process_time() - started}
        rows[" ".join(own["model.order"])] = figures
    show("Log evidence", rows)
