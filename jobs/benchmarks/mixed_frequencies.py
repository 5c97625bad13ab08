"""Quarterly series in a monthly model: the evidence, its cost, mixing, and the latent months."""

import time
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import smc2mpi
from jobs.benchmarks.bench import Bench, show
from smc2mpi.samplers.autocorrelation import ess_and_rhat
from smc2mpi.storage.draws import read_array

REFERENCES = {"constant": -313.5, "stochastic": -318.7}
SEEDS = range(1, 25)
SEEDS_FOR_COST = range(1, 5)
PARTICLES = {"smc.chains": 8, "smc.chain_length": 200, "forecast.horizon": 0}
RECOMMENDED = {"model.volatility": "mean-reverting", "prior.shrinkage": "learned"}
MADE_QUARTERLY = """
RPI W875RX1 DPCERA3M086SBEA CMRMTSPLx RETAILx IPFINAL IPCONGD IPBUSEQ IPMAT CE16OV USCONS MANEMP
HOUST PERMIT AMDMNOx BUSINVx M2SL BUSLOANS CPIAUCSL PCEPI
"""


class Timed(NamedTuple):
    results: Any
    seconds: float  # of CPU time


def timed(bench: Bench, command: Any, job: dict[str, Any], data: Any = None) -> Timed:
    out = bench.scratch / f"out-{len(list(bench.scratch.glob('out-*')))}"
    started = time.process_time()
    results = command(job, out, data=data, quiet=True)
    return Timed(results, time.process_time() - started)


def growth(name: str, scale: float = 1200) -> dict[str, Any]:
    return {"name": name, "transform": "dlog", "scale": scale}


def with_gdp(bench: Bench, monthly: list[dict[str, Any]], start: str) -> dict[str, Any]:
    gdp = growth("GDPC1", 400) | {"path": bench.file("gdp.csv")}
    data = {"path": bench.file("fred-md-2026-01.csv"), "series": [*monthly, gdp]}
    return {"data": data | {"start": start, "end": "2019-12"}}


def fred_md_levels(bench: Bench) -> pd.DataFrame:
    levels = pd.read_csv(bench.file("fred-md-2026-01.csv"), index_col=0).iloc[1:].dropna(how="all")
    return levels.set_axis(pd.to_datetime(levels.index).to_period("M")).loc["1984":"2024"]


def quarterly_means(monthly: pd.Series) -> pd.Series:
    """Return each quarter's mean in its last month, and NaN in the other two."""
    ends_quarter = pd.PeriodIndex(monthly.index, freq="M").month % 3 == 0
    return monthly.rolling(3).mean().where(ends_quarter)


def evidence(bench: Bench) -> None:
    names = ["PAYEMS", "INDPRO", "GDPC1"]
    job = with_gdp(bench, [growth("PAYEMS"), growth("INDPRO")], "1990-01") | PARTICLES
    job |= {"model.lags": 3, "smc.train_end": "2014-12"}
    job["prior.scales"] = dict(zip(names, (1.30581, 49.5123, 22.92967), strict=True))
    job["prior.persistence"] = dict(zip(names, (1, 0, 0), strict=True))

    rows = {}
    for volatility, reference in REFERENCES.items():
        jobs = [job | {"model.volatility": volatility, "seed": seed} for seed in SEEDS]
        last = pd.DataFrame(timed(bench, smc2mpi.run, j).results.evidence.iloc[-1] for j in jobs)
        rows[volatility] = {
            "reference": f"{reference:.1f}",
            "mean": f"{last['log_evidence'].mean():.2f}",
            "spread": last["log_evidence"].std(),
            "std_error": np.sqrt((last["std_error"] ** 2).mean()),
        }
    show(f"Log evidence with GDP, over {len(SEEDS)} seeds", rows)


