"""The prior of exogenous coefficients, and the warnings about it."""

import h5py
import numpy as np
import pytest

from smc2mpi.job.load import load_jobs
from smc2mpi.record.problem import stored_problem
from smc2mpi.runner.prepare import prepare_either
from smc2mpi.storage.tree import read_tree, write_tree
from smc2mpi.storage.versions import upgraded
from tests.support import small_models

SCALED = {"prior.exogenous": "scaled"}
SCALE_FREE = {"prior.scale_free": True}
TRAINED = {"smc.train_end": "2007-12"}
CRASH = {"name": "crash", "dates": "2009-03"}


def data(effect=0.0, crash=0.0):
    """Monthly for 2000 to 2009. 'x' has a standard deviation of 0.005."""
    rng = np.random.default_rng(2)
    frame = small_models.frame(rng.normal(size=(120, 2)))
    frame["x"] = rng.normal(0, 0.005, 120)
    frame["a"] += effect * frame["x"]
    frame.loc["2009-03", "a"] += crash
    return frame


def problem(frame, exogenous, keys=None):
    job = {"model.lags": 1, "data.series": ["a", "b"], "data.exogenous": exogenous}
    return prepare_either(load_jobs(job | (keys or {}))[""], frame)


def prior_sds(problem):
    """(K, E)."""
    mean = problem.model.mean
    return mean.prior.Pi_precision[0, :, 1 : mean.terms] ** -0.5


def warnings_with(words, problem):
    return [text for text in problem.warnings() if words in text]


def test_the_default_prior_is_that_of_the_intercept():
    np.testing.assert_allclose(prior_sds(problem(data(), ["x", CRASH])), 10)


@pytest.mark.parametrize("keys", [SCALED, SCALE_FREE])
def test_the_prior_follows_the_units_of_series_regressors_and_dummies(keys):
    frame = data().assign(step=np.arange(120) > 50).astype(float)
    exogenous = [{"name": "x", "lags": 1}, "step"]
    before = prior_sds(problem(frame, exogenous, keys))
    after = prior_sds(problem(frame * [7, 1, 1000, -4], exogenous, keys))
    np.testing.assert_allclose(after, before * [[7], [1]] / [1000, 1000, 4])


def test_a_run_takes_the_scales_from_its_training_rows_alone():
    frame = data()
    expected = 10 / frame.loc[:"2007-12", "x"].std(ddof=0)
    frame.loc["2008-01":, "x"] *= 50
    run = problem(frame, ["x", CRASH], SCALED | TRAINED)
    sigmas = np.sqrt(run.calibration.scales)
    np.testing.assert_allclose(prior_sds(run), np.outer(sigmas, [expected, 300]))
    assert warnings_with("training sample says nothing of the effect of the exogenous 'crash'", run)
    assert not warnings_with("prior.scales", run)


def test_a_column_that_is_zero_in_training_asks_for_its_scale():
    frame = data()
    frame.loc[:"2007-12", "x"] = 0
    assert warnings_with("prior.scales", problem(frame, ["x"], SCALED | TRAINED))
    stated = problem(frame, ["x"], SCALED | TRAINED | {"prior.scales": {"x": 0.25}})
    assert not warnings_with("prior.scales", stated)
    np.testing.assert_allclose(prior_sds(stated)[:, 0], 20 * np.sqrt(stated.calibration.scales))


@pytest.mark.parametrize(
    ("frame", "entry", "name"), [(data(effect=100), "x", "x"), (data(crash=-40), CRASH, "crash")]
)
def test_visible_shrinkage_is_warned_of_until_the_prior_is_scaled(frame, entry, name):
    assert warnings_with(f"For '{name}' on 'a'", problem(frame, [entry]))
    assert not warnings_with("shrinks", problem(frame, [entry], SCALED))


def test_an_ordinary_regressor_draws_no_warning():
    assert not problem(data(effect=100), [{"name": "x", "scale": 200}, CRASH]).warnings()


def test_shrinkage_through_the_intercept_is_warned_of():
    frame = data(effect=200)
    frame["x"] += 5
    assert warnings_with("also frees the intercept", problem(frame, ["x"], SCALED))


def test_effects_that_the_sample_cannot_show_are_named():
    future = {"name": "future", "dates": "2010-02"}
    always = {"name": "always", "end": "2010-02"}
    fit = problem(data(), [CRASH, future, always], SCALED)
    zero, collinear = fit.warnings()
    assert "exogenous 'future': 0 at every date" in zero
    assert "exogenous 'always' cannot be told" in collinear


def test_a_folder_of_format_2_keeps_its_prior(tmp_path):
    entry = {"name": "x", "transform": "diff", "scale": 3}
    fit = problem(data(), [entry, CRASH], SCALE_FREE)
    with h5py.File(tmp_path / "old.h5", "w") as file:
        write_tree(file, fit.to_tree() | {"format_version": 2})
        tree = read_tree(file)
    del tree["calibration"]["exogenous_scales"]
    del tree["data"]["exogenous"]["regressors"]

    old = stored_problem(upgraded(tree))
    np.testing.assert_allclose(prior_sds(old), np.outer(old.calibration.scales**0.5, [10, 10]))
    described = [(each.name, each.transform, each.scale) for each in old.table.exogenous.regressors]
    assert described == [("x", "diff", 3), ("crash", "none", 1)]
