"""Time and memory as the problem grows, on two ranks."""

import smc2mpi
from jobs.benchmarks.bench import Bench, Launch, show
from smc2mpi.data.dates.calendar import Calendar


def figures(launch: Launch) -> dict[str, float]:
    row = {"seconds": launch.seconds, "MB, all ranks": launch.megabytes}
    results = smc2mpi.load(launch.out)
    if results.kind == "fit":
        return row | {"sampling seconds": launch.ranks[0]["seconds"]["move"]}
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

    sweeps = 600 // shrink**2
    wide = template.but(simulated(50, 600) | {"model.lags": 4})
    wide = wide.but({"mcmc.burn_in": sweeps // 6, "mcmc.draws": sweeps - sweeps // 6})
    show(
        "fit: K=50, p=4, T=600, simulated",
        {f"2 × {sweeps} sweeps": figures(bench.launch("fit", wide, 2))},
    )

    large = bench.task("k15").but(
        {"model.lags": 2, "data.start": "1980-01", "smc.train_end": "1999-12"}
    )
    large = large.but({"smc.chains": 8, "smc.chain_length": 300 // shrink})
    show(
        "run: jobs/k15.toml at p=2, from 1980-01, trained to 1999-12",
        {f"8 × {300 // shrink}": figures(bench.launch("run", large, 2))},
    )
