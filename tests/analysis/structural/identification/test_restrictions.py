import numpy as np
import pytest
from scipy import linalg, stats

from smc2mpi.analysis.structural.identification import rotations
from smc2mpi.analysis.structural.identification.findings import Findings
from smc2mpi.analysis.structural.identification.identify import identify
from smc2mpi.analysis.structural.responses import impulse_responses
from smc2mpi.errors import InputError
from tests.analysis.known_models import (
    covariance,
    errors_of,
    fixed_draws,
    make_table,
    process,
    random_draws,
    repeated,
    slopes,
)
from tests.support.monte_carlo import assert_agree, assert_means, average

TABLE = make_table()
ANGLES = (np.arange(20_000) + 0.5) * 2 * np.pi / 20_000


def mean_impacts(shocks, draws, table=TABLE, repeats=40, **keys):
    """Independent estimates (repeats, K, shocks)."""
    scheme = {"shocks": shocks, **keys}
    found = (identify(scheme, draws, table, seed=seed) for seed in range(repeats))
    return np.array([one.on_impact.mean(axis=0) for one in found])


def test_signs_agree_with_a_plain_sampler_that_favours_the_draws_with_more_room():
    models, kept = random_draws(TABLE, 2, 4), []
    models.particles["Pi"][:, 2, 3] = -0.6  # so that cumulating y2 changes its sign
    shocks = {
        "a": {"horizons": 2, "positive": "y0", "negative": "y1"},
        "b": {"horizons": [1], "positive": ["y1", "y2"], "cumulative": "y2"},
    }
    Q = stats.ortho_group.rvs(3, 20_000, random_state=0).reshape(4, -1, 1, 3, 3)
    for s in range(4):
        R = process(models, s).orth_ma_rep(1) @ Q[s]
        holds = (R[:, :, 0, 0] > 0).all(1) & (R[:, :, 1, 0] < 0).all(1) & (R[:, 1, 1, 1] > 0)
        kept.append(R[holds & (R[:, :, 2, 1].sum(axis=1) > 0), 0, :, :2])
    assert max(map(len, kept)) > 2 * min(map(len, kept))
    ours = mean_impacts(shocks, repeated(models, 100))
    assert_agree(average(ours), average(np.concatenate(kept)), within=0.7)
    rate = identify({"shocks": shocks}, repeated(models, 1000), TABLE).findings["acceptance_rate"]
    plain = sum(map(len, kept))  # which does not turn either shock round
    assert abs(rate / (4 * plain / 20_000) - 1) < 5 * np.sqrt(1 / plain + 1 / 4000)


def test_the_weights_of_zeros_are_the_papers_by_numerical_derivatives(monkeypatch):
    K, p, table = 4, 2, make_table(4)
    draws, seen = random_draws(table, p, 6), []
    monkeypatch.setattr(Findings, "add_sampling", lambda _, accepted, tries: seen.append(accepted))
    shocks = {
        "a": {"zero": "y0", "long_run_zero": "y1", "positive": "y2"},
        "b": {"long_run_zero": "y3", "positive": "y0"},
    }
    found = identify({"shocks": shocks, "zero_weights": "published"}, draws, table)
    assert "depends on the series' units" in found.findings["notes"][-1]
    rng = np.random.default_rng(0)
    fillers = [rng.normal(size=(K - j - z, K)) for j, z in enumerate([2, 1, 0, 0])]

    def unpack(x):
        impact = np.linalg.inv(x[: K * K].reshape(K, K))
        lags = impact @ x[K * K :].reshape(p, K, K)
        return impact, lags, np.linalg.solve(np.eye(K) - lags.sum(axis=0), impact)

    def zeros(x):
        impact, _, far = unpack(x)
        return np.array([impact[0, 0], far[1, 0], far[3, 1]])

    def as_sampled(x):
        impact, lags, far = unpack(x)
        Q = np.linalg.solve(np.linalg.cholesky(impact @ impact.T), impact)
        rows = [[Q @ impact[0], Q @ far[1]], [Q @ far[3]], [], []]
        parts = [lags.ravel(), (impact @ impact.T).ravel()]
        for j in range(K):
            basis, R = np.linalg.qr(np.array([*Q.T[:j], *rows[j], *fillers[j]]).T)
            parts.append((Q[:, j] @ (basis * np.sign(np.diag(R))))[-len(fillers[j]) :])
        return np.concatenate(parts)

    def derivative(f, x):
        return np.array([f(x + step) - f(x - step) for step in 1e-6 * np.eye(len(x))]).T / 2e-6

    expected = []
    for s, Q in zip(seen[0].draw_numbers, seen[0].Q, strict=True):
        whole = np.hstack([Q, linalg.null_space(Q.T)])
        G = np.linalg.inv(np.linalg.cholesky(covariance(draws, s)) @ whole)
        x = np.concatenate([G.ravel(), (G @ slopes(draws, s)).ravel()])
        along = derivative(as_sampled, x) @ linalg.null_space(derivative(zeros, x))
        volume = np.log(linalg.svdvals(along)).sum()
        expected.append(-(2 * K + K * p + 1) * np.linalg.slogdet(G)[1] - volume)
    assert np.ptp(expected) > 0.5
    assert np.ptp(seen[0].log_weights - expected) < 1e-4


