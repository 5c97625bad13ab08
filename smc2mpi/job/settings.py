"""The keys of a job, with their defaults and limits.

Jobs are stored with their results and compared on resuming, so a key keeps its name and default,
and a new key's default must give the model that there was without it.
"""

from typing import Annotated, Any, Literal

from pydantic import (
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from smc2mpi.job.data import DataSettings
from smc2mpi.job.section import DateText, Section
from smc2mpi.memory import LONGEST_HORIZON

Share = Annotated[float, Field(gt=0, lt=1)]
Seed = Annotated[int, Field(ge=0, lt=2**63)]

NO_TRAINING = "none"

_FEWEST_DRAWS = 4  # of a chain, for its halves to be compared

# A preset sets the defaults of the other keys of `[kernel]`.
KERNEL_PRESETS: dict[str, dict[str, Any]] = {
    "tuned": {},
    "paper": {"particles": 100, "extra_moves": False, "solver": "direct"},
    "baseline": {"coefficients": "triangular", "paths": "mixture", "extra_moves": False},
}


class ModelSettings(Section):
    """`[model]`: the lag order p, and which variant of each part of the model to use."""

    lags: PositiveInt
    volatility: Literal["stochastic", "mean-reverting", "constant"] = "stochastic"
    shocks: Literal["gaussian", "student", "outliers"] = "gaussian"
    impact: Literal["triangular", "full"] = "triangular"
    intercept: bool = True
    order: list[str] | None = None  # the Cholesky order; by default that of `data.series`
    external: list[str] = Field(default_factory=list)  # series that depend on none of the others


class SteadyStateSettings(Section):
    """An entry of `prior.steady_state`: a Gaussian, in model units."""

    mean: float
    sd: PositiveFloat


class PriorSettings(Section):
    """`[prior]`. The defaults are the paper's, and suit shocks with a standard deviation near 1."""

    rho1: PositiveFloat = 0.05  # Minnesota tightness: the variance of the own first lag
    rho2: PositiveFloat = 0.5  # the factor on the variance of other series' lags
    rho3: NonNegativeFloat = 2.0  # Variances fall as lag^−rho3.
    intercept_variance: PositiveFloat = 100.0  # also of exogenous regressors
    # "scaled" puts that variance on each regressor's own scale, and widens it for a dummy.
    exogenous: Literal["unscaled", "scaled"] = "unscaled"
    a_variance: PositiveFloat = 1e6  # of each free element of A
    phi_shape: PositiveFloat | None = None  # Φ ~ IG(shape, scale); by default (K + 2) / 2
    phi_scale: PositiveFloat = 0.5
    initial_variance: PositiveFloat = 2.31  # σ₀², of the initial log λ
    # A series with a higher lag-1 autocorrelation is centred on a random walk, others on noise.
    persistence_threshold: float = 0.5
    calibration_end: DateText | None = None  # of the rows that give scales and persistence
    scales: dict[str, PositiveFloat] = Field(default_factory=dict)  # σ², by series
    persistence: dict[str, float] = Field(default_factory=dict)  # the mean of the own first lag
    scale_free: bool = False  # Apply the priors to the series divided by their σ.
    sum_of_coefficients: PositiveFloat | None = None  # τ; the smaller, the tighter
    steady_state: dict[str, SteadyStateSettings] = Field(default_factory=dict)  # by series
    shrinkage: Literal["fixed", "learned"] = "fixed"
    # For learned shrinkage: the prior means of κ₁, κ₂ and κ₃.
    own_shrinkage_mean: PositiveFloat = 0.04
    cross_shrinkage_mean: PositiveFloat = 0.04
    impact_shrinkage_mean: PositiveFloat = 1.0
    # For mean-reverting volatility: of ρ before it is cut to (−1, 1), and of μ.
    volatility_persistence_mean: float = Field(default=0.98, ge=-1, le=1)
    volatility_persistence_sd: PositiveFloat = 0.05
    volatility_mean_variance: PositiveFloat = 100.0
    # For Student shocks.
    degrees_of_freedom_min: int = Field(default=3, ge=3)  # so that the variance is finite
    degrees_of_freedom_max: int = Field(default=40, le=1000)
    # For outliers: the Beta prior of their probability, and the largest factor on a shock.
    outlier_alpha: PositiveFloat = 2.5
    outlier_beta: PositiveFloat | None = None  # by default 10 f − 2.5, for f dates a year
    outlier_max: int = Field(default=20, ge=2, le=1000)

    @model_validator(mode="after")
    def _leave_some_degrees_of_freedom(self) -> "PriorSettings":
        if self.degrees_of_freedom_max < self.degrees_of_freedom_min:
            raise ValueError("degrees_of_freedom_max is below degrees_of_freedom_min.")
        return self


class KernelSettings(Section):
    """`[kernel]`: how a Gibbs sweep is made, in both samplers."""

    preset: Literal["tuned", "paper", "baseline"] = "tuned"
    particles: int = Field(default=4, ge=2, le=1024)  # of conditional SMC
    backward_sampling: bool = True  # or else ancestral tracing
    extra_moves: bool = True
    coefficients: Literal["structural", "triangular"] = "structural"
    solver: Literal["auto", "direct", "iterative"] = "auto"
    paths: Literal["csmc", "mixture"] = "csmc"

    @model_validator(mode="before")
    @classmethod
    def _apply_preset(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        defaults = KERNEL_PRESETS.get(str(given.get("preset")), {})
        return defaults | given


class SmcSettings(Section):
    """`[smc]`: SMC², for `run`. It has M · P outer particles."""

    train_end: DateText | None = None  # or NO_TRAINING, to start from the prior
    algorithm: Literal["tempered", "paper"] = "tempered"
    chains: PositiveInt = 15  # M, grown at each move
    chain_length: int = Field(default=500, ge=2)  # P
    inner_particles: int = Field(default=300, ge=1, le=65535)  # ancestors are stored in 16 bits
    burn_in: NonNegativeInt = 500  # sweeps on the training sample
    # Effective sample sizes, as shares of M · P.
    ess_threshold: Share = 0.5  # Below this at the end of a date, the particles are moved.
    ess_threshold_within: Share = 0.1  # the same within a date
    ess_collapse: Share = 0.05  # An observation that would leave less is tempered in.
    look_back: NonNegativeInt = 12  # dates over which the filters are restarted after a move
    anticipate: Literal["auto", "always", "never"] = "auto"

    @model_validator(mode="before")
    @classmethod
    def _apply_algorithm(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("algorithm") == "paper":
            return {"look_back": 0, "anticipate": "never"} | given
        return given


class McmcSettings(Section):
    """`[mcmc]`: Particle Gibbs, for `fit`."""

    chains: PositiveInt = 2
    draws: PositiveInt = 15000  # sweeps of each chain after burn-in, before thinning
    burn_in: NonNegativeInt = 5000
    thin: PositiveInt = 1

    @model_validator(mode="after")
    def _keep_some_draws(self) -> "McmcSettings":
        if self.draws // self.thin < _FEWEST_DRAWS:
            raise ValueError(f"draws / thin must leave at least {_FEWEST_DRAWS} draws per chain.")
        return self


class ForecastSettings(Section):
    """`[forecast]`: the forecasts that `run` makes at every date."""

    horizon: int = Field(default=12, ge=0, le=LONGEST_HORIZON)  # 0 turns them off.
    draws: int = Field(default=2000, ge=10)


class Job(Section):
    """One model on one data set, with the settings of both samplers."""

    seed: Seed = 1
    data: DataSettings = Field(default_factory=DataSettings)
    model: ModelSettings
    prior: PriorSettings = Field(default_factory=PriorSettings)
    kernel: KernelSettings = Field(default_factory=KernelSettings)
    smc: SmcSettings = Field(default_factory=SmcSettings)
    mcmc: McmcSettings = Field(default_factory=McmcSettings)
    forecast: ForecastSettings = Field(default_factory=ForecastSettings)
    # Read and removed by `load_jobs`, which makes one job of each combination.
    seeds: list[Seed] = Field(default_factory=list, exclude=True)
    alternatives: dict[str, dict[str, Any]] = Field(default_factory=dict, exclude=True)

    @model_validator(mode="before")
    @classmethod
    def _paper_algorithm_takes_paper_kernel(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given

        smc = given.get("smc")
        is_paper_algorithm = isinstance(smc, dict) and smc.get("algorithm") == "paper"
        kernel = given.get("kernel", {})
        if is_paper_algorithm and isinstance(kernel, dict):
            return given | {"kernel": {"preset": "paper"} | kernel}
        return given
