"""Forecasts, their scores and the naive benchmark, when releases follow one another."""

import shutil

import h5py
import numpy as np
import pandas as pd
import pytest

import smc2mpi
from tests.support import small_models

JOB = {
    "model": {"lags": 1, "volatility": "constant"},
    "smc": {"train_end": "2002-12", "chains": 4, "chain_length": 50, "burn_in": 20},
    "forecast": {"horizon": 3, "draws": 200},
}
OIL = {"data.series": ["a"], "data.exogenous": [{"name": "oil"}, {"name": "gas"}]}


def index():
    growth = np.random.default_rng(1).normal(0, 0.01, size=(60, 1))
    return small_models.frame(100 * np.exp(growth.cumsum(axis=0)))


def job_for(transform):
    return JOB | {"data.series": [{"name": "a", "transform": transform, "scale": 100}]}


def as_format_2(folder):
    """Take out of a run's results what format 2 did not store."""
    with h5py.File(folder / "results.h5", "r+") as file:
        file.attrs["format_version"] = 2
        del file["earlier_values"]
        file["resume/pending"].pop("unfinished", None)
        for name in ("scores", "score"):
            kept = file["forecasts"].pop(name)
            file["forecasts"].create_dataset(name, data=kept[..., :-1], dtype=kept.dtype)


@pytest.mark.parametrize("transform", ["log", "none"])
def test_a_rebasing_changes_neither_the_benchmark_nor_the_pending_scores(tmp_path, transform):
    smc2mpi.run(job_for(transform), tmp_path / "rebased", data=index()[:50], quiet=True)
    shutil.copytree(tmp_path / "rebased", tmp_path / "same")
    before = smc2mpi.compare(tmp_path / "rebased")

    same = smc2mpi.update(tmp_path / "same", index(), quiet=True)
    smc2mpi.update(tmp_path / "rebased", 0.9 * index()[:51], quiet=True)
    rebased = smc2mpi.update(tmp_path / "rebased", 0.9 * index(), quiet=True)

    made_before = "origin <= '2004-02'"
    pd.testing.assert_frame_equal(rebased.scores.query(made_before), same.scores.query(made_before))
    after = smc2mpi.compare(tmp_path / "rebased", end="2004-02")
    pd.testing.assert_frame_equal(after.benchmark, before.benchmark)
    pd.testing.assert_frame_equal(after.tests, before.tests)
    for notes in (after.notes, rebased.notes):
        assert any("'a' was rebased" in note for note in notes)
        assert any("neither a real-time score" in note for note in notes)


def test_a_vintage_that_was_not_kept_is_estimated_and_warned_of(tmp_path):
    smc2mpi.run(job_for("log"), tmp_path, data=index()[:50], quiet=True)
    before = smc2mpi.compare(tmp_path).benchmark
    updated = smc2mpi.update(tmp_path, 0.9 * index(), quiet=True)
    assert not any("earlier smc2mpi" in warning for warning in updated.warnings)

    as_format_2(tmp_path)
    after = smc2mpi.compare(tmp_path, end="2004-02")
    pd.testing.assert_frame_equal(after.benchmark, before)
    assert any("as they were before 2004-03" in warning for warning in after.warnings)


def test_rounding_is_no_revision(tmp_path, capsys):
    job = job_for("dlog")
    first = smc2mpi.run(job, tmp_path / "updated", data=index()[:50], quiet=True).data
    fresh = smc2mpi.run(job, tmp_path / "fresh", data=0.9 * index(), quiet=True)
    assert not fresh.data[:49].equals(first)

    updated = smc2mpi.update(tmp_path / "updated", 0.9 * index())
    assert "revised" not in capsys.readouterr().err
    assert set(updated.evidence["vintage"]) == {0}
    pd.testing.assert_frame_equal(updated.evidence, fresh.evidence, rtol=1e-6)


