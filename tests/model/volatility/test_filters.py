"""The inner filters against quadrature, and their traced paths against their clouds."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from smc2mpi.job.settings import SmcSettings
from smc2mpi.kernels.base.random import derive_key
from smc2mpi.kernels.base.simd import LANES, in_lanes
from smc2mpi.kernels.filters.bootstrap import make_bank
from smc2mpi.kernels.shocks.scale_mixture import GaussianDensity
from smc2mpi.model.particles import Particles
from smc2mpi.model.sample import Sample
from smc2mpi.model.volatility.likelihood import Transition
from smc2mpi.model.volatility.series_filters import SeriesFilters
from tests.support import grid, small_models
from tests.support.monte_carlo import assert_means
from tests.support.plain import Series

CALM = np.array([0.4, -1.3, 0.1, 2.5, -0.7, 1.2, 0.2, -0.9, 1.5, 0.6, -2.0, 0.3])
OUTLIER = np.where(np.arange(12) == 3, 40.0, CALM)
PHI, INITIAL_VARIANCE, COUNT = 0.3, 2.31, 20_005  # The last group of lanes is not full.


def series_up_to(residuals, seen, exponent=0.0):
    exponents = np.array([1.0] * seen + [exponent] * (exponent > 0))
    return Series(residuals[: len(exponents)], exponents, PHI, INITIAL_VARIANCE)


def restarted(residuals, position, **settings):
    """Filters of one series with Π = 0, from exact draws of the paths given `position`."""
    series, paths = series_up_to(residuals, *position), np.empty((COUNT, 0))
    if len(series.residuals):
        paths = grid.draw_paths(series, COUNT, np.random.default_rng(1))
    ones = np.ones((COUNT, 1, 1))
    particles = Particles(
        A=ones,
        Pi=np.zeros((COUNT, 1, 2)),
        Phi=PHI * ones[:, 0],
        log_lambda=paths[:, None].astype("f4"),
        latent=ones[:, 0, :0],
    )
    model = small_models.prior(1, {"prior.initial_variance": INITIAL_VARIANCE}).model
    filters = model.volatility.likelihood(np.arange(COUNT), model.shocks, SmcSettings(**settings))
    filters.restart(particles, Sample(np.append(0, residuals)[:, None], 1).up_to(*position), 1)
    return filters


def assimilate(filters, residuals, seen, exponent=0.0):
    """The log likelihood estimates of the rest of `residuals`."""
    total = 0
    for t in range(seen, len(residuals)):
        if exponent == 0:
            filters.predict(0, derive_key(t, "predict"))
        filters.observe(0, np.full(COUNT, residuals[t]), exponent)
        total += filters.log_increments(0, 1.0)
        filters.absorb(0, 1.0, derive_key(t, "absorb"))
        exponent = 0
    return total


def assert_properly_weighted(filters, log_weights, exact):
    """Mean weight 1, and paths that have the smoothing moments under the weights."""
    weights, everyone = np.exp(log_weights)[:, None], np.arange(COUNT)
    paths, latest = (
        filters.paths(everyone, len(exact.means), 2)[:, 0],
        filters.latest(0, everyone, 3),
    )
    assert_means(weights, 1, within=0.1)
    assert_means(weights * (paths - exact.means), 0, within=0.1)
    assert_means(weights * (paths**2 - exact.squares), 0)
    assert_means(weights[:, 0] * (latest - exact.means[-1]), 0)


@pytest.mark.parametrize("algorithm", ["tempered", "paper"])  # systematic, multinomial
@pytest.mark.parametrize(
    ("residuals", "particles"),
    [(CALM[:3], 1), (CALM[:6], 3), (CALM, 25), (np.clip(OUTLIER, None, 9), 100)],
    ids=["one particle", "three", "past a pruning", "outlier"],
)
def test_a_filter_from_the_first_date_is_unbiased_and_properly_weighted(
    residuals, particles, algorithm
):
    filters = restarted(residuals, (0,), inner_particles=particles, algorithm=algorithm)
    exact = grid.smooth(series_up_to(residuals, len(residuals)))
    log_weights = assimilate(filters, residuals, 0) - exact.log_likelihood
    assert_properly_weighted(filters, log_weights, exact)


@pytest.mark.parametrize(("look_back", "particles"), [(0, 10), (1, 2), (3, 2), (3, 30), (12, 10)])
@pytest.mark.parametrize(
    ("residuals", "position"),
    [(CALM[:8], (6,)), (CALM[:5], (3, 0.4)), (OUTLIER[:6], (5,)), (OUTLIER[:4], (3, 0.6))],
    ids=["calm", "tempered", "after an outlier", "within an outlier"],
)
def test_restarted_filters_are_properly_weighted(residuals, position, look_back, particles):
    filters = restarted(residuals, position, inner_particles=particles, look_back=look_back)
    start = grid.smooth(series_up_to(residuals, *position))
    assert_properly_weighted(filters, np.zeros(COUNT), start)
    end = grid.smooth(series_up_to(residuals, len(residuals)))
    log_weights = assimilate(filters, residuals, *position)
    assert_properly_weighted(filters, log_weights + start.log_likelihood - end.log_likelihood, end)


def test_looking_back_takes_most_of_the_noise_out_of_the_next_weights():
    without, looking_back = (
        assimilate(restarted(CALM, (10,), inner_particles=100, look_back=dates), CALM, 10).var()
        for dates in (0, 8)
    )
    assert looking_back < without / 4


def test_a_date_that_no_filter_has_reached_follows_the_random_walk():
    filters = restarted(CALM, (4,), inner_particles=5, look_back=2)
    paths, exact = filters.paths(np.arange(COUNT), 5, 2)[:, 0], grid.smooth(series_up_to(CALM, 4))
    step = paths[:, 4] - paths[:, 3]
    assert_means(np.column_stack([step, step**2, step * paths[:, 3]]), [0, PHI, 0])
    assert_means(paths[:, :4], exact.means)


def test_before_the_first_date_the_latest_volatility_has_its_initial_law():
    latest = restarted(CALM, (0,), inner_particles=5).latest(0, np.arange(COUNT), 1)
    assert_means(np.column_stack([latest, latest**2]), [0, INITIAL_VARIANCE])


def series_filters(count, particles, multinomial):
    bank = make_bank(in_lanes(np.arange(count) + 100), particles, multinomial)
    return SeriesFilters(bank), bank


@pytest.mark.parametrize("multinomial", [False, True])
@pytest.mark.parametrize(("first", "look_back"), [(0, 0), (0, 1), (4, 0), (4, 1)])
def test_traced_paths_are_the_actual_ancestry_of_the_clouds(first, look_back, multinomial):
    count, rng = 40, np.random.default_rng(1)
    (filters, bank), paths = series_filters(count, 9, multinomial), rng.normal(size=(count, 5))
    filters.start(paths.astype("f4"), Transition(*rng.uniform(0.1, 1, (4, count))), first)
    filters.open_clouds()
    # Every particle carries its whole past, and is told from the others by its value alone.
    pasts = [np.broadcast_to(in_lanes(x)[:, None], filters.cloud.shape) for x in paths.T[:first]]
    for date in range(first, 30):
        if date < first + look_back:
            filters.look_back(rng.normal(size=(count, 1)), 0.0, (GaussianDensity(1.0),) * 2, date)
        else:
            filters.propagate(derive_key(date, "propagate"))
        pasts.append(filters.cloud.copy())
        bank.log_weights[:] = rng.normal(0, 0.5, bank.log_weights.shape)
        filters.resample(derive_key(date, "resample"))
        parents = (filters.cloud[:, :, None] == pasts[-1][:, None]).argmax(axis=2)
        pasts = [np.take_along_axis(past, parents, axis=1) for past in pasts]

    chosen = np.array([*range(count), 3, 3])
    expected = np.array(pasts)[:, chosen // LANES, filters.draw_slots(chosen, 5), chosen % LANES]
    np.testing.assert_allclose(filters.trace(chosen, 30, 5), expected.T, atol=1e-4)  # float32 sums


def offspring(log_weights, exponent, multinomial, count=LANES):
    """(count, N): the children of each particle in that many resamplings."""
    particles = len(log_weights)
    filters, bank = series_filters(count, particles, multinomial)
    filters.start(np.zeros((count, 1)), Transition(*np.ones((4, count))), 1)
    filters.open_clouds()
    filters.cloud[:], bank.log_weights[:] = (
        np.arange(particles)[:, None],
        exponent * log_weights[:, None],
    )
    filters.resample(derive_key(1, particles))
    parents = filters.genealogy.generations[-1].parents
    np.testing.assert_array_equal(parents, filters.cloud.ravel())
    return (filters.cloud[..., None] == np.arange(particles)).sum(axis=1).reshape(count, particles)


LOG_WEIGHTS = st.lists(
    st.floats(-8, 8, width=32) | st.sampled_from([-1e30, -1000.0, 0.0]), min_size=1, max_size=60
).map(np.array)


@given(LOG_WEIGHTS, st.sampled_from([1.0, 0.3]))
def test_systematic_offspring_are_within_one_of_their_expectation(log_weights, exponent):
    counts = offspring(log_weights, exponent, multinomial=False)
    assert (counts.sum(axis=1) == len(log_weights)).all()
    assert np.abs(counts - len(log_weights) * special.softmax(exponent * log_weights)).max() < 1.001


@given(LOG_WEIGHTS, st.booleans())
def test_a_particle_without_weight_has_no_offspring(log_weights, multinomial):
    counts = offspring(log_weights, 1.0, multinomial)
    assert (counts.sum(axis=1) == len(log_weights)).all()
    assert not counts[:, log_weights < log_weights.max() - 100].any()


@pytest.mark.parametrize("multinomial", [False, True])
def test_offspring_have_the_mean_and_the_variance_of_their_scheme(multinomial):
    log_weights = np.array([0.3, -2.0, 1.1, 0.0, -0.7, 2.2, -1.0])
    counts, mean = (
        offspring(log_weights, 0.6, multinomial, 32_000),
        special.softmax(0.6 * log_weights),
    )
    mean *= len(log_weights)
    variance = mean * (1 - mean / len(log_weights)) if multinomial else mean % 1 * (1 - mean % 1)
    assert_means(counts, mean)
    assert_means((counts - mean) ** 2, variance)
