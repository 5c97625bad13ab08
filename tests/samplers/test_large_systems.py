"""The iterative draw and anticipation, on small models whose answers are known."""

import numpy as np
import pytest

import smc2mpi
from smc2mpi.job.load import load_jobs
from smc2mpi.kernels.base.random import derive_key
from smc2mpi.kernels.mean import conjugate_gradient, preconditioner
from smc2mpi.model.sweep import PLAIN
from smc2mpi.model.volatility.filters import Filters
from smc2mpi.runner.prepare import prepare_run
from smc2mpi.samplers import guides
from smc2mpi.samplers.anticipation import Anticipation
from smc2mpi.samplers.gibbs import Gibbs
from smc2mpi.samplers.latent_cells import LatentCellSteps
from smc2mpi.samplers.population import MOVING
from tests.runner.test_evidence import SERIES, exact
from tests.runner.test_gaps import FAMILY, TABLES
from tests.samplers import test_geweke as geweke
from tests.support import joint, small_models, tiny_job
from tests.support.monte_carlo import assert_agree, average
from tests.support.runs import replicate

ALWAYS = {"kernel.solver": "iterative", "smc.anticipate": "always"}


def packed(W):
    side = preconditioner.padded(len(W))
    return np.pad(W, (0, side - len(W))).ravel()[preconditioner.packing(len(W))].astype(np.float32)


@pytest.mark.parametrize("size", [1, 4, 7, 8, 13, 41])
def test_a_packed_factor_multiplies_as_its_matrix(size):
    rng = np.random.default_rng(size)
    W, vector = np.tril(rng.normal(size=(size, size))).astype(np.float32), rng.normal(size=size)
    ours = preconditioner.covariance_times(packed(W), vector, preconditioner.padded(size))
    np.testing.assert_allclose(ours, W.T @ (W @ vector), rtol=1e-10, atol=1e-10)


@pytest.mark.parametrize(
    ("model", "tolerance", "steps", "accepted"),
    [
        pytest.param("tuned", conjugate_gradient.TOLERANCE, 30, (0.8, 1.0), id="usual"),
        pytest.param("tuned", 5.0, 30, (0.05, 0.7), id="rough"),
        pytest.param("sums", 0.3, 3, (0.5, 1.0), id="often direct, over-relaxed"),
        pytest.param("sums", 5.0, 30, (0.05, 0.8), id="rough, over-relaxed"),
        pytest.param("external, steady state, learned", 1.0, 30, (0.3, 0.95), id="restricted"),
        pytest.param("all, outliers", 1.0, 30, (0.3, 0.9), marks=pytest.mark.long),
        pytest.param("all, student, full", 1.0, 30, (0.3, 0.9), marks=pytest.mark.long),
    ],
)
def test_iterative_sweeps_keep_the_joint_distribution_under_a_poor_guide(
    model, tolerance, steps, accepted
):
    last_date = "tempered whole" if "full" in model else "tempered"
    prior, exponents, sweeps = geweke.prior_of(model), geweke.exponents_of(last_date), 20
    rng = np.random.default_rng(1)
    draws = geweke.exact_draws(prior, exponents, 2000, rng)
    observations, start, gaps = geweke.all_latent(prior, draws, exponents)
    K, size = draws.Pi.shape[1:]
    factors = [0.3 * np.eye(size) + np.tril(rng.normal(0, 0.03, (size, size))) for _ in range(K)]
    centres = np.zeros(size)
    if prior.job.prior.steady_state:
        centres[-K * geweke.LAGS :] = np.tile(rng.normal(size=K), geweke.LAGS)
    for W, is_restricted in zip(factors, prior.model.mean.prior.is_restricted, strict=False):
        W[is_restricted] = W[:, is_restricted] = 0.0
    guide = conjugate_gradient.Guide(
        rng.normal(0, 0.1, (K, size)), np.array([packed(W) for W in factors]), centres
    )
    chains, tuning = np.arange(len(draws.A)), MOVING if model == "sums" else PLAIN
    gibbs = Gibbs(observations, prior.model, prior.job.kernel, start, chains, guide, tuning)
    gibbs.solver, total = gibbs.solver._replace(tolerance=tolerance, most_steps=steps), 0
    for sweep in range(sweeps):
        gibbs.sweep(derive_key(1, sweep))
        draws.y[:, gaps] = gibbs.state["latent"]
        total += geweke.statistics(prior, gibbs.state | {"y": draws.y}, exponents)
    assert_agree(average(total / sweeps), geweke.expected(model, last_date))
    assert accepted[0] < gibbs.solver.tally[1] / gibbs.solver.tally[0] < accepted[1]


def large_target(changes=None):
    job = {"model.lags": 5, "smc.train_end": "1990-01", "prior.sum_of_coefficients": 0.5}
    data = smc2mpi.simulate(series=8, lags=2, dates=300) + 50
    return prepare_run(load_jobs(job | (changes or {}))[""], data).target()


def test_with_the_pilots_guide_a_few_steps_suffice():
    job, sample, model, *_ = target = large_target()
    observations, chain = sample.up_to(sample.steps), np.arange(1)
    start, guide = (
        model.start(sample, sample.dates, chain, 1),
        guides.pilot_guide(target, observations),
    )
    gibbs = Gibbs(observations, model, job.kernel, start, chain, guide)
    for sweep in range(100):
        gibbs.sweep(sweep)
    proposed, accepted, steps = gibbs.solver.tally
    assert accepted > 0.9 * proposed
    assert steps < 6 * proposed


