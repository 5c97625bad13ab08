"""What makes std_error too small, in a problem cheap enough for thousands of runs.

The target is N(0, 1). Each step multiplies the weights by exp(δx − δ²/2), which shifts the target
by δ and keeps a share exp(−δ²) of the ESS. The chains of a move are AR(1).
"""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from jobs.benchmarks.bench import Bench, show
from smc2mpi.parallel import Team
from smc2mpi.samplers.weights import Weights

CHAIN_LENGTH = 200


class Design(NamedTuple):
    steps: int
    ess_kept: float  # the share, by each step
    correlation: float  # of a chain's consecutive draws
    chains: int = 8


DESIGNS = {
    "gentle steps": Design(steps=6, ess_kept=0.5, correlation=0.4),
    "gentle steps, slow chains": Design(steps=6, ess_kept=0.5, correlation=0.85),
    "one steep step": Design(steps=1, ess_kept=0.05, correlation=0.4),
    "one steep step, slow chains": Design(steps=1, ess_kept=0.05, correlation=0.85),
    "the same, 32 chains": Design(steps=1, ess_kept=0.05, correlation=0.85, chains=32),
}


class Run(NamedTuple):
    log_evidence: float
    variance: float  # as reported
    autocorrelation_time: float  # of the last weights


def simulate(design: Design, rng: np.random.Generator) -> Run:
    """Make one run of waste-free SMC, with the package's weights and their error."""
    shift = np.sqrt(-np.log(design.ess_kept))
    innovation_sd = np.sqrt(1 - design.correlation**2)
    survivors = rng.standard_normal(design.chains)
    log_evidence = 0.0
    variance = 0.0

    for _ in range(design.steps):
        innovations = rng.normal(0, innovation_sd, (design.chains, CHAIN_LENGTH))
        innovations[:, 0] = survivors
        particles = lfilter([1], [1, -design.correlation], innovations)

        weights = Weights(shift * particles - shift**2 / 2, Team())
        step_variance, autocorrelation_time = weights.error()
        log_evidence += weights.log_mean
        variance += step_variance

        drawn = weights.locate(np.sort(rng.random(design.chains)))
        survivors = particles.ravel()[drawn.particles] - shift  # The new target is centred again.
    return Run(log_evidence, variance, autocorrelation_time)


def measure(bench: Bench) -> None:
    """Print the reported error of each design as a share of the spread over runs."""
    rng = np.random.default_rng(1)
    count = 20 if bench.quick else 4000
    rows = {}
    for name, design in DESIGNS.items():
        runs = [simulate(design, rng) for _ in range(count)]
        log_evidences, variances, autocorrelation_times = np.transpose(runs)
        spread = log_evidences.std(ddof=1)
        rows[name] = {
            "autocorrelation time": autocorrelation_times.mean(),
            "root mean square": np.sqrt(variances.mean()) / spread,
            "median": np.sqrt(np.median(variances)) / spread,
        }
    show(f"std_error over the spread of {count:,} runs", rows)
