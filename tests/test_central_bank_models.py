"""A lower bound, a steady state and an external block, through every command."""

import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import smc2mpi
from smc2mpi.analysis.comparison.naive import crps_below
from smc2mpi.job.load import load_jobs
from smc2mpi.record.scores import SCORES, score
from smc2mpi.runner.prepare import prepare_run
from tests.support import tiny_job, vintages
from tests.support.tiny_job import BANK, BOUND

pytestmark = pytest.mark.filterwarnings("ignore::smc2mpi.Smc2mpiWarning")

AS_STORED = pytest.approx(BOUND, abs=1e-6)


@pytest.fixture(scope="module")
def run():
    return smc2mpi.load(tiny_job.finished("run", "bank"))


def of_y1(table):
    return table[table["series"] == "y1"]


def test_the_external_series_comes_first_and_has_exact_zeros(run):
    assert list(run.data.columns) == ["y2", "y1"]
    coefficients = run.coefficients().set_index(["equation", "regressor"])
    assert (coefficients.loc[("y2", "y1[-1]"), ["mean", "sd"]] == 0).all()
    assert coefficients.loc[("y1", "y2[-1]"), "sd"] > 0


def test_a_full_impact_matrix_keeps_the_block_under_learned_shrinkage(tmp_path):
    keys = {"model.impact": "full", "prior.shrinkage": "learned", "model.external": ["y3"]}
    data = smc2mpi.simulate(series=3, lags=1, dates=60, phi=0.05)
    fit = tiny_job.work("fit", tmp_path, overrides=keys, data=data, quiet=True)
    responses = fit.impulse_responses(horizon=3).query("series == 'y3' and shock != 'y3'")
    assert len(responses) > 0
    assert (responses[["q05", "q95"]] == 0).all(axis=None)


def test_the_intercepts_are_those_of_the_steady_state(run):
    with run.posterior as posterior:
        Pi = posterior["Pi"].to_numpy()
        mu = posterior["steady_state"].to_numpy()
    implied = mu - np.einsum("cdkj,cdj->cdk", Pi[..., 1:], mu)
    np.testing.assert_allclose(Pi[..., 0], implied, atol=1e-4)


def test_a_steady_state_that_is_only_its_prior_is_said_to_be(tmp_path):
    run = tiny_job.work("fit", tmp_path, overrides=BANK | {"mcmc.draws": 500}, quiet=True)
    table = run.steady_state().set_index("series")
    assert table.loc["y1", ["prior_mean", "prior_sd"]].tolist() == [0.5, 0.02]
    assert table["hardly_identified"].to_dict() == {"y2": False, "y1": True}
    assert "hardly identify the steady state of y1" in " ".join(run.summary().split())


def test_the_shadow_rate_is_the_published_one_above_the_bound_and_below_it_elsewhere(run):
    table = run.shadow_rate()
    at_bound = table[table["at_bound"]]
    above = table[~table["at_bound"]].dropna()
    assert len(at_bound) == (run.data["y1"].iloc[1:] <= BOUND).sum()
    assert (at_bound["q95"] <= BOUND + 1e-6).all()
    assert (at_bound["q05"] < BOUND - 0.1).all()
    np.testing.assert_allclose(above["q05"], above["published"])
    assert list(run.missing["date"]) == ["1972-08"]


def test_forecasts_and_scores_are_of_the_actual_rate(run):
    assert of_y1(run.predictive)["q05"].min() == AS_STORED
    assert of_y1(run.forecast(draws=500).quantiles)["q05"].min() == BOUND

    scores = of_y1(run.scores)
    at_bound = scores[scores["outcome"] < BOUND + 1e-6]
    assert at_bound["outcome"].min() == AS_STORED
    assert (at_bound["log_score"] < 0).all()
    assert (at_bound["pit"] < np.exp(at_bound["log_score"])).all()
    assert at_bound["in_90"].any()


