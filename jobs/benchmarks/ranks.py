"""The full K = 6 run by number of ranks: time, bytes and memory, and a projection from them."""

import math
import pickle
import timeit

import numpy as np

from jobs.benchmarks.bench import Bench, Launch, show

PHASES = (
    "move",
    "filter",
    "forecast",
    "checkpoint",
    "results",
    "other",
    "communication",
    "waiting",
)
# The projection's assumptions about a cluster's network, and the job it is for.
LATENCY, BYTES_PER_SECOND = 5e-6, 1e9
PROJECTED_CHAINS = 1024


def root_alone(measured: Launch, chains: int) -> float:
    """Seconds of the root's own work at PROJECTED_CHAINS: only writing results grows with them."""
    seconds = measured.ranks[0]["seconds"]
    constant = sum(seconds.get(phase, 0.0) for phase in ("forecast", "checkpoint", "other"))
    return constant + seconds["results"] / chains * PROJECTED_CHAINS


def project(measured: Launch, chains: int, ranks: int, serial: float) -> dict[str, float]:
    """Seconds for PROJECTED_CHAINS chains on `ranks` ranks, from `chains` chains on two.

    A chain keeps its measured time, and the number of moves does not change. A collective takes
    log2(ranks) hops, carries bytes in step with the chains, and has one message from each rank to
    unpack.
    """
    root, own_chains = measured.ranks[0], math.ceil(chains / 2)
    seconds, collectives = root["seconds"], sum(root["collectives"].values())
    message = pickle.dumps(np.zeros((1, 3)), protocol=5)
    unpacking = min(timeit.repeat(lambda: pickle.loads(message), number=1000, repeat=3)) / 1000
    growing = sum(size for phase, size in root["sent"].items() if phase != "forecast")
    sent = growing / own_chains * PROJECTED_CHAINS + 2 * root["sent"].get("forecast", 0)
    parts = {
        "sampling": (seconds["move"] + seconds["filter"]) / own_chains * PROJECTED_CHAINS / ranks,
        "communication": collectives * (2 * LATENCY * math.log2(ranks) + unpacking * ranks)
        + sent / BYTES_PER_SECOND,
        "root alone": serial,
    }
    total = sum(parts.values())
    return parts | {"total": total, "share sampling": parts["sampling"] / total}


def measure(bench: Bench) -> None:
    task = bench.task("k6")
    brief = task.but({"data.end": "2000-12"})
    bench.launch("run", brief.but({"smc.chain_length": 10}), 1)  # compiles
    runs = {ranks: bench.launch("run", task, ranks) for ranks in (1, 2)}
    totals = {
        f"{ranks} rank(s)": {
            "seconds": run.seconds,
            "speed-up": runs[1].seconds / run.seconds,
            "MB, all ranks": run.megabytes,
        }
        for ranks, run in runs.items()
    }
    show("jobs/k6.toml", totals)
    phases = {
        phase: {
            f"rank {r}, s": rank["seconds"].get(phase, 0.0) for r, rank in enumerate(runs[2].ranks)
        }
        | {
            "collectives": runs[2].ranks[0]["collectives"].get(phase, 0),
            "MB sent": sum(rank["sent"].get(phase, 0) for rank in runs[2].ranks) / 1e6,
        }
        for phase in PHASES
    }
    show("Its phases on two ranks (results also sends the root the other rank's draws)", phases)

    memory = {}
    for ranks in (1, 2, 3, 5):
        peaks = [rank["megabytes"] for rank in bench.launch("run", brief, ranks).ranks]
        memory[f"{ranks} rank(s)"] = {"largest": max(peaks), "smallest": min(peaks)}
    show("Peak MB per rank, through 2000-12", memory)

    # One chain fills fewer vector lanes than eight do, so that case has a measurement of its own.
    chains = task.fit_problem().job.smc.chains
    single = bench.launch("run", task.but({"smc.chains": 2}), 2)
    serial = root_alone(runs[2], chains)
    projected = {
        "128 ranks": project(runs[2], chains, 128, serial),
        "1,024 ranks": project(single, 2, 1024, serial),
    }
    show(f"PROJECTION, not a measurement: seconds with {PROJECTED_CHAINS:,} chains", projected)
