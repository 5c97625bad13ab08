"""ESS per CPU second by the number of CSMC particles, from which the default is chosen."""

from jobs.benchmarks.bench import Bench, show
from jobs.benchmarks.peer import ours


def measure(bench: Bench) -> None:
    for name, draws in (("k6", 8000), ("k15", 2000)):
        task = bench.task(name).but({"mcmc.burn_in": 10 if bench.quick else 300})
        task = task.but({"mcmc.draws": 10 if bench.quick else draws})
        rows = {
            f"N={N}": ours(task.but({"kernel.particles": N, "kernel.solver": "direct"}))
            for N in (2, 4, 8, 16, 32)
        }
        show(f"jobs/{name}.toml: mean ESS per CPU second of one chain", rows)
