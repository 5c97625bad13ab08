"""What restarting the filters some dates back does to the number of moves."""

from jobs.benchmarks.bench import Bench, show
from jobs.benchmarks.growth import figures


def measure(bench: Bench) -> None:
    task = bench.task("k6").but({"smc.anticipate": "never"})
    if not bench.quick:
        task = task.but({"data.end": "2009-12", "smc.chains": 10, "smc.chain_length": 250})
    bench.launch("run", task.but({"smc.chain_length": 4}), 1)  # compiles
    rows = {
        f"look_back={dates}": figures(bench.launch("run", task.but({"smc.look_back": dates}), 2))
        for dates in (0, 4, 12)
    }
    show("jobs/k6.toml through 2009-12, 10 × 250 particles, two ranks", rows)
