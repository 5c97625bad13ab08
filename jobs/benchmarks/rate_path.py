"""Two years of a policy rate as a scenario, against a long `fit` that has the path as data."""

import time
import warnings
from typing import Any

import numpy as np
import pandas as pd

import smc2mpi
from jobs.benchmarks.bench import Bench, show
from jobs.benchmarks.mixed_frequencies import growth, timed

LAST_MONTH = "2025-09"
MONTHS = pd.period_range(pd.Period(LAST_MONTH) + 1, periods=24)
SERIES = [growth("INDPRO"), {"name": "UNRATE"}, growth("CPIAUCSL"), {"name": "FEDFUNDS"}]
MODELS = {
    "paper": {},
    "recommended": {
        "model.volatility": "mean-reverting",
        "model.shocks": "outliers",
        "prior.shrinkage": "learned",
    },
}
MONTHLY_CHANGES = {"cuts": -0.125, "unchanged": 0.0}
SEEDS = range(3)
QUANTILES = ["q16", "q50", "q84"]
LONG_CHAINS = {"chains": 16, "burn_in": 500, "draws": 1500, "thin": 4}


def history(bench: Bench) -> pd.DataFrame:
    levels = pd.read_csv(bench.file("fred-md-2026-01.csv"), index_col=0).iloc[1:].dropna(how="all")
    levels = levels.set_axis(pd.to_datetime(levels.index).to_period("M"))
    return levels.loc["1984-12":LAST_MONTH, [entry["name"] for entry in SERIES]]


def as_data(bench: Bench, job: dict[str, Any], data: pd.DataFrame) -> pd.DataFrame:
    """Return the bands of the other series from a long fit, by date and series."""
    results, _ = timed(bench, smc2mpi.fit, job | {"mcmc": LONG_CHAINS}, data)
    cells = results.posterior["missing"]
    bands = cells.quantile([0.16, 0.5, 0.84], ["chain", "draw"]).values.T
    index = results.missing.reset_index().set_index(["date", "series"]).index
    return pd.DataFrame(bands, index, QUANTILES)


def against(reference: pd.DataFrame, results: Any, path: pd.DataFrame) -> dict[str, float]:
    """Measure a scenario. The gaps are in half-widths of the reference's 68% band."""
    half_widths = (reference["q84"] - reference["q16"]) / 2
    rows = []
    gaps_by_seed = []
    for seed in SEEDS:
        started = time.process_time()
        forecast = results.forecast(scenario=path, seed=seed)
        seconds = time.process_time() - started
        bands = forecast.quantiles.set_index(["date", "series"]).loc[reference.index, QUANTILES]
        gaps = (bands - reference).div(half_widths, axis=0).to_numpy()
        gaps_by_seed.append(gaps)
        rows.append([forecast.ess, seconds, np.sqrt((gaps**2).mean()), np.abs(gaps).max()])
    ess, times, typical, largest = np.transpose(rows)
    return {
        "lowest ESS": ess.min(),
        "CPU s": times.mean(),
        "typical gap": typical.mean(),
        "largest gap": largest.max(),
        "largest pooled gap": np.abs(np.mean(gaps_by_seed, axis=0)).max(),
    }


def measure(bench: Bench) -> None:
    warnings.simplefilter("ignore", smc2mpi.Smc2mpiWarning)
    data = history(bench)
    rows = {}
    for model, keys in MODELS.items():
        job = {"data.series": SERIES, "model.lags": 6} | keys
        results, _ = timed(bench, smc2mpi.fit, job, data)
        # The prior of the longer fit must not be calibrated on the path.
        calibration = results._stored.problem.calibration
        job["prior.scales"] = dict(zip(data, calibration.scales.tolist(), strict=True))
        job["prior.persistence"] = dict(zip(data, calibration.persistence.tolist(), strict=True))

        for name, change in MONTHLY_CHANGES.items():
            rates = data["FEDFUNDS"].iloc[-1] + change * np.arange(1, len(MONTHS) + 1)
            path = pd.DataFrame({"FEDFUNDS": rates}, MONTHS)
            reference = as_data(bench, job, pd.concat([data, path]))
            rows[f"{model}, {name}"] = against(reference, results, path)
    show(f"A rate path of {len(MONTHS)} months, over {len(SEEDS)} seeds", rows)
