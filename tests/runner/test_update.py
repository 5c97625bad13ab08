"""Carrying a run on to a new release, through the Python interface."""

import shutil
from functools import partial

import numpy as np
import pandas as pd
import pytest

import smc2mpi
from smc2mpi.cli import cli
from smc2mpi.errors import InputError, Smc2mpiError
from smc2mpi.record.problem import RunProblem
from tests.support import small_models
from tests.support.monte_carlo import assert_agree
from tests.support.runs import stored_features
from tests.support.small_models import FULL, LEARNED, OUTLIERS, REVERTING, STUDENT

TABLES = ("evidence.csv", "predictive.csv", "scores.csv")
ESTIMATED = {"prior.scales": {}, "prior.persistence": {}, "smc.train_end": "2000-12"}
SMALL = ESTIMATED | {"smc.chains": 4, "smc.chain_length": 30, "smc.burn_in": 20}
SMALL |= {"forecast.horizon": 3, "forecast.draws": 50}


def release():
    values = np.random.default_rng(1).normal(size=(30, 3))
    values[15, 1], values[18, 0], values[26, 0] = np.nan, 12, np.nan
    return small_models.frame(values)


def contents(folder):
    """All but the lock and the note of how the last command ended."""
    paths = (path for path in folder.iterdir() if path.name not in (".lock", "status.json"))
    return {path.name: path.read_bytes() for path in paths}


def assert_identical(ours, theirs):
    for name in TABLES:
        assert (ours.path / name).read_bytes() == (theirs.path / name).read_bytes(), name
    with ours.posterior as left, theirs.posterior as right:
        assert left.equals(right)


@pytest.mark.parametrize(
    ("model", "releases"),  # each release's rows, and the cells missing from its last
    [
        ({}, [(22, 0)]),
        ({}, [(22, 2)]),
        ({}, [(19, 0), (24, 1), (24, 0), (30, 2)]),
        ({"model.volatility": "constant"}, [(19, 1), (25, 0)]),
        (OUTLIERS | REVERTING | LEARNED, [(19, 1), (25, 0)]),
        (FULL | STUDENT, [(19, 2), (19, 1), (24, 1), (25, 0)]),
    ],
    ids=["new rows", "ragged edge", "month by month", "constant", "family", "full A"],
)
def test_updates_with_unrevised_rows_are_bit_identical_to_one_run(tmp_path, model, releases):
    job, data, earlier = (
        small_models.job(3, SMALL | model),
        release(),
        [],
    )
    for rows, unreleased in releases:
        earlier.append(data.iloc[:rows].copy())
        earlier[-1].iloc[-1, 3 - unreleased :] = np.nan
    smc2mpi.run(job, tmp_path / "updated", data=earlier[0], quiet=True)
    for later in *earlier[1:], data[["c", "a", "b"]]:
        updated = smc2mpi.update(tmp_path / "updated", later, quiet=True)
    assert_identical(updated, smc2mpi.run(job, tmp_path / "whole", data=data, quiet=True))


def test_a_date_that_format_2_settled_in_part_keeps_the_evidence_of_its_other_cells(
    tmp_path, monkeypatch
):
    job = small_models.job(3, SMALL | {"smc.ess_threshold_within": 0.01, "smc.ess_collapse": 0.01})
    data = release().iloc[:17]  # The date before its last has a gap.
    ragged = data.copy()
    ragged.iloc[-1, 1:] = np.nan
    with monkeypatch.context() as patch:
        settled_in_part = partial(RunProblem, settled_steps=15 * 3 + 1)
        patch.setattr("smc2mpi.runner.prepare.RunProblem", settled_in_part)
        smc2mpi.run(job, tmp_path / "updated", data=ragged, quiet=True)
    updated = smc2mpi.update(tmp_path / "updated", data, quiet=True)
    whole = smc2mpi.run(job, tmp_path / "whole", data=data, quiet=True)
    pd.testing.assert_frame_equal(updated.evidence, whole.evidence)


def revised_release():
    data = release()
    data.iloc[3:20:2, 2] += 1.5  # also in the training sample, which must not change the priors
    data.iloc[15, 1], data.iloc[9, 0], data.iloc[18, 0] = 2.5, np.nan, 3
    return data


