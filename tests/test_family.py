"""Every option of the model family, through every command."""

import shutil

import numpy as np
import pandas as pd
import pytest

import smc2mpi
from smc2mpi.reporting import blocks
from tests.support import small_models, tiny_job

LEARNED = {
    "outliers": {"outlier_probability", "volatility_persistence", "volatility_mean"}
    | {"own_shrinkage", "cross_shrinkage", "impact_shrinkage"},
    "full": {"degrees_of_freedom", "impact_shrinkage"},
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("family")
    for name, keys in tiny_job.FAMILY.items():
        for command in ("run", "fit"):
            tiny_job.work(command, folder / f"{name}-{command}", overrides=keys, quiet=True)
    return folder


@pytest.mark.parametrize("command", ["run", "fit"])
@pytest.mark.parametrize("name", LEARNED)
def test_what_was_learned_is_stored_and_shown_and_every_analysis_works(folder, name, command):
    results = smc2mpi.load(folder / f"{name}-{command}")
    with results.posterior as posterior:
        assert LEARNED[name] <= set(posterior) & set(results.diagnostics.index)
    assert set(results.parameters(draws=50)["parameter"]) == LEARNED[name] | {"Phi"}
    assert "Prior variance of A's elements" in results.summary()
    scenario = pd.DataFrame({"y2": [1.5]}, ["1974-02"])
    paths = results.forecast(horizon=3, scenario=scenario, draws=100).draws
    assert np.isfinite(paths).all() and (paths.sel(date="1974-02", series="y2") == 1.5).all()
    own = results.impulse_responses(horizon=1, draws=50).query("shock == series and horizon == 0")
    np.testing.assert_allclose(own[["q05", "q95"]], 1)
    shares = results.variance_decomposition(horizon=2, draws=50)
    np.testing.assert_allclose(shares.groupby(["series", "horizon"])["mean"].sum(), 1)
    totals = results.historical_decomposition(draws=20).groupby(["date", "series"])["mean"].sum()
    assert (totals.unstack() - results.data).abs().max(axis=None) < 1e-6


def test_the_planted_outlier_is_found(folder):
    results = smc2mpi.load(folder / "outliers-fit")
    chances = results.outliers(draws=80)
    assert chances.at["1973-05", "y2"] > 0.95 and chances.stack().median() < 0.05
    assert "1973-05 y2: " in results.summary()
    with pytest.raises(smc2mpi.InputError, match=r"model\.shocks"):
        smc2mpi.load(folder / "full-fit").outliers()


def test_the_report_shows_it(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(blocks, "_DOTS_PER_INCH", 40)
    page = smc2mpi.report(folder / "outliers-fit", folder / "full-run", out=tmp_path).read_text()
    for words in ("Degrees of freedom", "Persistence of log variance", "most probable outliers"):
        assert words in page
    assert len(list(tmp_path.glob("*-outliers.png"))) == 1


@pytest.mark.parametrize("name", LEARNED)
def test_runs_and_updates_resume_to_the_same_bits(folder, name, tmp_path, monkeypatch):
    undisturbed = shutil.copytree(folder / f"{name}-run", tmp_path / "undisturbed")
    tiny_job.work("update", undisturbed, quiet=True)
    out = tmp_path / "stopped"
    for command, options in {"run": {"overrides": tiny_job.FAMILY[name]}, "update": {}}.items():
        assert len(tiny_job.work_with_stops(command, out, monkeypatch, every=3, **options)) >= 2
    tiny_job.assert_identical(out, undisturbed)


@pytest.mark.parametrize(
    "laws", [{}, {"volatility": "constant", "shocks": "student", "impact": "full"}]
)
def test_simulate_writes_a_job_with_the_laws_of_its_data(tmp_path, laws):
    data = smc2mpi.simulate(tmp_path, series=2, lags=1, dates=60, **laws)
    assert data.equals(smc2mpi.simulate(series=2, lags=1, dates=60)) == (not laws)
    text = " ".join(str(smc2mpi.check(tmp_path / "job.toml")).split())
    expected = (
        "constant variance, Student t shocks" if laws else "mean-reverting volatility, outliers"
    )
    assert expected in text and ("full impact" in text) == bool(laws)


@pytest.mark.parametrize(
    "model", [{}, small_models.REVERTING | small_models.FULL | small_models.SUMS]
)
def test_scale_free_evidence_moves_by_the_jacobian_alone(tmp_path, model):
    data = smc2mpi.simulate(series=2, lags=1, dates=40, phi=0.05)
    job = model | {"model.lags": 1, "prior.scale_free": True, "forecast.horizon": 0}
    job |= {
        "smc": {"train_end": "1972-06", "chains": 8, "chain_length": 150, "inner_particles": 20}
    }
    plain, scaled = (
        smc2mpi.run(job, tmp_path / str(factor), data=data * [1, factor], quiet=True).evidence.iloc[
            -1
        ]
        for factor in (1, 1e4)
    )
    error = np.hypot(plain["std_error"], scaled["std_error"])
    assert error < 0.2
    assert abs(scaled["log_evidence"] + 10 * np.log(1e4) - plain["log_evidence"]) < 4 * error


def test_a_full_A_starts_from_vague_priors_and_a_short_sample_is_warned_about(tmp_path):
    keys = tiny_job.FAMILY["outliers"] | {"model.impact": "full", "data.end": "1970-08"}
    keys |= {"prior.calibration_end": "1970-08", "data.exogenous": []}
    results = tiny_job.work("run", tmp_path, overrides=keys, quiet=True)
    assert set(results.trace["series"]) == {"(all)"}
    assert any("a run needs 9 dates" in text for text in results.warnings)
