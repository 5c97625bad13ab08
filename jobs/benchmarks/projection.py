"""From runs on two ranks to the seconds of the same job with a thousand chains on a cluster."""

import math
from typing import NamedTuple

from jobs.benchmarks.bench import Launch
from smc2mpi.runner.smc.forecasting import MOST_WAITING

CHAINS = 1024

# Assumed of the cluster: seconds for a hop and for each further message, and bytes a second.
LATENCY, MESSAGE, NETWORK, FILE_SYSTEM = 5e-6, 3e-6, 1e9, 10e9
_FROM_EACH_RANK = ("allgather", "gather", "alltoall", "scatter", "forecast")
_FOR_EACH_CHAIN = ("Allgatherv", "gather")


class Growth(NamedTuple):
    """What one more chain adds."""

    root_seconds: float
    sent: dict[str, float]  # bytes, to each call of a collective


def seconds(launch: Launch, *phases: str) -> float:
    """The root's."""
    return sum(launch.ranks[0]["seconds"].get(phase, 0.0) for phase in phases)


def growth(few: Launch, many: Launch, added: int) -> Growth:
    def per_call(launch: Launch, name: str) -> float:
        calls = launch.ranks[0]["collectives"][name]
        return sum(rank["sent"][name] for rank in launch.ranks) / calls

    sent = {n: max(per_call(many, n) - per_call(few, n), 0.0) / added for n in _FOR_EACH_CHAIN}
    return Growth(max(seconds(many, "alone") - seconds(few, "alone"), 0.0) / added, sent)


def _communication(whole: Launch, grown: Growth, ranks: int) -> float:
    """Each collective takes 2 log₂(ranks) hops, and a reduction sends its bytes log₂ times."""
    hops, total = math.log2(ranks), 0.0
    for name, calls in whole.ranks[0]["collectives"].items():
        size = sum(rank["sent"].get(name, 0) for rank in whole.ranks)
        size *= hops / 2 if name in ("bcast", "Allreduce") else 1
        size += calls * CHAINS * grown.sent.get(name, 0.0)
        messages = calls * ranks * (name in _FROM_EACH_RANK)
        spent = calls * 2 * hops * LATENCY + messages * MESSAGE + size / NETWORK
        total += spent * (_share_of_forecasts(ranks) if name == "forecast" else 1)
    return total


def _share_of_forecasts(ranks: int) -> float:
    """Of the time on two ranks, which summarise two origins at once."""
    return 2 / min(ranks, MOST_WAITING)


def project(runs: dict[int, Launch], chains: int, ranks: int, grown: Growth) -> dict[str, float]:
    """Each rank keeps the pace of `runs[chains]`, and the number of moves does not change."""
    measured, single, whole = runs[chains], runs[min(runs)], runs[max(runs)]
    load = CHAINS / ranks / math.ceil(chains / 2)
    stored = (measured.out / "results.h5").stat().st_size / chains * CHAINS
    parts = {
        "sampling": seconds(measured, "move", "filter") * load,
        "writing": seconds(measured, "results") * load + stored / FILE_SYSTEM,
        "on every rank": seconds(single, "forecast", "checkpoint", "other")
        + seconds(whole, "guide")
        + seconds(whole, "forecast") * _share_of_forecasts(ranks),
        "communication": _communication(whole, grown, ranks),
        "root alone": seconds(whole, "alone") + grown.root_seconds * CHAINS,
    }
    total = sum(parts.values())
    return parts | {"total": total, "efficiency": parts["sampling"] / total}
