"""How often the bands of an instrumented shock of one standard deviation cover the truth.

Each sample has 300 dates of a VAR(1) with constant variance. The first shock moves the first series
by 1, and is the cause of a given share of its variance. The posterior is that of a flat prior,
which can be drawn from exactly. "Plain" is without the allowance for the instrument's noise.
"""

import itertools

import numpy as np
import pandas as pd

from jobs.benchmarks.bench import Bench
from smc2mpi.analysis.structural.identification.identify import identify
from smc2mpi.data.read import read_table
from smc2mpi.job.data import DataSettings
from tests.analysis.known_models import flat_posterior

_DATES = pd.period_range("1990-01", periods=300, freq="M").astype(str)
_DRAWS = 200
_SAMPLES = 200


def one_sample(K: int, share: float, F: float, seed: int) -> dict[str, float]:
    """Simulate a sample whose first stage has about that `F`, and score its bands."""
    rng = np.random.default_rng(seed)
    shocks = rng.standard_normal((len(_DATES), K))
    impact = np.eye(K) + 0.3 * np.tri(K, k=-1)
    impact[0, 1] = np.sqrt(1 / share - 1)
    values = shocks @ impact.T
    for row in range(1, len(values)):
        values[row] += 0.5 * values[row - 1]

    # The instrument's squared correlation with the shock.
    relevance = (F - 1) / (len(_DATES) + F) / share
    noise = rng.standard_normal(len(_DATES))
    z = np.sqrt(relevance) * shocks[:, 0] + np.sqrt(1 - relevance) * noise
    instrument = {"path": pd.DataFrame({"z": z}, _DATES), "name": "z"}

    table = read_table(DataSettings(), pd.DataFrame(values, _DATES).add_prefix("y"))
    draws = flat_posterior(table, 1, _DRAWS, seed=int(rng.integers(2**32)))
    found = identify({"shocks": {"a": {"instrument": instrument}}}, draws, table, seed=seed)

    scores = {"F": found.findings["first_stage"]["a"]["F"]}
    plain = found.on_impact[:, 0, 0]
    for name, impacts in {"plain": plain, "reported": plain * found.sizes[:, 0]}.items():
        low, median, high = np.quantile(impacts, [0.05, 0.5, 0.95])
        scores[f"{name} impact"] = median
        scores[f"{name} coverage"] = float(low < 1 < high)
    return scores


def measure(bench: Bench) -> None:
    """Print the mean scores of each design."""
    sample_count = 2 if bench.quick else _SAMPLES
    rows = {}
    for design in itertools.product((3, 6, 12), (1.0, 0.6), (14, 40)):
        samples = [one_sample(*design, seed) for seed in range(sample_count)]
        rows[design] = pd.DataFrame(samples).mean()
    table = pd.DataFrame(rows).T.rename_axis(["series", "share", "intended F"])
    print(table.round(2).to_string())
