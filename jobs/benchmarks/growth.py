"""Time and memory as the problem grows, on two ranks."""

import smc2mpi
from jobs.benchmarks.bench import Bench, Launch, show
from smc2mpi.data.dates.calendar import Calendar


def figures(launch: Launch) -> dict[str, float]:
    row = {"seconds": launch.seconds, "MB, all ranks": launch.megabytes}
    results = smc2mpi.load(launch.out)
    last = results.evidence.iloc[-1]
    return row | {"moves": results.evidence["moves"].sum(), **last[["log_evidence", "std_error"]]}


def measure(bench: Bench) -> None:
    shrink = 10 if bench.quick else 1
    template = bench.task("k6").but({"smc.chains": 8, "smc.chain_length": 200 // shrink})

    def simulated(K: int, months: int) -> dict[str, object]:
        label = Calendar("monthly", 0, months).label
        dates = {"data.start": label(0), "data.end": label(months - 1)}
        return bench.simulated(K, months) | dates | {"smc.train_end": label(months // 2)}

    months = 300 // shrink
    base = template.but(simulated(4, months))
    bench.launch("run", base.but({"smc.chain_length": 4}), 1)  # compiles
    tasks = {
        f"T={months}, 8 chains": base,
        f"T={10 * months}, 8 chains": base.but(simulated(4, 10 * months)),
        f"T={months}, 80 chains": base.but({"smc.chains": 80}),
    }
    rows = {name: figures(bench.launch("run", task, 2)) for name, task in tasks.items()}
    show(f"run: K=4, p=2, simulated, P={200 // shrink}, half the dates for training", rows)
