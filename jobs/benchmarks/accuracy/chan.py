"""Chan's (2023) model: his posterior means, and the marginal likelihood by three routes.

Beside `run` from the prior stand two that need no filter. Both integrate Π and Φ out, and fit
a Gaussian to the rest of a `fit`'s draws: importance sampling in 50 batches with their logs
averaged, which is the form of his estimator, and bridge sampling with the same draws.
"""

import time

import numpy as np
from scipy import linalg, optimize, special, stats

import smc2mpi
from jobs.benchmarks.bench import ROOT, Bench, show
from jobs.paper.common import QUICK_SMC
from smc2mpi.arrays import Array

JOB, KAPPAS = ROOT / "jobs/chan.toml", ("own_shrinkage", "cross_shrinkage", "impact_shrinkage")
K, LAGS, BAND = 5, 4, 3
BELOW = np.tril_indices(K, -1)


def log_posterior(theta: Array, x: Array, y: Array, scales: Array) -> float:
    """Of log κ, the free A, μ and atanh ρ in `theta`, and the paths x (K, T); not normalised."""
    kappa, a, mu, rho = np.split(theta, [3, 13, 18])
    kappa, rho, A, T = np.exp(kappa), np.tanh(rho), np.eye(K), x.shape[1]
    A[BELOW], ratios = a, np.divide.outer(scales, scales)
    value = (stats.expon.logpdf(kappa, scale=[0.04, 0.04, 1]) + np.log(kappa)).sum()
    value += stats.norm.logpdf(a, 0, np.sqrt(kappa[2] * ratios[BELOW])).sum()
    value += (stats.norm.logpdf(mu, 0, 10) + stats.norm.logpdf(rho, 0.98, 0.05)).sum()
    value += 1.5 * np.log(1 - rho**2).sum() - K * np.log(special.ndtr(0.4))
    gaps = x - mu[:, None]
    squares = (1 - rho**2) * gaps[:, 0] ** 2 + (
        (gaps[:, 1:] - rho[:, None] * gaps[:, :-1]) ** 2
    ).sum(1)
    value += K * (3 * np.log(0.2) - special.gammaln(3) + special.gammaln(3 + T / 2))
    value -= (3 + T / 2) * np.log(0.2 + squares / 2).sum() + K * T * np.log(2 * np.pi) + x.sum() / 2

    first = np.where(np.eye(K), kappa[0], kappa[1] * ratios)
    variances = np.hstack(
        [np.full((K, 1), 100), *(first / lag**2 for lag in range(1, LAGS + 1))]
    ).ravel()
    z = np.hstack([np.ones((T, 1)), *(y[LAGS - lag : -lag] for lag in range(1, LAGS + 1))])
    weights, responses = np.exp(-x), A @ y[LAGS:].T
    grams = (z.T * weights[:, None]) @ z
    precision = np.einsum("mi,mj,mab->iajb", A, A, grams, optimize=True).reshape(len(variances), -1)
    root = linalg.cholesky(precision + np.diag(1 / variances), lower=True)
    fit = linalg.solve_triangular(root, (A.T @ (weights * responses) @ z).ravel(), lower=True)
    value -= np.log(variances).sum() / 2 + np.log(np.diag(root)).sum()
    return value - ((weights * responses**2).sum() - fit @ fit) / 2


