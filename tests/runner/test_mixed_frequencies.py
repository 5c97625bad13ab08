"""Runs, fits and updates with a quarterly series among months, through the Python interface."""

import numpy as np
import pandas as pd
import pytest

import smc2mpi
from tests.runner.test_update import assert_identical
from tests.samplers.test_mixed_evidence import LAGS, NARROW, values_of
from tests.support import mixed, small_models, tiny_job
from tests.support.mixed import Quarterly
from tests.support.monte_carlo import Estimate, assert_agree
from tests.support.runs import stored_features
from tests.support.small_models import FULL, STUDENT

QUARTERLY = Quarterly(0)
VALUES = values_of(QUARTERLY)  # 2000-03 to 2001-01
LATER = [[np.nan, -0.3], [0.6, 0.8], [np.nan, 0.2], [np.nan, -0.9], [-0.1, 0.3], [np.nan, 0.7]]
LONGER = np.vstack([VALUES, LATER])  # to 2001-07, so that enough quarters remain if one is missing
READING = {
    "data.start": "2000-03",
    "data.series": [{"name": "a", "transform": "diff", "frequency": "quarterly"}, "b"],
}


def levels(values):
    """As they are published, from the quarter before."""
    dates = pd.period_range("1999-12", periods=len(values) + 3, freq="M")
    frame = pd.DataFrame(np.pad(values, [(3, 0), (0, 0)]), dates, ["a", "b"])
    frame.iloc[1:3, 0] = np.nan
    return frame.assign(a=10 + frame["a"].cumsum())


def work(command, out, data, changes):
    job = small_models.job(2, NARROW | READING | changes)
    return getattr(smc2mpi, command)(job, out, data=data, quiet=True)


def exact_posterior(model, values, targets):
    prior = small_models.prior(2, NARROW | model)
    return mixed.posterior(prior, QUARTERLY, values, targets=targets)


@pytest.mark.parametrize(
    ("model", "rows"),
    [
        ({}, 8),
        pytest.param(STUDENT, 9, marks=pytest.mark.long),
        pytest.param(FULL, 7, marks=pytest.mark.long),
    ],
    ids=["one month in", "two months in", "a whole quarter ahead"],
)
def test_on_line_forecasts_of_a_quarter_are_those_of_a_kalman_filter(tmp_path, model, rows):
    draws = 8000
    sizes = {"smc.chain_length": 500, "forecast.horizon": 3, "forecast.draws": draws}
    results = work("run", tmp_path, levels(VALUES), model | sizes)
    origin = str(pd.Period("2000-03") + rows - 1)
    own = "series == 'a' and origin == @origin"
    (forecast,) = results.predictive.query(own).itertuples()
    (score,) = results.scores.query(own).itertuples()
    assert (origin, forecast.horizon, score.outcome) == (
        forecast.origin,
        10 - rows,
        pytest.approx(VALUES[9, 0]),
    )

    seen = VALUES.copy()
    seen[rows:] = np.nan
    exact = exact_posterior(model, seen, [QUARTERLY.loadings(9, VALUES.shape)])
    # The 16,000 particles are taken to add as much variance again as the forecast's own draws.
    for level, quantile in (0.05, forecast.q05), (0.5, forecast.q50), (0.84, forecast.q84):
        error = np.sqrt(2 * level * (1 - level) / draws)
        assert_agree(exact.cdf(quantile), Estimate(level, error))
    pit_error = np.sqrt(2 * score.pit * (1 - score.pit) / draws)
    assert_agree(exact.cdf(score.outcome), Estimate(score.pit, pit_error))
    # The densities that a log score averages vary by less than their mean here.
    assert_agree(exact.log_density(score.outcome), Estimate(score.log_score, np.sqrt(2 / draws)))


@pytest.mark.long
@pytest.mark.parametrize("command", ["run", "fit"])
def test_the_months_and_the_parameters_have_their_exact_posterior(tmp_path, command):
    sizes = {"smc.chains": 64, "smc.chain_length": 200}
    sizes |= {"mcmc.chains": 64, "mcmc.draws": 200, "mcmc.burn_in": 100}
    results = work(command, tmp_path, levels(VALUES), sizes)

    empty = np.isnan(VALUES)
    empty[:, 0] = True
    empty[:LAGS] = False
    cells = [mixed.cell_reading(VALUES, row, k).loadings for row, k in np.argwhere(empty)]
    exact = exact_posterior({}, VALUES, cells)
    found = stored_features(results)
    assert_agree(found, exact.mean(small_models.features(exact.particles())), within=0.08)


