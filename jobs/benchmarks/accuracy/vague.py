"""From the prior, widening `a_variance` from 10² to 10⁶ costs each small element ½ log 10⁴."""

import numpy as np

import smc2mpi
from jobs.benchmarks.bench import Bench, show

FOUR_YEARS = {"data.start": "1996-01", "data.end": "1999-12", "prior.calibration_end": "1999-12"}


def measure(bench: Bench) -> None:
    sampler = {"smc.train_end": "none", "smc.inner_particles": 100, "forecast.horizon": 0}
    task, rows = bench.task("k6").but(FOUR_YEARS | sampler), {}
    for variance in (1e2, 1e6):
        out, keys = bench.scratch / f"{variance:g}", {"prior.a_variance": variance, "seeds": [1, 2]}
        runs = smc2mpi.run(task.job, out, overrides=task.overrides | keys, quiet=True)
        for seed, run in runs.items():
            with run.posterior as posterior:
                weights, A = np.exp(posterior["log_weight"]), posterior["A"] - np.eye(6)
                # What the identity leaves out: the elements are not quite 0 beside 10.
                logs = (A**2).sum(("series", "residual")) * (1e-2 - 1e-6) / 2
                sign = 1 if variance < 1e4 else -1
                correction = sign * float(np.log((weights * np.exp(sign * logs)).sum()))
            last = run.evidence.iloc[-1]
            rows[f"{variance:g}, {seed}"] = {
                "log evidence": f"{last['log_evidence']:.2f} ± {last['std_error']:.2f}",
                "cost of widening, by its draws": 15 * np.log(1e4) / 2 - correction,
            }
    show(f"K=6, from the prior. With tiny elements the cost is {15 * np.log(1e4) / 2:.2f}", rows)