class Gaussian:
    """Fitted to draws: `theta` jointly, and each path as a Markov chain given its own μ and ρ."""

    def __init__(self, theta: Array, x: Array) -> None:
        self.theta = stats.multivariate_normal(theta.mean(axis=0), np.cov(theta.T))
        self.steps = {}
        for k, t in np.ndindex(x.shape[1:]):
            given = self._given(theta, x, k, t)
            slopes = np.linalg.lstsq(given, x[:, k, t])[0]
            self.steps[k, t] = slopes, np.std(x[:, k, t] - given @ slopes)

    @staticmethod
    def _given(theta: Array, x: Array, k: int, t: int) -> Array:
        return np.column_stack(
            [np.ones(len(x)), theta[:, [13 + k, 18 + k]], x[:, k, max(t - BAND, 0) : t]]
        )

    def draw(self, like: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        theta, x = self.theta.rvs(len(like), rng), np.empty(like.shape)
        for (k, t), (slopes, sd) in self.steps.items():
            x[:, k, t] = rng.normal(self._given(theta, x, k, t) @ slopes, sd)
        return theta, x

    def log_density(self, theta: Array, x: Array) -> Array:
        return self.theta.logpdf(theta) + sum(
            stats.norm.logpdf(x[:, k, t], self._given(theta, x, k, t) @ slopes, sd)
            for (k, t), (slopes, sd) in self.steps.items()
        )


def bridge(proposed: Array, posterior: Array) -> float:
    """Meng and Wong's estimate, from as many log weights of each kind."""

    def imbalance(level: float) -> float:
        return special.expit(proposed - level).sum() - special.expit(level - posterior).sum()

    return optimize.brentq(imbalance, proposed.min(), posterior.max())


def other_routes(fit: smc2mpi.Results) -> dict[str, str]:
    with fit.posterior as posterior:
        draws = {
            n: v.to_numpy().reshape(-1, *v.shape[2:]) for n, v in posterior.items() if n != "Pi"
        }
    theta = np.column_stack(
        [np.log(draws[name]) for name in KAPPAS]
        + [
            draws["A"][:, *BELOW],
            draws["volatility_mean"],
            np.arctanh(draws["volatility_persistence"]),
        ]
    )
    x, half = draws["log_lambda"].astype(float).mT, len(theta) // 2
    gaussian, held_out = Gaussian(theta[:half], x[:half]), (theta[half::2], x[half::2])
    y, scales = fit.data.to_numpy(), fit.calibration["scales"].to_numpy()
    proposed, posterior = (
        np.array([log_posterior(*one, y, scales) for one in zip(*sample, strict=True)])
        - gaussian.log_density(*sample)
        for sample in (gaussian.draw(held_out[1], np.random.default_rng(1)), held_out)
    )
    batches = np.array(
        [special.logsumexp(b) - np.log(len(b)) for b in np.array_split(proposed, 50)]
    )
    fifths = [
        bridge(*pair)
        for pair in zip(*(np.array_split(w, 5) for w in (proposed, posterior)), strict=True)
    ]
    return {
        "mean of 50 batches' logs": f"{batches.mean():.2f} ± {stats.sem(batches):.2f}",
        "bridge sampling": f"{bridge(proposed, posterior):.2f} ± {stats.sem(fifths):.2f}",
    }


def measure(bench: Bench) -> None:
    keys = {"data.path": bench.file("studies/chan.csv"), "mcmc.chains": 4, "mcmc.burn_in": 1000}
    keys |= QUICK_SMC | {"mcmc.draws": 200} if bench.quick else {"mcmc.draws": 10_000}
    fit, rows = smc2mpi.fit(JOB, bench.scratch / "fit", overrides=keys, quiet=True), {}
    with fit.posterior as posterior:
        for name in KAPPAS:
            mean, sd = float(posterior[name].mean()), float(posterior[name].std())
            rows[name] = {
                "mean": mean,
                "sd": sd,
                "error": sd / fit.diagnostics.at[name, "ess_min"] ** 0.5,
            }
    show("Posterior", rows)
    estimates = other_routes(fit)
    print(estimates, flush=True)
    started = time.process_time()
    run = smc2mpi.run(JOB, bench.scratch / "run", overrides=keys, quiet=True)
    last, seconds = run.evidence.iloc[-1], time.process_time() - started
    estimates[f"run, in {seconds:.0f} CPU s"] = (
        f"{last['log_evidence']:.2f} ± {last['std_error']:.2f}"
    )
    show("Log marginal likelihood", {name: {"": text} for name, text in estimates.items()})
