import numpy as np
import pandas as pd
import pytest
from scipy import stats

from smc2mpi import InputError
from smc2mpi.univariate import bootstrap_filter, csmc, pmmh
from tests.support.grid import smooth
from tests.support.plain import Series

Y = np.array([0.4, -1.9, 0.0, 3.5, -0.8, 0.1])
PHI, INITIAL_VARIANCE = 0.4, 1.5


def quadrature(y=Y, Phi=PHI):
    return smooth(Series(y, np.ones(len(y)), Phi, INITIAL_VARIANCE))


def assert_mean(values, expected):
    """Within Monte Carlo error, which the means of 100 batches give."""
    batches = values.reshape(100, -1, *values.shape[1:]).mean(1)
    assert (np.abs(batches.mean(0) - expected) < 4.5 * stats.sem(batches)).all()


def flat(Phi):
    return 0.0


def test_the_likelihood_estimate_is_unbiased_with_few_particles():
    estimates = [
        bootstrap_filter(Y, PHI, particles=10, initial_variance=INITIAL_VARIANCE, seed=seed)[0]
        for seed in range(2000)
    ]
    assert_mean(np.exp(estimates), np.exp(quadrature().log_likelihood))


def test_the_weighted_particles_have_the_filtering_means():
    runs = [
        bootstrap_filter(Y, PHI, particles=5000, initial_variance=INITIAL_VARIANCE, seed=seed)
        for seed in range(100)
    ]
    means = np.array([(run.states * run.weights).sum(1) for run in runs])
    assert_mean(means, [quadrature(Y[: t + 1]).means[-1] for t in range(len(Y))])


@pytest.mark.parametrize("y", [Y, Y[:1]], ids=["six dates", "one date"])
@pytest.mark.parametrize(("particles", "sampling"), [(2, True), (5, True), (5, False)])
def test_csmc_has_the_smoothing_moments(y, particles, sampling):
    options = {"backward_sampling": sampling, "initial_variance": INITIAL_VARIANCE}
    paths = csmc(y, PHI, draws=20500, particles=particles, **options)[500:]
    assert_mean(paths, quadrature(y).means)
    assert_mean(paths**2, quadrature(y).squares)


def test_backward_sampling_renews_the_early_states_that_tracing_keeps():
    y, start = np.random.default_rng(0).normal(size=200), np.zeros(200)
    sampled, traced = (
        csmc(y, 0.05, draws=50, start=start, particles=5, backward_sampling=sampling)
        for sampling in (True, False)
    )
    assert len(np.unique(sampled[:, 0])) > 10
    assert (traced[:, 0] == 0).all()
    assert (start == 0).all()


def test_pmmh_has_the_posterior_of_Phi():
    y, prior = np.where(Y == 0, 0.05, Y), stats.invgamma(4, scale=1)
    logs = np.linspace(np.log(0.02), np.log(20), 25)
    likelihoods = np.exp([quadrature(y, Phi).log_likelihood for Phi in np.exp(logs)])
    weights = likelihoods * prior.pdf(np.exp(logs)) * np.exp(logs)
    options = {"draws": 40500, "step": 1.0, "particles": 5, "initial_variance": INITIAL_VARIANCE}
    chain = pmmh(y, lambda Phi: -5 * np.log(Phi) - 1 / Phi, 0.3, **options)
    for power in 1, 2:
        assert_mean(np.log(chain.Phi[500:]) ** power, np.average(logs**power, weights=weights))
    moved = np.diff(chain.Phi, prepend=0.3) != 0
    assert chain.acceptance_rate == moved.mean()
    assert (np.diff(chain.log_likelihood)[~moved[1:]] == 0).all()


def test_pmmh_stays_where_the_prior_is_even_with_a_wild_step():
    chain = pmmh(Y, stats.uniform(0.1, 0.5).logpdf, 0.3, draws=100, step=1000)
    assert ((chain.Phi > 0.1) & (chain.Phi < 0.6)).all()


@pytest.mark.parametrize(
    "draw",
    [
        lambda y, seed: bootstrap_filter(y, PHI, seed=seed).states,
        lambda y, seed: csmc(y, PHI, draws=5, seed=seed),
        lambda y, seed: pmmh(y, flat, PHI, draws=5, seed=seed).log_likelihood,
    ],
)
def test_the_seed_fixes_the_draws_for_any_kind_of_series(draw):
    assert np.array_equal(draw([1, -2, 3], 1), draw(pd.Series([1.0, -2.0, 3.0], [7, 8, 9]), 1))
    assert not np.array_equal(draw([1, -2, 3], 1), draw([1, -2, 3], 2))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bootstrap_filter([], PHI), "shape"),
        (lambda: bootstrap_filter(np.ones((3, 2)), PHI), r"shape \(3, 2\)"),
        (lambda: bootstrap_filter([1.0, np.nan], PHI), r"y\[1\] is nan"),
        (lambda: bootstrap_filter(["a"], PHI), "real numbers"),
        (lambda: bootstrap_filter([1j], PHI), "real numbers"),
        (lambda: bootstrap_filter(Y, 0), "Phi must be a positive"),
        (lambda: bootstrap_filter(Y, PHI, initial_variance=np.nan), "initial_variance"),
        (lambda: bootstrap_filter(Y, PHI, particles=2.5), "particles"),
        (lambda: bootstrap_filter(Y, PHI, seed=-1), "seed"),
        (lambda: bootstrap_filter([1.0, 1e200], PHI), "weight zero"),
        (lambda: csmc([1.0, 1e200], PHI), "weight zero"),
        (lambda: csmc(Y, PHI, particles=1), "particles must be a whole number, 2 or more"),
        (lambda: csmc(Y, PHI, start=[0.0]), "start has 1 values and y has 6"),
        (lambda: csmc(Y, PHI, draws=0), "draws"),
        (lambda: pmmh(Y, flat, PHI, step=-1), "step"),
        (lambda: pmmh(Y, stats.invgamma(3), PHI), "must be a function"),
        (lambda: pmmh(Y, lambda Phi: np.nan, PHI), "is nan"),
        (lambda: pmmh(Y, stats.uniform(1, 2).logpdf, PHI), "no density"),
    ],
)
def test_bad_input_is_refused_by_name(call, message):
    with pytest.raises(InputError, match=message):
        call()
