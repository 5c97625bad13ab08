"""The log evidence of seven members of the family on three series, 2018-01 to 2022-08."""

import time

import pandas as pd

import smc2mpi
from jobs.benchmarks.bench import ROOT, Bench, show
from jobs.paper.common import QUICK_SMC


def measure(bench: Bench) -> None:
    job, rows = ROOT / "jobs/k3-family.toml", {}
    keys = {"data.path": bench.file("fred-md-2022-09.csv")} | (QUICK_SMC if bench.quick else {})
    for name in smc2mpi.check(job, overrides=keys):
        started = time.process_time()
        evidence = smc2mpi.run(job, bench.scratch, overrides=keys, only=name, quiet=True).evidence
        rows[name] = evidence_row(evidence) | {"CPU s": time.process_time() - started}
    show("Log evidence", rows)


def evidence_row(evidence: pd.DataFrame) -> dict[str, str]:
    def through(date: str) -> str:
        return "{:.2f} ± {:.2f}".format(*evidence.loc[date, ["log_evidence", "std_error"]])

    return {
        "to 2019-12": through("2019-12"),
        "April 2020": f"{evidence.at['2020-04', 'log_predictive']:.2f}",
        f"to {evidence.index[-1]}": through(evidence.index[-1]),
    }
