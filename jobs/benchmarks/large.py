"""The largest problems: twenty years of `run` at K=15, p=9, and a `fit` of 100 series."""

import numpy as np

import smc2mpi
from jobs.benchmarks.accuracy.family import evidence_row
from jobs.benchmarks.bench import Bench, Launch, show
from smc2mpi.storage.draws import read_array

SIZES = {"smc.train_end": "1999-12", "smc.burn_in": 300, "forecast.horizon": 0}
SIZES |= {"smc.chains": 4, "smc.chain_length": 150, "smc.inner_particles": 100}
MODELS = {
    "paper": {},
    "recommended": {
        "model.volatility": "mean-reverting",
        "model.shocks": "outliers",
        "prior.shrinkage": "learned",
    },
}


def efficiency(launch: Launch) -> dict[str, float]:
    figures = {"CPU s": launch.cpu_seconds, "MB": launch.megabytes}
    for name in ("Pi", "log_lambda"):
        ess = np.mean(read_array(launch.out / "results.h5", f"diagnostics/ess_{name}"))
        figures |= {f"ESS of {name}": ess, f"{name} per s": ess / launch.cpu_seconds}
    return figures


def measure(bench: Bench) -> None:
    for name, keys in MODELS.items():
        launch = bench.launch("run", bench.task("k15").but(SIZES | keys), 1)
        evidence = smc2mpi.load(launch.out).evidence
        figures = {
            "CPU s": launch.cpu_seconds,
            "MB": launch.megabytes,
            "moves": evidence.moves.sum(),
        }
        show("run, K=15, p=9, from 2000-01", {name: evidence_row(evidence) | figures})
    task = bench.fred_md(100).but({"mcmc.chains": 1, "mcmc.burn_in": 50, "mcmc.draws": 200})
    show("fit, K=100, p=13", {"50 + 200 sweeps": efficiency(bench.launch("fit", task, 1))})