@pytest.mark.parametrize(
    ("changes", "chosen"),
    [
        ({}, (True, True)),
        ({"model.lags": 1}, (False, True)),
        ({"model.lags": 1, "data.series": ["y1", "y2"]}, (False, False)),
        ({"model.lags": 1} | ALWAYS, (True, True)),
        ({"kernel.preset": "paper"}, (False, True)),
        ({"smc.algorithm": "paper"}, (False, False)),
    ],
)
def test_the_size_chooses_and_the_papers_settings_stay_the_papers(changes, chosen):
    target = large_target(changes)
    assert (
        guides.uses_iterative_draw(target.model, target.job.kernel),
        guides.uses_anticipation(target, 300),
    ) == chosen
    assert guides.uses_anticipation(target, 50_000) == (changes.get("smc.anticipate") == "always")


@pytest.mark.parametrize("volatility", ["stochastic", "constant"])
@pytest.mark.parametrize("series", ["calm", pytest.param("outlier", marks=pytest.mark.long)])
def test_anticipated_evidence_is_that_of_quadrature(volatility, series, monkeypatch):
    undone = []
    attempt = Anticipation.attempt

    def attempt_and_count(*given):
        made = attempt(*given)
        return made._replace(undo=lambda: undone.append(made.undo()))

    monkeypatch.setattr(Anticipation, "attempt", attempt_and_count)
    changes = ALWAYS | {"model.volatility": volatility, "smc.chains": 16, "smc.look_back": 2}
    changes |= {"smc.ess_threshold": 0.8, "smc.chain_length": 60}
    runs = replicate(small_models.job(1, changes), small_models.frame(SERIES[series]), 30)
    assert series == "calm" or len(undone) >= 15
    assert_agree(runs.pooled(), exact(volatility, series), within=0.1 if series == "calm" else 0.4)


@pytest.mark.long
@pytest.mark.parametrize("model", ["paper", *FAMILY])
def test_anticipated_evidence_is_that_of_importance_sampling_with_gaps(model):
    # Chains this short cannot mend wrong weights. A wide prior makes the steps long.
    changes, values = FAMILY.get(model, {}) | {"prior.rho1": 0.3}, TABLES["gaps"]
    expected = joint.Posterior(small_models.prior(2, changes), values, 600_000).log_evidence()
    sizes = {"smc.chains": 400, "smc.chain_length": 3, "smc.look_back": 2, "smc.ess_threshold": 0.7}
    runs = replicate(small_models.job(2, changes | sizes | ALWAYS), small_models.frame(values), 24)
    assert_agree(runs.pooled(), expected, within=0.3)


@pytest.mark.parametrize("steps", [Anticipation, LatentCellSteps])
@pytest.mark.parametrize("model", ["triangular", "full"])
def test_the_filters_are_given_the_residuals_of_the_shifted_coefficients(model, steps, monkeypatch):
    attempt = steps.attempt
    extend = Filters.extend
    given = {}
    dates = set()

    def note_and_extend(filters, k, recent, key):
        given[k] = recent.copy()
        return extend(filters, k, recent, key)

    def attempt_and_compare(self, date, *others):
        given.clear()
        made = attempt(self, date, *others)
        sample = self._population._sample
        afresh = sample.up_to((date + 1) * sample.K).residuals(
            self._population.particles.coefficients
        )
        for k, recent in given.items():
            np.testing.assert_allclose(recent, afresh[:, k, -recent.shape[1] :], atol=1e-8)
            dates.add(date)
        return made

    monkeypatch.setattr(steps, "attempt", attempt_and_compare)
    monkeypatch.setattr(Filters, "extend", note_and_extend)
    values = np.random.default_rng(1).normal(size=(16, 2))
    values[[7, 9], 0] = values[11, 1] = np.nan
    keys = FAMILY[model] | ALWAYS | {"smc.ess_threshold": 0.9, "smc.ess_collapse": 0.7}
    replicate(small_models.job(2, keys), small_models.frame(values), 1)
    assert len(dates) >= 3


def test_anticipation_lowers_the_error_and_the_number_of_moves():
    job = {"model.lags": 4, "smc.train_end": "1977-12", "smc.chains": 4, "smc.chain_length": 100}
    job |= {"smc.inner_particles": 30, "smc.burn_in": 50, "prior.rho1": 0.5}
    data = smc2mpi.simulate(series=5, lags=1, dates=108)
    plain, ours = (replicate(job | {"smc.anticipate": c}, data, 1) for c in ("never", "always"))
    assert ours.moves.sum() < plain.moves.sum()
    assert ours.std_error[0, -1] < plain.std_error[0, -1]


def test_no_forecast_looks_ahead(tmp_path):
    job, keys = tiny_job.file("job.toml"), ALWAYS
    data = smc2mpi.check(job).data
    other = data.copy()
    other.iloc[35:] += 1.0
    ours, theirs = (
        smc2mpi.run(job, tmp_path / str(i), data=d, overrides=keys, quiet=True).predictive
        for i, d in enumerate((data, other))
    )
    before = ours["origin"] <= str(data.index[34])
    assert before.any()
    assert ours[before].equals(theirs[before])
    assert not ours[~before].equals(theirs[~before])


def test_learned_shrinkage_does_not_collapse_at_the_start():
    job, sample, model, *_ = large_target({"prior.shrinkage": "learned"})
    chains = np.arange(16)
    start = model.start(sample, sample.dates, chains, 1)
    gibbs = Gibbs(sample.up_to(sample.steps), model, job.kernel, start, chains)
    gibbs.sweep(1)
    assert gibbs.state["cross_shrinkage"].min() > 1e-5
