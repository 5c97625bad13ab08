"""The full K = 6 run by number of ranks and of chains, and a projection from its phases."""

from jobs.benchmarks.bench import Bench, show
from jobs.benchmarks.projection import CHAINS, growth, project, seconds

PHASES = ("move", "filter", "guide", "forecast", "checkpoint", "results", "alone", "other")
PHASES += ("communication", "waiting")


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

    grown = growth(sizes[chains], sizes[10 * chains], 9 * chains)
    # One chain fills fewer vector lanes than eight do, so that case has a measurement of its own.
    projected = {
        "128 ranks": project(runs, chains, 128, grown),
        "1,024 ranks": project(runs, 2, 1024, grown),
    }
    show(f"PROJECTION, not a measurement: seconds with {CHAINS:,} chains", projected)
