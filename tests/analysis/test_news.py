"""What changed between two rounds: against statsmodels, and through real updates."""

import shutil
import warnings

import numpy as np
import pandas as pd
import pytest

import smc2mpi
from smc2mpi.analysis.draws import Draws
from smc2mpi.analysis.news.table import news_table
from smc2mpi.errors import InputError
from smc2mpi.record import rounds
from tests.analysis import known_models, tiny_runs

NAMES = ["a", "b", "c"]
JOB = tiny_runs.job({"model.lags": 2, "smc.train_end": "2002-09"})


def releases(slow=False):
    """Two vintages with ragged edges. The second has two more dates, and revises 'a' and 'b'."""
    new = tiny_runs.frame(NAMES)
    if slow:
        new["c"] = new["c"].where(np.arange(40) % 3 == 2)
    old = new[:-2].copy()
    old.iloc[-3:, 2] = np.nan
    old.iloc[-1, 1] = np.nan
    old.iloc[-1, 0] += 0.7
    old.iloc[-2, 1] -= 0.4
    new.iloc[-1, 1:] = np.nan
    return old, new


def updated(folder, old, new):
    smc2mpi.run(JOB, folder, data=old, quiet=True)
    return smc2mpi.update(folder, data=new, quiet=True)


@pytest.fixture(scope="module")
def monthly(tmp_path_factory):
    return updated(tmp_path_factory.mktemp("news") / "run", *releases())


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    return updated(tmp_path_factory.mktemp("news") / "run", *releases(slow=True))


def at_fixed_parameters(results):
    """Both rounds, with the same strongly linked model for every draw."""
    pair = [rounds.earlier_round(results._stored), rounds.present_round(results._stored)]
    model = known_models.random_draws(known_models.make_table(), 2, 1).particles
    fixed = []
    for kept in pair:
        one = kept.distinct.take([0])
        log_lambda = np.broadcast_to(model["log_lambda"][:, :, -1:], one["log_lambda"].shape)
        one = one.but(A=model["A"], Pi=model["Pi"], Phi=model["Phi"], log_lambda=log_lambda.copy())
        fixed.append(kept._replace(distinct=one, rows=np.zeros(200, int)))
    return fixed


def statsmodels_news(draws, old, new, end):
    from statsmodels.tsa.statespace.varmax import VARMAX

    Pi = draws.particles["Pi"][0]
    root = np.linalg.cholesky(known_models.covariance(draws, 0))
    parameters = np.concatenate([Pi[:, 0], Pi[:, 1:].ravel(), root[np.tril_indices(3)]])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        before, after = (
            VARMAX(frame.set_axis(pd.PeriodIndex(frame.index, freq="M")), order=(2, 0)).smooth(
                parameters
            )
            for frame in (old, new)
        )
        return after.news(before, start="2003-04", end=end, comparison_type="previous")


def test_the_news_is_that_of_statsmodels_at_fixed_parameters(monthly):
    old, new = at_fixed_parameters(monthly)
    ours = news_table(old, new, horizon=3).query("date >= '2003-04'")
    theirs = statsmodels_news(Draws(new.problem.model, new.particles), *releases(), "2003-07")

    details = theirs.details_by_impact.reset_index()
    details[["impact date", "update date"]] = details[["impact date", "update date"]].astype(str)
    of_releases = ours[ours["kind"] == "release"].merge(
        details,
        how="left",
        left_on=["date", "series", "source_date", "source"],
        right_on=["impact date", "impacted variable", "update date", "updated variable"],
    )
    assert len(of_releases) == 12 * 8  # forecasts times releases
    impacts = of_releases["impact"].fillna(0)  # statsmodels lists none that is 0.
    np.testing.assert_allclose(of_releases["contribution"], impacts, atol=1e-6)
    listed = of_releases.dropna(subset="impact")
    np.testing.assert_allclose(listed["expected"], listed["forecast (prev)"], atol=1e-6)
    np.testing.assert_allclose(listed["actual"], listed["observed"])

    revisions = ours[ours["kind"] == "revision"]
    total = revisions.pivot_table("contribution", "date", "series", "sum")
    assert np.abs(total.to_numpy()).max() > 0.05
    np.testing.assert_allclose(total, theirs.revision_impacts, atol=1e-6)
    after = ours.pivot_table("after", "date", "series")
    np.testing.assert_allclose(after, theirs.post_impacted_forecasts, atol=1e-6)