def test_scores_at_a_bound_are_those_of_a_censored_gaussian():
    law = stats.norm(0.3, 2.0)
    draws = law.ppf((np.arange(20_000) + 0.5) / 20_000)
    simulated = np.array([[draws], [np.full_like(draws, 0.3)], [np.full_like(draws, 2.0)]])
    scores = dict(zip(SCORES, score(simulated, np.array([-3.0]), np.array([1.0]))[0], strict=True))

    assert scores["outcome"] == 1.0
    assert scores["log_score"] == pytest.approx(law.logcdf(1.0))
    above = integrate.quad(lambda x: law.sf(x) ** 2, 1.0, np.inf)[0]
    assert scores["crps"] == pytest.approx(above, rel=1e-3)
    below = integrate.quad(lambda x: law.cdf(x) ** 2, -np.inf, 1.0)[0]
    assert crps_below(1.0, np.array(0.3), np.array(2.0)) == pytest.approx(below)


@pytest.mark.parametrize("dates", [1, 12], ids=["reweighted", "drawn again"])
def test_a_scenario_at_the_bound_holds_the_actual_rate_there(run, dates):
    index = pd.period_range("1974-01", periods=dates + 1, freq="M")
    scenario = pd.DataFrame({"y1": [BOUND - 0.2] * dates + [1.0]}, index)
    forecast = run.forecast(scenario=scenario, horizon=dates + 1, draws=200)
    path = of_y1(forecast.quantiles).query("horizon > 0")
    for column in ("q05", "q95"):
        np.testing.assert_allclose(path[column], [BOUND] * dates + [1.0])


def test_an_average_of_a_bounded_series_is_no_scenario(run):
    with pytest.raises(smc2mpi.InputError, match=r"average.*lower bound"):
        run.forecast(scenario=pd.DataFrame({"date": ["1974Q2"], "y1": [0.0]}))


def test_an_event_cannot_split_the_values_at_the_bound(run):
    forecast = run.forecast(horizon=2, draws=400)
    assert any("stands for any value at or below" in note for note in forecast.notes)
    with pytest.raises(smc2mpi.InputError, match="cannot tell apart"):
        forecast.probability("y1", below=BOUND)
    at_bound = forecast.probability("y1", between=[BOUND, BOUND])["probability"]
    above = forecast.probability("y1", above=BOUND)["probability"]
    assert (at_bound > 0).all()
    np.testing.assert_allclose(at_bound + above, 1)


@pytest.mark.parametrize(("zero", "is_warned"), [([], True), (["y2"], False)])
def test_an_identified_shock_that_may_move_the_block_is_warned_of(run, zero, is_warned):
    scheme = {"shocks": {"policy": {"positive": ["y1"], "zero": zero}}}
    warnings = run.impulse_responses(identification=scheme, draws=50).attrs["warnings"]
    assert any("external series y2" in text for text in warnings) == is_warned


def test_values_at_the_bound_have_no_part_in_the_prior():
    data = pd.read_csv(tiny_job.file("data.csv"), index_col=0)
    flat = data.assign(y1=data["y1"].clip(lower=BOUND))
    job = load_jobs(tiny_job.file("job.toml"), BANK)[""]
    scales = [prepare_run(job, frame).calibration.scales for frame in (data, flat)]
    np.testing.assert_array_equal(*scales)


def test_an_alternative_can_switch_the_steady_state_off():
    alternatives = {"on": {}, "off": {"prior": {"steady_state": {}}}}
    jobs = load_jobs(BANK | {"model.lags": 1, "alternatives": alternatives})
    assert jobs["on"].prior.steady_state
    assert not jobs["off"].prior.steady_state


def test_a_replay_scores_averages_of_the_raised_dates(tmp_path):
    changes = vintages.changes().query("series != 'GDP'")
    is_rate = changes["series"] == "prices"
    months = pd.PeriodIndex(changes["date"], freq="M").asi8
    changes = changes.assign(value=changes["value"].mask(is_rate, np.sin(months**2).round(2)))
    rate = {"name": "prices", "lower_bound": 0.25}
    job = vintages.JOB | {"data": {"start": "2001-01", "series": [vintages.SERIES[0], rate]}}
    replay = smc2mpi.replay(job, tmp_path, data=changes, end="2007-12", quiet=True)

    rates = changes[is_rate].drop_duplicates("date").set_index("date")["value"]
    scores = replay.realtime_scores(by="quarter").query("series == 'prices' and date == '2007Q4'")
    assert rates["2007-10":"2007-12"].min() < 0.25
    np.testing.assert_allclose(
        scores["outcome"], rates["2007-10":"2007-12"].clip(lower=0.25).mean()
    )