@pytest.mark.long
@pytest.mark.parametrize(
    "model", [{}, FULL | OUTLIERS | REVERTING | LEARNED], ids=["paper", "family"]
)
def test_an_update_with_revisions_has_the_posterior_of_a_fresh_fit(tmp_path, model):
    job = small_models.job(3, ESTIMATED | model | {"smc.chains": 48, "smc.chain_length": 300})
    before = smc2mpi.run(job, tmp_path / "run", data=release().iloc[:22], quiet=True).calibration
    data = revised_release().iloc[:23]
    updated = smc2mpi.update(tmp_path / "run", data, quiet=True)
    pd.testing.assert_frame_equal(updated.calibration, before)
    job |= {f"prior.{name}": column.to_dict() for name, column in before.items()}
    job |= {"mcmc.chains": 48, "mcmc.draws": 300, "mcmc.burn_in": 100}
    fitted = smc2mpi.fit(job, tmp_path / "fit", data=data, quiet=True)
    assert_agree(stored_features(updated), stored_features(fitted), within=0.1)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    return smc2mpi.run(small_models.job(3, SMALL), folder, data=release().iloc[:22], quiet=True)


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original.path, tmp_path / "run")


def test_revisions_leave_earlier_rows_and_forecasts_as_they_were_made(original, folder):
    updated = smc2mpi.update(folder, revised_release(), quiet=True)
    for name in TABLES:
        before, after = ((path / name).read_text().splitlines() for path in (original.path, folder))
        assert set(before) < set(after), name
    assert updated.evidence["vintage"].tolist() == [0] * 10 + [1] * 8
    predictive = updated.predictive
    assert predictive["vintage"].tolist() == (predictive["origin"] > "2001-10").tolist()
    assert not predictive.duplicated(["origin", "horizon", "series"]).any()
    np.testing.assert_array_equal(updated.data, revised_release())


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda data: data.drop(columns="b"), "'b'"),
        (lambda data: data.iloc[:20], "2001-10"),
        (lambda data: data.assign(c=data["c"] * 1e14), "'c' is .* beyond the limit"),
    ],
    ids=["a series gone", "too short", "absurd values"],
)
def test_a_refused_update_leaves_the_run_as_it_was(original, folder, spoil, message):
    with pytest.raises(InputError, match=message):
        smc2mpi.update(folder, spoil(revised_release()), quiet=True)
    assert contents(folder) == contents(original.path)


@pytest.mark.parametrize(
    "module", ["revision", "smc2"], ids=["in the revisions", "in the new rows"]
)
def test_an_update_that_fails_midway_leaves_the_run_as_it_was(
    original, folder, module, monkeypatch
):
    wild = revised_release()
    wild.iloc[20 if module == "revision" else 25, 1] = 1000
    with monkeypatch.context() as patch:
        patch.setattr(f"smc2mpi.samplers.{module}.MOST_STAGES", 2)
        with pytest.raises(Smc2mpiError, match="stages"):
            smc2mpi.update(folder, wild, quiet=True)
    assert contents(original.path).items() <= contents(folder).items()
    assert smc2mpi.load(folder).evidence.equals(original.evidence)

    untouched = shutil.copytree(original.path, folder.with_name("untouched"))
    assert_identical(*(smc2mpi.update(path, release(), quiet=True) for path in (folder, untouched)))
    assert contents(folder).keys() == contents(untouched).keys()


def test_what_was_made_from_the_earlier_results_is_named_as_out_of_date(folder, capsys):
    cli.main(["forecast", str(folder), "--draws", "20"], standalone_mode=False)
    assert "Out of date" not in smc2mpi.load(folder).summary()
    updated = smc2mpi.update(folder, release())
    for text in (capsys.readouterr().err, updated.summary()):
        assert "Out of date" in text and "forecast.csv" in text
    cli.main(["forecast", str(folder), "--draws", "20"], standalone_mode=False)
    assert "Out of date" not in updated.summary()


def test_loaded_results_outlive_a_change_of_the_current_folder(folder, monkeypatch):
    monkeypatch.chdir(folder.parent)
    results = smc2mpi.load("run")
    before = results.forecast(draws=20).quantiles
    monkeypatch.chdir("/")
    assert results.forecast(draws=20).quantiles.equals(before)


def test_with_a_full_A_too_the_last_value_cannot_be_lost_but_one_before_it_can(tmp_path):
    data = release().iloc[:22]
    smc2mpi.run(small_models.job(3, SMALL | FULL), tmp_path, data=data, quiet=True)
    shorter = data.copy()
    shorter.iloc[-1, 2] = np.nan
    with pytest.raises(InputError, match="end before 'c' at 2001-10"):
        smc2mpi.update(tmp_path, shorter, quiet=True)

    data.iloc[-1, 0] = np.nan
    missing = smc2mpi.update(tmp_path, data, quiet=True).missing.iloc[-1]
    assert (missing["date"], missing["series"]) == ("2001-10", "a")
    assert missing["q05"] < missing["q95"]
