"""The largest problems: twenty years of `run` at K=15, p=9, and a `fit` of 100 series."""

import smc2mpi
from jobs.benchmarks.bench import Bench, show
from jobs.benchmarks.family import evidence_row
from jobs.benchmarks.release import efficiency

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