@pytest.mark.parametrize(("keys", "power"), [({}, 0), ({"zero_weights": "published"}, 1)])
def test_draws_under_one_zero_follow_its_weights(keys, power):
    """The zero leaves a circle, on which the published weight is the length of the impact."""
    draws = fixed_draws(TABLE, 1, 500)
    impacts = np.linalg.cholesky(covariance(draws, 0))[:, 1:] @ [np.cos(ANGLES), np.sin(ANGLES)]
    weights = np.linalg.norm(impacts, axis=0) ** power * (impacts[2] > 0)
    ours = mean_impacts({"a": {"zero": "y0", "positive": "y2"}}, draws, **keys)[..., 0]
    assert np.abs(ours[:, 0]).max() < 1e-12
    assert_means(ours[:, 1:], (impacts @ weights)[1:] / weights.sum(), within=0.1)


def test_under_zeros_no_draw_depends_on_the_units():
    draws = random_draws(TABLE, 1, 200)
    units = np.array([1, 100, 0.01])
    Pi = draws.particles["Pi"] * units[:, None] / np.r_[1, units]
    rescaled = draws.particles.but(
        A=draws.A * units[:, None] / units,
        Pi=Pi,
        log_lambda=draws.particles["log_lambda"] + 2 * np.log(units)[:, None],
    )
    shocks = {
        "a": {"zero": "y0", "positive": ["y1", "y2"]},
        "b": {"long_run_zero": "y1", "positive": "y0"},
    }
    found = identify({"shocks": shocks}, draws, TABLE)
    other = identify({"shocks": shocks}, draws._replace(particles=rescaled), TABLE)
    np.testing.assert_allclose(other.on_impact / units[:, None], found.on_impact, atol=1e-7)
    assert np.abs(found.on_impact[:, 0, 0]).max() < 1e-10
    assert (found.on_impact[:, 1:, 0] > 0).all() and (found.on_impact[:, 0, 1] > 0).all()


def test_zeros_leave_the_posterior_of_the_volatilities_as_it_is():
    draws = random_draws(TABLE, 1, 50)
    found = identify({"shocks": {"a": {"zero": "y0", "positive": "y2"}}}, draws, TABLE)
    np.testing.assert_array_equal(found.draws.log_lambda, draws.log_lambda)


def test_the_order_of_shocks_with_equally_many_zeros_does_not_count():
    draws = fixed_draws(TABLE, 1, 500)
    draws.A[:] = np.eye(3) + 0.1 * np.tri(
        3, k=-1
    )  # The first shock drawn then has all the freedom.
    a = {"zero": "y0", "positive": "y2"}
    b = {"zero": "y1", "positive": "y2"}
    a_first = mean_impacts({"a": a, "b": b}, draws)[:, 2]
    b_first = mean_impacts({"b": b, "a": a}, draws)[:, 2, ::-1]
    assert_agree(average(a_first), average(b_first), within=0.05)


