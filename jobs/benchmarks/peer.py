"""ESS per CPU second at K = 15, p = 9 on one core, beside srvar-toolkit and the paper's baseline.

Every sampler makes one chain in memory, after a warm-up that compiles it. Burn-in is not counted.
"""

import os
import time
from importlib.util import find_spec
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from jobs.benchmarks.bench import Bench, Task, show
from jobs.paper.mixing import sample
from smc2mpi.record.problem import Problem
from smc2mpi.samplers.autocorrelation import ess_and_rhat

PEER = "srvar-toolkit"


def efficiency(coefficients: np.ndarray, paths: np.ndarray, seconds: float) -> dict[str, float]:
    """Both arrays have draws on their first axis."""
    figures = {"ms per sweep": 1000 * seconds / len(paths)}
    for name, draws in (("coefficients", coefficients), ("log-volatilities", paths)):
        blocks = np.array_split(draws.reshape(len(draws), -1).T, 100)
        ess = np.concatenate(
            [ess_and_rhat(block[:, None].copy())[0] for block in blocks if len(block)]
        )
        figures[name] = ess.mean() / seconds
    return figures | {"worst log λ, per draw": ess.min() / len(paths)}


def ours(task: Task) -> dict[str, float]:
    draws, _, seconds = sample(task.fit_problem())
    return efficiency(draws["Pi"], draws["log_lambda"], seconds)


def srvar(problem: Problem) -> dict[str, float]:
    result, seconds = fit_with_srvar(problem)
    return efficiency(result.beta_draws, result.h_draws, seconds)


def fit_with_srvar(problem: Problem) -> tuple[Any, float]:
    """Its result and the CPU seconds of its draws. It has our priors, as far as its options go."""
    os.environ["SRVAR_USE_NUMBA"] = "1"
    from srvar.api import fit
    from srvar.data.dataset import Dataset
    from srvar.elb import ElbSpec
    from srvar.spec import ModelSpec, PriorSpec, SamplerConfig
    from srvar.sv import VolatilitySpec

    job, values, Phi = problem.job, problem.table.values, problem.model.volatility.Phi_prior
    volatility = VolatilitySpec(
        covariance="triangular",
        q_prior_var=job.prior.a_variance,
        h0_prior_var=job.prior.initial_variance,
        sigma_eta_prior_nu0=Phi.shape,
        sigma_eta_prior_s0=Phi.scale,
    )
    prior = PriorSpec.niw_minnesota_canonical(
        p=job.model.lags,
        y=values,
        lambda1=job.prior.rho1**0.5,
        lambda2=job.prior.rho2**0.5,
        lambda3=job.prior.rho3 / 2,
        own_lag_means=problem.calibration.persistence,
    )
    data = Dataset.from_arrays(values=values, variables=problem.table.names)
    bounds = problem.table.lower_bounds
    elb = ElbSpec(max(bounds.values()), list(bounds)) if bounds else None
    model = ModelSpec(job.model.lags, volatility=volatility, elb=elb)
    sweeps = job.mcmc.burn_in + job.mcmc.draws
    with threadpool_limits(1):
        fit(data, model, prior, SamplerConfig(3, 1), rng=np.random.default_rng(0))
        started = time.process_time()
        result = fit(
            data,
            model,
            prior,
            SamplerConfig(sweeps, job.mcmc.burn_in),
            rng=np.random.default_rng(1),
        )
        seconds = (time.process_time() - started) * job.mcmc.draws / sweeps
    return result, seconds


def measure(bench: Bench) -> None:
    burn_in, draws = (5, 10) if bench.quick else (500, 2500)
    task = bench.task("k15").but({"mcmc.burn_in": burn_in, "mcmc.draws": draws})
    rows = {
        name: ours(task.but({"kernel.preset": name})) for name in ("tuned", "paper", "baseline")
    }
    if find_spec("srvar"):
        rows[PEER] = srvar(task.fit_problem())
    else:
        print(f'{PEER} is left out. To install it: pip install -e ".[bench]"')
    show(f"Mean ESS per CPU second over {draws:,} draws", rows)
    blocks = ("coefficients", "log-volatilities")
    ratios = {name: {b: rows["tuned"][b] / row[b] for b in blocks} for name, row in rows.items()}
    show("The tuned kernel over each", {n: ratio for n, ratio in ratios.items() if n != "tuned"})
