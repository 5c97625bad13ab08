"""The full K = 6 run by number of ranks and of chains, and a projection from its phases."""

import math
import pickle
import timeit

import numpy as np

from jobs.benchmarks.bench import Bench, Launch, show
from smc2mpi.runner.forecasting import MOST_WAITING

PHASES = ("move", "filter", "guide", "forecast", "checkpoint", "results", "alone", "other")
PHASES += ("communication", "waiting")
# The projection's assumptions about a cluster, and the job it is for.
LATENCY, NETWORK, FILE_SYSTEM = 5e-6, 1e9, 10e9  # seconds, and bytes a second
PROJECTED_CHAINS = 1024
TREES = ("bcast", "Allreduce")  # whose messages keep their size on any number of ranks
UNPACKED = ("allgather", "gather", "alltoall", "scatter")  # a pickle from each rank


def seconds(launch: Launch, *phases: str) -> float:
    """The root's."""
    return sum(launch.ranks[0]["seconds"].get(phase, 0.0) for phase in phases)


def gathered(launch: Launch) -> float:
    return sum(n for rank in launch.ranks for c, n in rank["sent"].items() if c not in TREES)


def communication(whole: Launch, growth: float, ranks: int) -> float:
    """Each collective takes 2 log₂(ranks) hops. `growth` is the bytes that a chain adds."""
    root, hops = whole.ranks[0], math.log2(ranks)
    message = pickle.dumps(np.zeros((1, 3)), protocol=5)
    unpacking = min(timeit.repeat(lambda: pickle.loads(message), number=1000, repeat=3)) / 1000
    size = gathered(whole) + growth * PROJECTED_CHAINS
    size += hops * sum(root["sent"].get(name, 0) for name in TREES)
    pickles = ranks * sum(root["collectives"].get(name, 0) for name in UNPACKED)
    trips = 2 * hops * sum(root["collectives"].values())
    return trips * LATENCY + pickles * unpacking + size / NETWORK


def project(runs: dict[int, Launch], chains: int, ranks: int, growth: float) -> dict[str, float]:
    """Seconds for PROJECTED_CHAINS, where a rank keeps the pace of the run with `chains` on two.

    `growth` is what a chain adds to the root's own seconds. The number of moves does not change.
    """
    measured, single, whole = runs[chains], runs[min(runs)], runs[max(runs)]
    load = PROJECTED_CHAINS / ranks / math.ceil(chains / 2)
    stored = (measured.out / "results.h5").stat().st_size
    parts = {
        "sampling": seconds(measured, "move", "filter") * load,
        "writing": seconds(measured, "results") * load
        + stored / chains * PROJECTED_CHAINS / FILE_SYSTEM,
        "on every rank": seconds(single, "forecast", "checkpoint", "other")
        + seconds(whole, "guide")
        + seconds(whole, "forecast") * 2 / min(ranks, MOST_WAITING),
        "communication": communication(whole, gathered(single) / min(runs), ranks),
        "root alone": seconds(whole, "alone") + growth * PROJECTED_CHAINS,
    }
    total = sum(parts.values())
    return parts | {"total": total, "efficiency": parts["sampling"] / total}


def measure(bench: Bench) -> None:
    task = bench.task("k6")
    chains = task.fit_problem().job.smc.chains
    # A few dates at the end have the whole run's results to write.
    late = task if bench.quick else task.but({"smc.train_end": "2020-12", "smc.burn_in": 20})
    bench.launch("run", task.but({"smc.chain_length": 10, "smc.chains": 2}), 1)  # compiles
    # One of a thousand ranks has a few of a forecast's draws.
    single = task.but({"smc.chains": 2, "forecast.draws": 10})
    runs = {2: bench.launch("run", single, 2), chains: bench.launch("run", task, 2)}
    launches = {"1 rank": bench.launch("run", task, 1), "2 ranks": runs[chains]}
    rows = {name: {"seconds": run.seconds, "MB": run.megabytes} for name, run in launches.items()}
    show("jobs/k6.toml", rows)
    phases = {
        phase: {f"rank {r}": x["seconds"].get(phase, 0.0) for r, x in enumerate(runs[chains].ranks)}
        for phase in PHASES
    }
    show("Seconds of its phases on two ranks", phases)

    sizes = {n: bench.launch("run", late.but({"smc.chains": n}), 2) for n in (chains, 10 * chains)}
    rows = {
        f"{count} chains": {
            "seconds": run.seconds,
            "root alone, s": seconds(run, "alone"),
            "root, MB": run.ranks[0]["megabytes"],
            "rank 1, MB": run.ranks[1]["megabytes"],
        }
        for count, run in sizes.items()
    }
    show("The last three months alone, on two ranks", rows)

    added = seconds(sizes[10 * chains], "alone") - seconds(sizes[chains], "alone")
    growth = max(added, 0.0) / (9 * chains)
    # One chain fills fewer vector lanes than eight do, so that case has a measurement of its own.
    projected = {
        "128 ranks": project(runs, chains, 128, growth),
        "1,024 ranks": project(runs, 2, 1024, growth),
    }
    show(f"PROJECTION, not a measurement: seconds with {PROJECTED_CHAINS:,} chains", projected)