def test_a_run_updated_across_rounding_is_a_run_on_the_new_file(tmp_path):
    job = job_for("dlog") | {"data.exogenous": [{"name": "oil", "transform": "dlog"}]}
    data = index().assign(oil=index()["a"].to_numpy()[::-1])
    rebased = 0.9 * data
    smc2mpi.run(job, tmp_path / "updated", data=data[:50], quiet=True)
    with pytest.raises(smc2mpi.InputError, match=r"another base.*update"):
        smc2mpi.run(job, tmp_path / "updated", data=rebased[:50], quiet=True)

    updated = smc2mpi.update(tmp_path / "updated", rebased, quiet=True)
    fresh = smc2mpi.run(job | {"seed": 2}, tmp_path / "fresh", data=rebased, quiet=True)
    assert not updated.data.equals(fresh.data)
    assert smc2mpi.compare(tmp_path / "updated", tmp_path / "fresh").table["runs"].tolist() == [2]
    again = smc2mpi.run(job, tmp_path / "updated", data=rebased, quiet=True)
    assert again.evidence.equals(updated.evidence)

    rebased.iloc[20, 0] *= 1 + 1e-8
    with pytest.raises(smc2mpi.InputError, match="'a' at 2001-09"):
        smc2mpi.run(job, tmp_path / "updated", data=rebased, quiet=True)


def with_regressors(rows):
    """Oil ends with the series, and gas a date later."""
    oil, gas, noise = np.random.default_rng(1).normal(size=(3, 60))
    data = small_models.frame((2 * oil - gas + noise)[:, None]).assign(oil=oil, gas=gas)
    data.iloc[rows:, :2] = np.nan
    return data[: rows + 1]


def test_updates_finish_the_forecasts_that_lacked_a_regressor(tmp_path):
    smc2mpi.run(JOB | OIL, tmp_path / "updated", data=with_regressors(45), quiet=True)
    for rows in (46, 47, 52):
        updated = smc2mpi.update(tmp_path / "updated", with_regressors(rows), quiet=True)
    whole = smc2mpi.run(JOB | OIL, tmp_path / "whole", data=with_regressors(52), quiet=True)

    pd.testing.assert_frame_equal(updated.predictive, whole.predictive, check_exact=True)
    pd.testing.assert_frame_equal(updated.scores, whole.scores, check_exact=True)
    assert updated.notes == whole.notes
    assert updated.warnings == whole.warnings


def test_forecasts_that_cannot_be_finished_are_warned_of(tmp_path):
    smc2mpi.run(JOB | OIL, tmp_path, data=with_regressors(45), quiet=True)
    as_format_2(tmp_path)
    updated = smc2mpi.update(tmp_path, with_regressors(52), quiet=True)
    assert any("from 2003-07 to 2003-09 lack" in warning for warning in updated.warnings)


def test_log_scores_far_in_the_tail_decide_no_ranking(tmp_path):
    data = index()
    data.iloc[-1] *= 1.3
    for lags in (1, 2):
        job = job_for("dlog") | {"model": JOB["model"] | {"lags": lags}}
        scores = smc2mpi.run(job, tmp_path / f"p{lags}", data=data, quiet=True).scores
        assert scores["noisy"].tolist() == (scores["date"] == "2004-12").tolist()

    whole = smc2mpi.compare(tmp_path)
    calm = smc2mpi.compare(tmp_path, end="2004-11")
    for table in ("scores", "benchmark"):
        found = getattr(whole, table).set_index(["model", "horizon"]).sort_index()
        expected = getattr(calm, table).set_index(["model", "horizon"]).sort_index()
        pd.testing.assert_series_equal(found["log_score"], expected["log_score"])
        assert (found["noisy"] == 1).all()
        assert (found["crps"] > expected["crps"]).all()
    assert whole.tests.query("score == 'log_score' and horizon == 1")["forecasts"].eq(23).all()
    assert any("3 of the forecasts (of 2004-12)" in note for note in whole.notes)

    as_format_2(tmp_path / "p2")
    assert smc2mpi.load(tmp_path / "p2").scores["noisy"].equals(scores["noisy"])