def revise_a_quarter(data):
    data.loc["2000-06", "a"] += 0.7


def withdraw_a_quarter(data):
    data.loc["2000-06", "a"] = np.nan


@pytest.mark.long
@pytest.mark.parametrize(
    ("change", "is_undone"),
    [(revise_a_quarter, False), (withdraw_a_quarter, False), (withdraw_a_quarter, True)],
    ids=["revised", "withdrawn", "published late"],
)
def test_an_update_that_changes_a_quarter_has_the_posterior_of_a_fresh_run(
    tmp_path, change, is_undone
):
    sizes = {"smc.chains": 96, "smc.chain_length": 100}
    old = levels(LONGER)
    old.loc["2000-06", "a"] += 0.5  # so that it is far from what the others say of it
    new = old.copy()
    change(old if is_undone else new)
    work("run", tmp_path / "updated", old.iloc[:-1], sizes)
    updated = smc2mpi.update(tmp_path / "updated", new, quiet=True)
    fresh = work("run", tmp_path / "fresh", new, sizes | {"seed": 5})
    assert updated.evidence["vintage"].iloc[-1] == 1
    assert_agree(stored_features(updated), stored_features(fresh), within=0.2)

    with updated.posterior as posterior:
        months = posterior["missing"].to_numpy()
    y = np.tile(QUARTERLY.initial_rows(LONGER, 1), (*months.shape[:2], len(LONGER), 1))
    y[:, :, LAGS:, 0] = np.delete(months, 3, axis=2)  # The fourth is the gap of 'b'.
    growth = sum((y * QUARTERLY.loadings(row, LONGER.shape)).sum(axis=(2, 3)) for row in (3, 6))
    np.testing.assert_allclose(growth, new.at["2000-09", "a"] - new.at["2000-03", "a"], atol=1e-5)


@pytest.mark.parametrize("model", [{}, FULL | STUDENT], ids=["paper", "full A"])
def test_releases_with_late_quarters_give_the_bits_of_one_run(tmp_path, model):
    sizes = {"smc.chains": 4, "smc.chain_length": 20, "smc.ess_threshold": 0.9}
    sizes |= {"forecast.horizon": 3, "forecast.draws": 40}
    whole = levels(LONGER)
    releases = [whole.iloc[:rows].copy() for rows in (17, 18, 19)]
    releases[0].loc["2001-03", "a"] = np.nan  # A month after its end it is still not out.
    releases[1].loc["2001-05", "b"] = np.nan
    releases[2].loc["2001-06", "a"] = np.nan

    work("run", tmp_path / "updated", releases[0], model | sizes)
    for release in *releases[1:], whole:
        updated = smc2mpi.update(tmp_path / "updated", release, quiet=True)
    assert_identical(updated, work("run", tmp_path / "whole", whole, model | sizes))


@pytest.mark.parametrize("release", tiny_job.MIXED_RELEASES)
def test_runs_and_updates_resume_to_the_same_bits(release, tmp_path, monkeypatch):
    undisturbed = tmp_path / "undisturbed"
    tiny_job.prepare("update", undisturbed, "mixed")
    tiny_job.work("update", undisturbed, release=release, quiet=True)

    out = tmp_path / "stopped"
    if release == "revised.csv":
        keys = tiny_job.MODELS["mixed"]
        assert len(tiny_job.work_with_stops("run", out, monkeypatch, 3, overrides=keys)) >= 2
    else:
        tiny_job.prepare("update", out, "mixed")
    saved = tiny_job.work_with_stops("update", out, monkeypatch, release=release)
    assert any("crossing" in tree["resume"] for tree in saved)
    tiny_job.assert_identical(out, undisturbed)


@pytest.mark.parametrize(("start", "is_noted"), [("1971-01", True), ("1971-02", False)])
def test_a_month_that_must_alone_account_for_its_quarter_is_noted(start, is_noted):
    series = [{"name": "y1", "transform": "diff", "frequency": "quarterly"}, "y2"]
    job = {"data": {"start": start, "series": series}, "model.lags": 2}
    notes = smc2mpi.check(job, data=smc2mpi.simulate(series=2, lags=1, dates=90)).notes
    assert any("'y1' at 1971-03 must alone account" in note for note in notes) == is_noted