def test_evidence_is_compared_only_under_the_same_bound_and_forecasts_always(run):
    plain = tiny_job.finished("run")
    with pytest.raises(smc2mpi.InputError, match=r"lower_bound of 'y1'.*--target"):
        smc2mpi.compare(run.path, plain)

    comparison = smc2mpi.compare(run.path, plain, target="y1")
    forecasts = comparison.forecasts
    assert forecasts["q05"].min() == AS_STORED
    assert forecasts.groupby("model")["outcome"].min().tolist() == [AS_STORED] * 5
    assert np.isfinite(forecasts[["log_score", "crps"]]).all(axis=None)
    naive = of_y1(smc2mpi.compare(run.path).scores.reset_index())
    assert np.isfinite(naive[["log_score", "crps"]]).all(axis=None)


@pytest.mark.parametrize("revised", [0.0, -3.0], ids=["away from the bound", "to the bound"])
def test_a_revision_may_cross_the_bound_and_news_adds_up(run, tmp_path, revised):
    folder = shutil.copytree(run.path, tmp_path / "run")
    release = pd.read_csv(tiny_job.file("revised.csv"), index_col=0)
    date = "1973-08" if revised > BOUND else "1973-09"
    release.loc[date, "y1"] = revised
    release.iloc[-1, 0] = BOUND

    updated = smc2mpi.update(folder, release, quiet=True)
    shadow = updated.shadow_rate().set_index("date")
    assert shadow.loc[date, "at_bound"] == (revised < BOUND)
    assert (shadow.loc[shadow["at_bound"], "q95"] <= BOUND + 1e-6).all()

    news = updated.news(horizon=3)
    in_levels = updated.news(horizon=3, units="levels")
    np.testing.assert_allclose(in_levels["contribution"], news["contribution"], atol=1e-8)
    cells = news.groupby(["series", "date"])
    change = cells["after"].first() - cells["before"].first()
    np.testing.assert_allclose(cells["contribution"].sum(), change, atol=1e-8)
    assert of_y1(news)[["before", "after"]].min(axis=None) >= BOUND - 1e-6


def test_a_run_that_is_stopped_goes_on_to_the_same_bits(tmp_path, monkeypatch):
    tiny_job.work_with_stops("run", tmp_path, monkeypatch, every=3, overrides=BANK)
    tiny_job.assert_identical(tmp_path, tiny_job.finished("run", "bank"))


def test_another_bound_is_another_computation(run, tmp_path):
    folder = shutil.copytree(run.path, tmp_path / "run")
    keys = BANK | {"data.series": [{"name": "y1", "lower_bound": -0.7}, "y2"]}
    with pytest.raises(smc2mpi.InputError, match="lower_bound"):
        tiny_job.work("run", folder, overrides=keys, quiet=True)


@pytest.mark.long
def test_all_three_combine_with_mixed_frequencies_in_a_report(tmp_path):
    quarterly = {"name": "y2", "frequency": "quarterly"}
    keys = BANK | {"data.series": [BANK["data.series"][0], quarterly], "model.lags": 2}
    run = tiny_job.work("run", tmp_path, overrides=keys | {"smc.train_end": "1972-05"}, quiet=True)
    assert of_y1(run.predictive)["q05"].min() == AS_STORED
    page = smc2mpi.report(tmp_path).read_text()
    assert "The shadow rate, given the whole sample" in page
    assert "The steady state, to which" in page


def bounded(**keys):
    return {"data.series": [{"name": "y1", "lower_bound": BOUND} | keys, "y2"]}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (bounded(transform="diff"), "'y1' cannot have a lower_bound.*diff"),
        (bounded(frequency="quarterly"), "'y1' cannot have a lower_bound.*quarterly"),
        (bounded(scale=-1), "upper bound"),
        (bounded(lower_bound=25), "none of its values is above 25"),
        ({"model.external": ["y1", "y2"]}, "model.external.*every series"),
        ({"model.external": ["Y2"]}, "model.external: 'Y2'"),
        ({"prior.steady_state": {"y": {"mean": 0, "sd": 1}}}, "prior.steady_state: 'y'"),
        (BANK | {"model.intercept": False}, "prior.steady_state.*model.intercept"),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(keys, message):
    with pytest.raises(smc2mpi.InputError, match=message):
        smc2mpi.check(tiny_job.file("job.toml"), overrides=keys)