def test_zeros_that_leave_no_choice_give_cholesky_and_blanchard_quah_draw_by_draw():
    draws = random_draws(TABLE, 2, 7)
    for key in ("", "long_run_"):
        shocks = {
            name: {f"{key}positive": name, f"{key}zero": TABLE.names[:k]}
            for k, name in enumerate(TABLE.names)
        }
        found = identify({"shocks": shocks, "date": "2020-06"}, draws, TABLE)
        for s, impact in enumerate(found.on_impact):
            total = process(draws, s).long_run_effects() if key else np.eye(3)
            root = np.linalg.cholesky(total @ covariance(draws, s, -7) @ total.T)
            np.testing.assert_allclose(total @ impact, root, atol=1e-10)


def test_narrative_restrictions_agree_with_quadrature():
    table = make_table(2)
    draws = fixed_draws(table, 1, 60)
    root, u = np.linalg.cholesky(covariance(draws, 0)), errors_of(table, draws, 0)
    q = np.array([[np.cos(ANGLES), np.sin(ANGLES)], [-np.sin(ANGLES), np.cos(ANGLES)]])
    impacts, shocks = root @ q, np.linalg.solve(root, u.T).T @ q  # by shock, then angle last
    parts = np.abs(impacts[:, 1] * shocks[:, -1])
    holds = (shocks[0, -1] > 0) & (parts[0] > parts[1]) & (shocks[0, -3] < 0)
    weights = holds / np.arctan(np.abs(impacts[0, 1] / impacts[1, 1]))
    episodes = [
        {"date": "2020-12", "sign": "positive", "dominates": "y1"},
        {"date": "2020-10", "sign": "negative"},
    ]
    ours = mean_impacts({"a": {"narrative": episodes}}, draws, table)[..., 0]
    assert_means(ours, impacts[0] @ weights / weights.sum(), within=0.3)


@pytest.mark.parametrize(("key", "size"), [("positive", 1), ("negative", -1)])
def test_a_unit_scales_each_draw_and_keeps_its_signs(key, size):
    draws = random_draws(TABLE, 2, 50)
    shock = {"positive": ["y0"], "negative": ["y2"], "unit": "y1"}
    shock[key].append("y1")
    found = identify({"shocks": {"a": shock}}, draws, TABLE)
    impacts = impulse_responses(draws, TABLE, identified=found, as_draws=True)[:, 0, :, 0].values
    np.testing.assert_allclose(impacts[:, 1], size)
    assert (impacts[:, 0] > 0).all() and (impacts[:, 2] < 0).all()
    assert "effective sample size of only" in found.findings["warnings"][0]


def test_restrictions_that_cannot_be_met_name_the_obstacle(monkeypatch):
    monkeypatch.setattr(rotations, "_WORK_BEFORE_GIVING_UP", 1e5)
    draws = fixed_draws(TABLE, 1, 100)
    draws.particles["Pi"][:, :, 1:] = -0.5 * np.eye(3)
    with pytest.raises(InputError, match="past 'y1' positive at horizon 1, for 'a'"):
        identify({"shocks": {"a": {"horizons": 2, "positive": "y1"}}}, draws, TABLE)


def test_shocks_in_random_order_that_exclude_each_other_name_the_obstacle(monkeypatch):
    monkeypatch.setattr(rotations, "_WORK_BEFORE_GIVING_UP", 1e5)
    draws = fixed_draws(TABLE, 1, 100)
    draws.A[:] = np.eye(3)
    shock = {"zero": "y0", "positive": ["y1", "y2"]}
    with pytest.raises(InputError, match="past 'y2' positive at horizon 0, for 'b'"):
        identify({"shocks": {"a": shock, "b": shock}}, draws, TABLE)


def test_long_run_restrictions_on_explosive_draws_are_warned_about():
    draws = random_draws(TABLE, 1, 4)
    draws.particles["Pi"][0, :, 1:] = 1.1 * np.eye(3)
    found = identify({"shocks": {"a": {"long_run_positive": "y0"}}}, draws, TABLE)
    assert "25% of the draws are explosive" in found.findings["warnings"][0]