def cost(bench: Bench) -> None:
    simulated = smc2mpi.simulate(series=3, lags=2, dates=360, phi=0.02)
    actual = 1200 * np.log(fred_md_levels(bench)[["PAYEMS", "INDPRO", "CMRMTSPLx"]]).diff()
    samples = {"simulated": simulated, "FRED-MD": actual.loc["1990":"2019"]}
    for title, complete in samples.items():
        job = PARTICLES | {"model.lags": 2, "smc.train_end": str(complete.index[-61])}
        *others, slow = complete.columns
        quarterly = complete.assign(**{slow: quarterly_means(complete[slow])})
        entry = {"name": slow, "aggregation": "average"}
        cases = {
            "complete": (complete, [*others, slow]),
            "quarterly, last": (quarterly, [*others, entry]),
            "quarterly, first": (quarterly, [entry, *others]),
        }
        rows = {}
        for name, (data, series) in cases.items():
            chosen = job | {"data.series": series}
            timed(bench, smc2mpi.run, chosen | {"smc.chain_length": 20}, data)  # compiles
            runs = [timed(bench, smc2mpi.run, chosen | {"seed": s}, data) for s in SEEDS_FOR_COST]
            evidences = [results.evidence for results, _ in runs]
            seconds = np.mean([run.seconds for run in runs])
            variance = np.mean([table["std_error"].iloc[-1] ** 2 for table in evidences])
            rows[name] = {
                "moves": np.mean([table["moves"].sum() for table in evidences]),
                "std_error": np.sqrt(variance),
                "spread": np.std([table["log_evidence"].iloc[-1] for table in evidences], ddof=1),
                "CPU s": seconds,
                "cost": seconds * variance,
            }
            rows[name]["ratio"] = rows[name]["cost"] / rows["complete"]["cost"]
        show(f"Time × variance of the evidence of 60 dates, {title}", rows)


def mixing(bench: Bench) -> None:
    monthly = [growth("PAYEMS"), growth("INDPRO"), growth("RETAILx", 100)]
    monthly += [growth("DPCERA3M086SBEA"), {"name": "UNRATE", "transform": "diff", "scale": 5}]
    job = with_gdp(bench, monthly, "1980-06") | {"model.lags": 6, "mcmc.chains": 1}
    names = [entry["name"] for entry in monthly]
    burn_in = 1000
    draws = 15000

    rows = {}
    for model, keys in {"paper": {}, "recommended": RECOMMENDED}.items():
        for place, order in {"last": [*names, "GDPC1"], "first": ["GDPC1", *names]}.items():
            chosen = job | keys | {"model.order": order}
            timed(bench, smc2mpi.fit, chosen | {"mcmc.burn_in": 10, "mcmc.draws": 10})  # compiles
            chosen |= {"mcmc.burn_in": burn_in, "mcmc.draws": draws}
            results, seconds = timed(bench, smc2mpi.fit, chosen)
            row = {"ms a sweep, all included": 1000 * seconds / (burn_in + draws)}
            for name in ("Pi", "A", "log_lambda", "Phi"):
                ess = read_array(results.path / "results.h5", f"diagnostics/ess_{name}")
                row[f"lowest ESS a draw, {name}"] = ess[ess > 0].min() / draws
            months = read_array(results.path / "results.h5", "posterior/missing")
            # The first month may complete a quarter alone, which fixes it.
            ess, _ = ess_and_rhat(np.moveaxis(months[:, :, 1:], -1, 0))
            row["lowest ESS a draw, months"] = ess.min() / draws
            rows[f"{model}, GDP {place}"] = row
    show("fit, K=6, p=6, 475 months", rows)


def coverage(bench: Bench) -> None:
    """The true months of a series that is made quarterly, against their posterior bands."""
    logs = np.log(fred_md_levels(bench)[["PAYEMS", "INDPRO", *MADE_QUARTERLY.split()]])
    job = RECOMMENDED | {"model.lags": 3, "model.shocks": "student", "prior.scale_free": True}
    job |= {"data.start": "1985-01", "mcmc": {"chains": 1, "burn_in": 500, "draws": 2000}}
    monthly = [{"name": name, "transform": "diff", "scale": 1200} for name in ("PAYEMS", "INDPRO")]

    rows = {}
    for name in MADE_QUARTERLY.split():
        data = logs.assign(**{name: quarterly_means(logs[name])})
        entry = {"name": name, "transform": "diff", "scale": 400, "aggregation": "average"}
        results, _ = timed(bench, smc2mpi.fit, job | {"data.series": [*monthly, entry]}, data)
        bands = results.missing.reset_index().set_index("date")
        truth = 1200 * logs[name].diff().rename(index=str)[bands.index]
        in_90 = truth.between(bands["q05"], bands["q95"])
        rows[name] = {
            "68% band": truth.between(bands["q16"], bands["q84"]).mean(),
            "90% band": in_90.mean(),
            "90% band in 2020": in_90[in_90.index.str.startswith("2020")].mean(),
        }
    rows["mean"] = pd.DataFrame(rows).mean(axis=1).to_dict()
    show("The share of true months within their band, 1985 to 2024", rows)


def measure(bench: Bench) -> None:
    for part in (evidence, cost, mixing, coverage):
        part(bench)
