"""Which series get a resolution, and which one."""

from pathlib import Path

import numpy as np
import pytest

import smc2mpi
from smc2mpi.job.load import load_jobs
from smc2mpi.runner.prepare import prepare_fit
from tests.support import small_models

JOBS = Path(__file__).parents[2] / "jobs"


def with_rate(step=0.01, held=slice(30, 45)):
    rng = np.random.default_rng(1)
    rate = np.round((5 + rng.normal(0, 0.2, 90).cumsum()) / step) * step
    rate[held] = rate[held.start]
    return small_models.frame(np.column_stack([rng.normal(size=90), rate]))


def resolution(data, changes=None):
    problem = prepare_fit(load_jobs({"model.lags": 2} | (changes or {}))[""], data)
    return dict(zip(problem.table.names, problem.calibration.resolution, strict=True))


@pytest.mark.parametrize("step", [0.01, 0.05, 0.25])
def test_a_held_stretch_brings_the_step_in_which_the_series_is_recorded(step):
    assert resolution(with_rate(step)) == {"a": 0, "b": step}


def test_quarter_points_need_no_long_stretch():
    assert resolution(with_rate(0.25, held=slice(0, 1)))["b"] == 0.25


def test_the_step_is_in_model_units():
    data = with_rate()
    for transform, expected in (("diff", 1.0), ("dlog", 1.0 / data["b"].iloc[30])):
        series = ["a", {"name": "b", "transform": transform, "scale": -100}]
        assert resolution(data, {"data.series": series})["b"] == pytest.approx(expected, rel=0.01)


def test_unrounded_values_get_a_step_below_their_usual_change():
    assert 0.001 < resolution(with_rate(1e-9))["b"] < 0.05


@pytest.mark.parametrize("transform", ["none", "diff"])
def test_a_straight_stretch_brings_twice_its_change(transform):
    data = with_rate()
    data.iloc[-14:, 1] = data.iloc[-15, 1] - 0.125 * np.arange(1, 15)
    job = {"model.lags": 2, "data.series": ["a", {"name": "b", "transform": transform}]}
    assert resolution(data, job)["b"] == 0.25
    text = " ".join(smc2mpi.check(job, data=data).notes)
    assert "'b' runs in a straight line from 2006-05 to 2007-06" in text


def test_a_steep_line_brings_no_more_than_the_spread_of_the_changes():
    data = with_rate(held=slice(0, 1))
    data["b"] += 10 * np.arange(90)
    data.iloc[-14:, 1] = data.iloc[-15, 1] + 10 * np.arange(1, 15)
    assert resolution(data)["b"] == pytest.approx(2 * data["b"].diff().std(), rel=0.02)


@pytest.mark.parametrize("changes", [{"model.lags": 7}, {"model.order": ["b", "a"]}])
def test_neither_lags_nor_order_matter(changes):
    assert resolution(with_rate(), changes) == resolution(with_rate())


@pytest.mark.parametrize("stated", [0.0, 0.5])
def test_the_jobs_own_value_stands_and_needs_no_note(stated):
    job = {"model.lags": 2, "data.series": ["a", {"name": "b", "resolution": stated}]}
    assert resolution(with_rate(), job)["b"] == stated
    assert smc2mpi.check(job, data=with_rate()).notes == []


def test_check_names_the_series_the_dates_and_the_value():
    data = with_rate()
    text = " ".join(str(smc2mpi.check({"model.lags": 2}, data=data)).split())
    assert (
        f"'b' often stands still, longest at {data['b'].iloc[30]:g} from 2002-07 to 2003-09" in text
    )
    assert "resolution = 0.01," in text


@pytest.mark.parametrize("job", ["k6", "k15"])
def test_the_papers_series_keep_the_papers_model(job, fred_md):
    problem = prepare_fit(load_jobs(JOBS / f"{job}.toml", {"data.path": fred_md()})[""])
    assert not problem.calibration.resolution.any()
