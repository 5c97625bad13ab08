"""The keys of a job, with their defaults and limits. docs/jobs.md describes each."""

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

Share = Annotated[float, Field(gt=0, lt=1)]
Seed = Annotated[int, Field(ge=0, lt=2**63)]

NO_TRAINING = "none"

KERNEL_PRESETS: dict[str, dict[str, Any]] = {
    "tuned": {},
    "paper": {"particles": 100, "extra_moves": False, "solver": "direct"},
    "baseline": {"coefficients": "triangular", "paths": "mixture", "extra_moves": False},
}


class ModelSettings(Section):
    lags: PositiveInt
    volatility: Literal["stochastic", "mean-reverting", "constant"] = "stochastic"
    shocks: Literal["gaussian", "student", "outliers"] = "gaussian"
    impact: Literal["triangular", "full"] = "triangular"
    intercept: bool = True
    order: list[str] | None = None


class PriorSettings(Section):
    rho1: PositiveFloat = 0.05
    rho2: PositiveFloat = 0.5
    rho3: NonNegativeFloat = 2.0
    intercept_variance: PositiveFloat = 100.0
    a_variance: PositiveFloat = 1e6
    phi_shape: PositiveFloat | None = None  # (K + 2) / 2
    phi_scale: PositiveFloat = 0.5
    initial_variance: PositiveFloat = 2.31
    persistence_threshold: float = 0.5
    calibration_end: DateText | None = None
    scales: dict[str, PositiveFloat] = Field(default_factory=dict)
    persistence: dict[str, float] = Field(default_factory=dict)
    scale_free: bool = False
    sum_of_coefficients: PositiveFloat | None = None
    shrinkage: Literal["fixed", "learned"] = "fixed"
    own_shrinkage_mean: PositiveFloat = 0.04
    cross_shrinkage_mean: PositiveFloat = 0.04
    impact_shrinkage_mean: PositiveFloat = 1.0
    volatility_persistence_mean: float = Field(default=0.98, ge=-1, le=1)
    volatility_persistence_sd: PositiveFloat = 0.05
    volatility_mean_variance: PositiveFloat = 100.0
    degrees_of_freedom_min: int = Field(default=3, ge=3)  # so that the variance is finite
    degrees_of_freedom_max: int = Field(default=40, le=1000)
    outlier_alpha: PositiveFloat = 2.5
    outlier_beta: PositiveFloat | None = None  # 10 f − 2.5, for f dates a year
    outlier_max: int = Field(default=20, ge=2, le=1000)

    @model_validator(mode="after")
    def _leave_some_degrees_of_freedom(self) -> "PriorSettings":
        if self.degrees_of_freedom_max < self.degrees_of_freedom_min:
            raise ValueError("degrees_of_freedom_max is below degrees_of_freedom_min.")
        return self


class KernelSettings(Section):
    preset: Literal["tuned", "paper", "baseline"] = "tuned"
    particles: int = Field(default=4, ge=2, le=1024)
    backward_sampling: bool = True
    extra_moves: bool = True
    coefficients: Literal["structural", "triangular"] = "structural"
    solver: Literal["auto", "direct", "iterative"] = "auto"
    paths: Literal["csmc", "mixture"] = "csmc"

    @model_validator(mode="before")
    @classmethod
    def _apply_preset(cls, given: Any) -> Any:
        if isinstance(given, dict):
            return KERNEL_PRESETS.get(str(given.get("preset")), {}) | given
        return given


class SmcSettings(Section):
    train_end: DateText | None = None
    algorithm: Literal["tempered", "paper"] = "tempered"
    chains: PositiveInt = 15
    chain_length: int = Field(default=500, ge=2)
    inner_particles: int = Field(default=300, ge=1, le=65535)  # ancestors are stored in 16 bits
    burn_in: NonNegativeInt = 500
    ess_threshold: Share = 0.5
    ess_threshold_within: Share = 0.1
    ess_collapse: Share = 0.05
    look_back: NonNegativeInt = 12
    anticipate: Literal["auto", "always", "never"] = "auto"

    @model_validator(mode="before")
    @classmethod
    def _apply_algorithm(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("algorithm") == "paper":
            return {"look_back": 0, "anticipate": "never"} | given
        return given


class McmcSettings(Section):
    chains: PositiveInt = 2
    draws: PositiveInt = 15000
    burn_in: NonNegativeInt = 5000
    thin: PositiveInt = 1

    @model_validator(mode="after")
    def _keep_some_draws(self) -> "McmcSettings":
        if self.draws // self.thin < 4:
            raise ValueError("draws / thin must leave at least 4 draws per chain.")
        return self


class ForecastSettings(Section):
    horizon: NonNegativeInt = 12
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
        smc, kernel = given.get("smc"), given.get("kernel", {})
        if isinstance(smc, dict) and smc.get("algorithm") == "paper" and isinstance(kernel, dict):
            return given | {"kernel": {"preset": "paper"} | kernel}
        return given
