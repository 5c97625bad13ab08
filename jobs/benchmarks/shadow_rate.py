"""The shadow rate of jobs/shadow-rate.toml up to 2019: its mixing, srvar-toolkit, and Wu and Xia's.

Every sampler makes one chain in memory, as in `peer`.
"""

from importlib.util import find_spec

import numpy as np
import pandas as pd

from jobs.benchmarks.bench import ROOT, Bench, show
from jobs.benchmarks.peer import PEER, fit_with_srvar
from jobs.paper.mixing import sample
from smc2mpi.job.load import load_jobs
from smc2mpi.record.problem import Problem
from smc2mpi.runner.prepare import prepare_fit
from smc2mpi.samplers.autocorrelation import ess_and_rhat

JOB = ROOT / "jobs" / "shadow-rate.toml"
BURN_IN = 1000
DRAWS = 10_000
PEER_DRAWS = 3000


def problem_with(bench: Bench, volatility: str, draws: int) -> Problem:
    keys = {
        "data.path": bench.file("fred-md-2022-09.csv"),
        "data.end": "2019-12",
        "model.volatility": volatility,
        "mcmc.burn_in": 10 if bench.quick else BURN_IN,
        "mcmc.draws": 40 if bench.quick else draws,
    }
    return prepare_fit(load_jobs(JOB, keys)["shadow-rate"])


def efficiency(shadow_rates: np.ndarray, seconds: float) -> dict[str, float]:
    """`shadow_rates` is (draws, dates at the bound)."""
    draws = len(shadow_rates)
    ess, _ = ess_and_rhat(shadow_rates.T[:, None].copy())
    return {
        "ms per sweep": 1000 * seconds / draws,
        "lowest ESS a draw": ess.min() / draws,
        "lowest ESS a second": ess.min() / seconds,
        "mean ESS a second": ess.mean() / seconds,
    }


def summary(rates: pd.Series, wu_xia: pd.Series) -> dict[str, float | str]:
    return {
        "mean": rates.mean(),
        "lowest": rates.min(),
        "at": rates.idxmin(),
        "correlation with Wu and Xia": rates.corr(wu_xia),
    }


def measure(bench: Bench) -> None:
    table = pd.read_csv(bench.file("studies/wu-xia.csv"), index_col="date")
    rows = {}
    medians = {}
    for volatility in ("stochastic", "mean-reverting"):
        problem = problem_with(bench, volatility, DRAWS)
        draws, _, seconds = sample(problem)
        rows[volatility] = efficiency(draws["latent"], seconds)
        medians[volatility] = np.median(draws["latent"], axis=0)

    if find_spec("srvar"):
        problem = problem_with(bench, "stochastic", PEER_DRAWS)
        result, seconds = fit_with_srvar(problem)
        shadow_rates = result.latent_draws[:, problem.table.is_at_bound]
        rows[PEER] = efficiency(shadow_rates, seconds)
        medians[PEER] = np.median(shadow_rates, axis=0)
    else:
        print(f'{PEER} is left out. To install it: pip install -e ".[bench]"')
    show("The shadow rate at each date at the bound, by CPU time", rows)

    dates = [problem.cell(step).date for step in problem.sample.gaps]
    rates = pd.DataFrame(medians, dates).assign(**{"Wu and Xia": table["shadow_rate"]})
    summaries = {name: summary(own, rates["Wu and Xia"]) for name, own in rates.items()}
    show(f"Its median from {dates[0]} to {dates[-1]}", summaries)