@pytest.mark.parametrize("by", [None, "quarter", "year"])
def test_with_quarterly_data_fixed_parameters_leave_nothing_to_re_estimation(mixed, by):
    news = news_table(*at_fixed_parameters(mixed), horizon=6, by=by)
    by_kind = news["contribution"].abs().groupby(news["kind"]).max()
    assert by_kind["re-estimation"] < 1e-6
    assert min(by_kind["release"], by_kind["revision"]) > 0.01
    assert "2003Q1" in set(news.query("source == 'c'")["source_date"])


def test_the_expected_quarters_follow_dense_gaussian_conditioning(mixed):
    old, new = at_fixed_parameters(mixed)
    start = known_models.make_table(rows=3)  # whose values are forgotten long before the end
    model = known_models.random_draws(start, 2, 1)
    model = model._replace(
        particles=model.particles.but(A=new.distinct["A"], Pi=new.distinct["Pi"])
    )
    log_lambda = np.tile(new.distinct["log_lambda"][0, :, -1], (42, 1))
    mean, cov = known_models.dense_future(start, model, 0, log_lambda)

    published = np.eye(42 * 3).reshape(42, 3, -1)
    published[2:, 2] = (published[2:, 2] + published[1:-1, 2] + published[:-2, 2]) / 3
    values = releases(slow=True)[1].to_numpy()[3:]
    given = published[:37][~np.isnan(values)]
    surprises = values[~np.isnan(values)] - given @ mean
    expected = mean + cov @ given.T @ np.linalg.solve(given @ cov @ given.T, surprises)

    after = news_table(old, new, horizon=5).query("series == 'c' and horizon > 0")
    quarters = after.groupby("date")["after"].first()
    np.testing.assert_allclose(quarters, published[[38, 41], 2] @ expected, atol=1e-3)


@pytest.mark.parametrize(("units", "by"), [("model", None), ("levels", "quarter"), ("yoy", "year")])
def test_the_contributions_add_up(mixed, units, by):
    cells = mixed.news(units=units, by=by).groupby(["series", "date"])
    change = cells["after"].first() - cells["before"].first()
    assert change.abs().max() > 0.01
    np.testing.assert_allclose(cells["contribution"].sum(), change, atol=1e-9)


def test_a_release_that_changes_nothing_gives_zeros(monthly, tmp_path):
    folder = shutil.copytree(monthly.path, tmp_path / "copy")
    releases()[1].to_csv(tmp_path / "again.csv")
    news = smc2mpi.update(folder, data=tmp_path / "again.csv", quiet=True).news()
    assert len(news) > 0
    assert (news["contribution"] == 0).all()
    assert (news["before"] == news["after"]).all()


def test_the_last_round_is_the_forecast_that_was_made_then(tmp_path):
    old, new = releases(slow=True)
    first = smc2mpi.run(JOB, tmp_path / "run", data=old, quiet=True)
    then = first.forecast(horizon=5)
    with pytest.raises(InputError, match="no earlier round"):
        first.news()

    kept = smc2mpi.update(tmp_path / "run", data=new, quiet=True).last_round(horizon=3)
    pd.testing.assert_frame_equal(kept.quantiles, then.quantiles, atol=1e-5)


def test_one_update_takes_a_folder_of_alternatives(tmp_path):
    old, new = releases()
    job = tiny_runs.job({"alternatives": {"one": {}, "two": {"model": {"lags": 2}}}})
    smc2mpi.run(job, tmp_path / "all", data=old, quiet=True)
    alone = shutil.copytree(tmp_path / "all/two", tmp_path / "alone")

    together = smc2mpi.update(tmp_path / "all", data=new, quiet=True)
    assert list(together) == ["one", "two"]
    expected = smc2mpi.update(alone, data=new, quiet=True).news()
    pd.testing.assert_frame_equal(together["two"].news(), expected)


def test_a_damaged_round_spoils_only_the_news(monthly, tmp_path):
    folder = shutil.copytree(monthly.path, tmp_path / "copy")
    (path,) = folder.glob("round-*.h5")
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(InputError, match="damaged"):
        smc2mpi.load(folder).news()
    assert "leaves out the news" in smc2mpi.report(folder).read_text(encoding="utf-8")


def test_a_folder_keeps_six_rounds(tmp_path):
    data = tiny_runs.frame()
    smc2mpi.run(tiny_runs.job(), tmp_path / "run", data=data[:32], quiet=True)
    for rows in range(33, 41):
        results = smc2mpi.update(tmp_path / "run", data=data[:rows], quiet=True)

    assert len(list((tmp_path / "run").glob("round-*.h5"))) == 6
    released = results.news(back=6).query("kind == 'release'")["source_date"]
    assert sorted(set(released)) == list(data.index[-6:])
    with pytest.raises(InputError, match="6 or less"):
        results.news(back=7)
