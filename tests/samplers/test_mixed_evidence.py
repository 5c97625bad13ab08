"""The evidence of quarters and of levels around gaps, against a Kalman filter."""

from functools import cache

import numpy as np
import pytest

from smc2mpi.data.dates.calendar import Calendar
from smc2mpi.data.table import Table
from smc2mpi.record.problem import RunProblem
from smc2mpi.samplers import latent_cells
from smc2mpi.samplers.population import Population
from tests.support import mixed, small_models
from tests.support.mixed import Quarterly
from tests.support.monte_carlo import assert_agree
from tests.support.runs import replicate_problem
from tests.support.small_models import FULL, LEARNED, OUTLIERS, REVERTING, STUDENT

NAN = np.nan
LAGS = 2
SEEDS = 32
MONTHS = [0.5, 0.1, 1.1, 0.4, NAN, -1.0, -0.6, 0.9, 1.2, -0.7, 0.4]
QUARTERS = [0.2, NAN, NAN, 0.4, NAN, NAN, -0.2, NAN, NAN, 0.3, NAN]
NARROW = {  # enough for importance sampling from the prior
    "model.lags": LAGS,
    "prior.rho3": 1.0,
    "prior.intercept_variance": 0.15,
    "prior.a_variance": 0.3,
    "prior.phi_scale": 0.6,
    "prior.initial_variance": 0.4,
}
MODELS = {
    "constant": {"model.volatility": "constant"},
    "stochastic": {},
    "student": STUDENT,
    "outliers": OUTLIERS | REVERTING | LEARNED,
    "full": FULL | STUDENT | {"prior.impact_shrinkage_mean": 0.6},
}
SIZES = {"smc.chains": 32, "smc.chain_length": 12, "smc.look_back": 2}
TEMPERED = {"smc.ess_threshold": 0.75, "smc.ess_collapse": 0.75}
ANTICIPATED = {"kernel.solver": "iterative", "smc.anticipate": "always"}


def prior_of(model, changes=None):
    return small_models.prior(2, NARROW | MODELS[model] | SIZES | (changes or {}))


def values_of(quarterly):
    return np.column_stack([MONTHS, QUARTERS] if quarterly.series else [QUARTERS, MONTHS])


@cache
def exact(model, quarterly):
    return mixed.posterior(prior_of(model), quarterly, values_of(quarterly))


def runs_of(model, quarterly, changes=None, training_dates=0):
    prior = prior_of(model, changes)
    table = quarterly.table(values_of(quarterly))
    return replicate_problem(RunProblem(prior.job, table, prior.calibration, training_dates), SEEDS)


def long(*values):
    return pytest.param(*values, marks=pytest.mark.long)


CASES = [
    ("constant", Quarterly(1)),
    ("student", Quarterly(0)),
    long("outliers", Quarterly(1, "none")),
    long("full", Quarterly(0)),
]


@pytest.mark.parametrize(
    ("model", "quarterly"),
    [
        *CASES,
        long("stochastic", Quarterly(1, "diff", "last")),
        long("constant", Quarterly(0, "none", "last")),
    ],
    ids=str,
)
def test_the_evidence_from_the_prior_is_the_density_of_what_was_published(model, quarterly):
    runs = runs_of(model, quarterly)
    assert runs.moves.sum(axis=1).min() >= 1
    assert_agree(runs.pooled(), exact(model, quarterly).log_evidence(), within=0.3)


@pytest.mark.parametrize(("model", "quarterly"), CASES, ids=str)
def test_quarters_that_are_tempered_in_have_the_same_evidence(model, quarterly, monkeypatch):
    start = Population.start_tempered_gaps
    tempered_quarters = []

    def start_and_note(population, date, equations, key):
        if (LAGS + date) % 3 == 0 and quarterly.series in equations:
            tempered_quarters.append(date)
        start(population, date, equations, key)

    monkeypatch.setattr(Population, "start_tempered_gaps", start_and_note)
    runs = runs_of(model, quarterly, TEMPERED)
    assert len(tempered_quarters) >= SEEDS
    assert_agree(runs.pooled(), exact(model, quarterly).log_evidence(), within=0.3)


@pytest.mark.long
@pytest.mark.parametrize("model", ["student", "full"])
def test_anticipation_leaves_the_evidence_as_it_is(model):
    runs = runs_of(model, Quarterly(0), ANTICIPATED)
    assert_agree(runs.pooled(), exact(model, Quarterly(0)).log_evidence(), within=0.3)


@pytest.mark.long
def test_a_monthly_series_whose_shocks_are_absorbed_leaves_the_evidence_as_it_is(monkeypatch):
    monkeypatch.setattr(latent_cells, "_ABSORBED_SHARE", 0.0)
    runs = runs_of("student", Quarterly(0))
    assert_agree(runs.pooled(), exact("student", Quarterly(0)).log_evidence(), within=0.3)


@pytest.mark.long
def test_a_training_sample_may_end_within_a_quarter():
    runs = runs_of("student", Quarterly(0), {"smc.burn_in": 60}, training_dates=3)
    assert_agree(runs.pooled(), exact("student", Quarterly(0)).log_evidence(3), within=0.3)


@pytest.mark.parametrize(
    ("model", "order", "changes"),
    [("constant", 2, {}), long("stochastic", 1, {}), long("stochastic", 2, TEMPERED)],
    ids=["second differences", "first differences", "tempered"],
)
def test_the_evidence_of_a_differenced_series_with_gaps_is_that_of_its_levels(
    model, order, changes
):
    # The levels are 0 before row 0, so each is a repeated sum of the differences.
    differences = np.array([0.4, -0.8, 0.6, 1.3, -0.2, -1.0, 0.5, 1.1, -0.7, 0.2, 0.9])
    summing = np.linalg.matrix_power(np.tri(len(differences)), order)
    own_levels = summing @ differences
    own_levels[[3, 5, 6]] = NAN
    levels = np.pad(np.column_stack([own_levels, MONTHS]), [(mixed.EARLIER_LEVELS, 0), (0, 0)])
    values = np.column_stack([np.diff(levels[:, 0], order)[-len(MONTHS) :], MONTHS])

    readings = []
    for row in range(LAGS, len(values)):
        if not np.isnan(own_levels[row]):
            loadings = np.column_stack([summing[row], np.zeros(len(values))])
            readings.append(mixed.Reading(row, loadings, own_levels[row]))
        if not np.isnan(MONTHS[row]):
            readings.append(mixed.cell_reading(values, row, 1))
    prior = prior_of(model, changes)
    expected = mixed.Posterior(prior, values[:LAGS], len(values), readings).log_evidence()

    calendar = Calendar("monthly", mixed.MARCH_2000, len(values))
    transforms = ("diff" if order == 1 else "diff2", "none")
    table = Table(values, ("a", "b"), calendar, transforms, (1.0, 1.0), levels)
    runs = replicate_problem(RunProblem(prior.job, table, prior.calibration, 0), SEEDS)
    assert_agree(runs.pooled(), expected, within=0.3)
