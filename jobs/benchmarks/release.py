"""This checkout beside the first release, in whole commands. It needs the clone's history."""

import numpy as np

import smc2mpi
from jobs.benchmarks.bench import ROOT, Bench, Launch, export_commit, show
from smc2mpi.storage.draws import read_array

COMMIT = "3673cf7"
TWO_YEARS = {"smc.train_end": "2017-12", "data.end": "2019-12", "smc.burn_in": 100}


def cost(launch: Launch) -> dict[str, float]:
    evidence = smc2mpi.load(launch.out).evidence
    value, error = evidence.iloc[-1][["log_evidence", "std_error"]]
    figures = {"CPU s": launch.cpu_seconds, "MB": launch.megabytes, "moves": evidence.moves.sum()}
    return figures | {
        "log evidence": f"{value:.2f}",
        "std_error": error,
        "cost": launch.cpu_seconds * error**2,
    }


def efficiency(launch: Launch) -> dict[str, float]:
    figures = {"CPU s": launch.cpu_seconds, "MB": launch.megabytes}
    for name in ("Pi", "log_lambda"):
        ess = np.mean(read_array(launch.out / "results.h5", f"diagnostics/ess_{name}"))
        figures |= {f"ESS of {name}": ess, f"{name} per s": ess / launch.cpu_seconds}
    return figures


def measure(bench: Bench) -> None:
    trees = {COMMIT: export_commit(COMMIT, bench.scratch / COMMIT), "now": ROOT}
    large = bench.task("k15").but(TWO_YEARS | {"smc.chains": 4, "smc.chain_length": 150})
    wide = bench.fred_md(40).but({"mcmc.chains": 1, "mcmc.burn_in": 100, "mcmc.draws": 400})
    for tree in trees.values():  # compiles
        bench.launch("run", large.but({"smc.chain_length": 8, "data.end": "2018-03"}), 1, tree)
        bench.launch(
            "run", bench.task("k6").but({"smc.chains": 2, "smc.chain_length": 20}), 1, tree
        )
    for title, command, task, ranks, figures in (
        ("run, K=15, p=9, 2018 and 2019, 4 × 150 particles", "run", large, 1, cost),
        ("fit, K=40, p=13, 100 + 400 sweeps", "fit", wide, 1, efficiency),
        ("run, jobs/k6.toml on two ranks", "run", bench.task("k6"), 2, cost),
    ):
        show(title, {n: figures(bench.launch(command, task, ranks, t)) for n, t in trees.items()})
