"""A wild cell ends in finite numbers and a warning that names it, or in a clear error."""

import subprocess
import sys

import numpy as np
import pytest

import smc2mpi
from smc2mpi.errors import Smc2mpiError

JOB = {
    "model.lags": 1,
    "smc": {"train_end": "1974-02", "chains": 8, "chain_length": 60, "inner_particles": 30},
    "smc.burn_in": 100,
    "mcmc": {"draws": 300, "burn_in": 200},
    "forecast": {"horizon": 2, "draws": 100},
}


def with_typo(size, row=65):
    """In 'y1', whose shocks have a standard deviation near 1. Row 65 is 1975-06."""
    data = smc2mpi.simulate(series=2, lags=1, dates=70, phi=0.001)
    data.iloc[row, 0] = size
    return data


def assert_finite(results):
    with results.posterior as posterior:
        assert all(np.isfinite(array).all() for array in posterior.values())
    if results.kind == "run":
        for table in results.evidence, results.predictive, results.scores:
            assert np.isfinite(table.select_dtypes("number")).all(axis=None)


@pytest.mark.parametrize("volatility", ["stochastic", "constant"])
@pytest.mark.parametrize(
    ("command", "row", "date"),
    [("run", 65, "1975-06"), ("run", 24, "1972-01"), ("fit", 65, "1975-06")],
)
def test_a_typo_of_1000_sigma_gives_finite_numbers_and_is_named(
    tmp_path, volatility, command, row, date
):
    job = JOB | {"model.volatility": volatility}
    results = getattr(smc2mpi, command)(job, tmp_path, data=with_typo(1000, row), quiet=True)
    assert_finite(results)
    assert any("'y1'" in text and date in text and "typo" in text for text in results.warnings)


def test_tempering_keeps_the_ess_at_an_outlier_and_says_where_it_was_needed(tmp_path):
    results = smc2mpi.run(JOB, tmp_path, data=with_typo(150), quiet=True)
    stages = results.trace.query("date == '1975-06' and series == 'y1'")
    assert stages["exponent"].is_monotonic_increasing
    assert stages["exponent"].iloc[-1] == 1
    assert stages["ess"].min() >= 0.25 * 8 * 60  # half of the ESS at which a date would move
    assert any(f"'y1' at 1975-06 ({len(stages)} stages)" in text for text in results.warnings)
    assert not any("collapsed" in text for text in results.warnings)


def test_the_papers_algorithm_collapses_there_and_is_warned_about_by_date_and_series(tmp_path):
    overrides = {"smc.algorithm": "paper"}
    results = smc2mpi.run(JOB, tmp_path, data=with_typo(150), overrides=overrides, quiet=True)
    assert (results.trace["exponent"] == 1).all()
    (warning,) = [text for text in results.warnings if "collapsed" in text]
    assert "'y1' at 1975-06" in warning
    assert 'smc.algorithm = "tempered"' in warning


def test_a_cell_beyond_the_limit_of_stages_is_an_error_that_names_it(tmp_path, monkeypatch):
    monkeypatch.setattr("smc2mpi.samplers.smc2.MOST_STAGES", 3)
    with pytest.raises(Smc2mpiError, match="'y1' at 1975-06 is too far"):
        smc2mpi.run(JOB, tmp_path, data=with_typo(1000), quiet=True)


def test_a_constant_variance_fit_that_starts_far_in_the_tail_ends(tmp_path):
    # Calibrated before the wild cell, the chains start at a variance 10¹⁶ times too small. It
    # runs apart because nothing can interrupt a loop in compiled code.
    with_typo(1e9).to_csv(tmp_path / "data.csv")
    (tmp_path / "job.toml").write_text(
        'data.path = "data.csv"\nprior.calibration_end = "1974-02"\n'
        'model = { lags = 1, volatility = "constant" }\nmcmc = { draws = 300, burn_in = 200 }\n'
    )
    command = [
        sys.executable,
        "-m",
        "smc2mpi",
        "fit",
        tmp_path / "job.toml",
        "--out",
        tmp_path / "out",
    ]
    subprocess.run(command, check=True, capture_output=True, timeout=300)
    results = smc2mpi.load(tmp_path / "out")
    assert_finite(results)
    # The mode solves 69 + 2x / σ₀² = 10¹⁸ exp(−x), and the posterior's sd is 0.14.
    with results.posterior as posterior:
        assert float(posterior["log_lambda"].sel(series="y1").mean()) == pytest.approx(
            36.83, abs=0.1
        )
