"""A series that stands still, through `fit`, `run` and `update`."""

import numpy as np
import pandas as pd
import pytest

import smc2mpi
from tests.support import small_models

JOB = {
    "model.lags": 2,
    "mcmc": {"draws": 300, "burn_in": 300},
    "smc": {"train_end": "2002-01", "chains": 4, "chain_length": 50, "inner_particles": 30},
    "smc.burn_in": 100,
    "forecast": {"horizon": 2, "draws": 200},
}


@pytest.fixture
def data():
    rng = np.random.default_rng(1)
    rate = np.round(3 + rng.normal(0, 0.2, 70).cumsum(), 2)
    rate[40:] = rate[40]
    return small_models.frame(np.column_stack([rng.normal(2, 1, 70), rate]))


def assert_sane(results, name="b", date="2005-06"):
    """In the held stretch the shocks are those of rounding."""
    size = results.volatility(draws=200).set_index(["date", "series"]).at[(date, name), "q50"]
    assert results.resolution[name] == 0.01
    assert 0.01 / np.sqrt(12) <= size < 0.02
    assert "resolution = 0.01," in " ".join(results.summary().split())
    assert not any("collapses" in text for text in results.warnings)


@pytest.mark.parametrize("command", ["fit", "run"])
@pytest.mark.parametrize("transform", ["none", "diff"])
def test_a_held_rate_is_sampled_and_told(command, transform, data, tmp_path):
    job = JOB | {"data.series": ["a", {"name": "b", "transform": transform}]}
    results = getattr(smc2mpi, command)(job, tmp_path, data=data, quiet=True)
    assert_sane(results)
    band = results.forecast(horizon=1).quantiles.set_index("series").loc["b"]
    assert band["q84"] - band["q16"] > 1.9 * 0.01 / np.sqrt(12)


def test_an_update_that_brings_the_first_held_stretch_carries_on(data, tmp_path, capsys):
    before = smc2mpi.run(JOB, tmp_path, data=data.iloc[:42], quiet=True)
    assert not before.resolution.any()
    evidence, after = before.evidence, smc2mpi.update(tmp_path, data)
    assert "'b' often stands still" in capsys.readouterr().err
    assert_sane(after)
    assert after.evidence.iloc[: len(evidence)].equals(evidence)
    assert "often stands still" in smc2mpi.report(tmp_path).read_text()


def test_without_a_resolution_the_message_names_the_series_and_a_held_date(data, tmp_path):
    job = JOB | {"data.series": ["a", {"name": "b", "resolution": 0}], "mcmc.burn_in": 3000}
    named = r"volatility of 'b' collapses at 200(3-(0[6-9]|1.)|[45]-..).*`resolution`"
    with pytest.raises(smc2mpi.Smc2mpiError, match=named):
        smc2mpi.fit(job, tmp_path, data=data, quiet=True)


def test_a_collapse_that_stays_finite_is_warned_about_in_place_of_more_draws(data, tmp_path):
    job = JOB | {"data.series": ["a", {"name": "b", "resolution": 1e-6}], "mcmc.burn_in": 1000}
    warnings = smc2mpi.fit(job, tmp_path, data=data, quiet=True).warnings
    assert any("volatility of 'b' collapses at" in text for text in warnings)
    assert not any("mcmc.draws" in text for text in warnings)


def test_another_resolution_is_another_job(data, tmp_path):
    smc2mpi.fit(JOB, tmp_path, data=data, quiet=True)
    with pytest.raises(smc2mpi.InputError, match=r"resolution of data\.series\.b is 0\.25 against"):
        smc2mpi.fit(JOB | small_models.resolutions(None, 0.25), tmp_path, data=data)


@pytest.mark.long
def test_the_textbook_var_through_the_funds_rates_plateau(fred_md, tmp_path):
    prices = {"name": "CPIAUCSL", "transform": "dlog", "scale": 1200}
    job = JOB | {
        "smc.train_end": "2016-12",
        "smc.chain_length": 100,
        "data.path": fred_md("2026-01"),
    }
    job |= {"data.series": [prices, "UNRATE", "FEDFUNDS"], "data.start": "2007-01"}
    smc2mpi.run(job | {"data.end": "2023-12"}, tmp_path / "run", quiet=True)
    updated = smc2mpi.update(tmp_path / "run", fred_md("2026-01"), quiet=True)
    for results in (updated, smc2mpi.fit(job, tmp_path / "fit", quiet=True)):
        assert_sane(results, "FEDFUNDS", "2024-03")


def test_a_run_from_before_resolutions_keeps_its_model_until_a_longer_stretch(data, tmp_path):
    data.iloc[52:60, 1] += np.arange(1, 9) / 10
    data.iloc[60:, 1] = data.iloc[59, 1]
    data = pd.concat([data, data.iloc[-6:].set_axis(data.index[-6:] + 6)])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("smc2mpi.model.calibration.find_held", lambda *_: None)
        smc2mpi.run(
            JOB | {"model.volatility": "constant"}, tmp_path, data=data.iloc[:58], quiet=True
        )
    for rows, expected in ((62, 0), (76, 1)):
        updated = smc2mpi.update(tmp_path, data.iloc[:rows], quiet=True)
        assert updated.resolution.any() == updated.evidence["vintage"].max() == expected
