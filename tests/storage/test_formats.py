"""Folders that each format version wrote must open and resume for ever. Never remake them.

For a new version, add its folders with `python -m tests.storage.test_formats`.
"""

import itertools
import shutil
from contextlib import suppress
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest

import smc2mpi
from smc2mpi.record.problem import stored_problem
from smc2mpi.runner.stopping import Stopper
from smc2mpi.storage.draws import read_record
from smc2mpi.storage.versions import FORMAT_VERSION

FORMATS = Path(__file__).parent / "formats"
VERSIONS = range(1, FORMAT_VERSION + 1)
JOB = {
    "model": {"lags": 1},
    "smc": {"train_end": "1971-12", "chains": 2, "chain_length": 20, "inner_particles": 10},
    "mcmc": {"draws": 20, "burn_in": 10},
    "forecast": {"horizon": 2, "draws": 20},
}
REPLAY_JOB = {
    "data.start": "2003-01",
    "data.series": [
        {"name": "prices", "lower_bound": 112.0},
        {"name": "output", "transform": "dlog", "scale": 1200},
        {"name": "GDP", "transform": "dlog", "scale": 400},
    ],
    "model": {"lags": 1, "external": ["output"]},
    "prior.steady_state": {"GDP": {"mean": 2.0, "sd": 0.5}},
    "smc": {"chains": 2, "chain_length": 10, "inner_particles": 10, "burn_in": 10},
    "forecast": {"horizon": 1, "draws": 50},
}


def table(folder):
    return pd.read_csv(folder / "data.csv", index_col=0, dtype=str).astype(float)  # to the last bit


def released(frame):
    """What the stored folders have seen: all but the last two rows, with a ragged edge."""
    seen = frame.iloc[:-2].copy()
    seen.iloc[-1, -1] = np.nan
    return seen


@pytest.fixture(params=VERSIONS)
def stored(request, tmp_path):
    return shutil.copytree(FORMATS / f"v{request.param}", tmp_path / "copy")


def test_a_run_opens_whole(stored):
    run = smc2mpi.load(stored / "run")
    tables = {
        "evidence": run.evidence.reset_index(),
        "predictive": run.predictive,
        "scores": run.scores,
    }
    for name, found in tables.items():
        then = pd.read_csv(stored / f"run/{name}.csv")
        pd.testing.assert_frame_equal(found[then.columns], then, check_dtype=False, rtol=1e-12)
    with run.posterior as posterior:
        assert float(np.exp(posterior["log_weight"]).sum()) == pytest.approx(1)


@pytest.mark.parametrize("kind", ["run", "fit"])
def test_results_keep_their_data_and_can_be_analysed(stored, kind):
    results = smc2mpi.load(stored / kind)
    np.testing.assert_array_equal(results.data, released(table(stored)))
    assert len(results.missing) == 2
    assert np.isfinite(results.forecast(draws=20).draws).all()


@pytest.mark.parametrize("revision", [0.0, 0.1])
def test_a_run_can_be_updated(stored, revision):
    before, frame = smc2mpi.load(stored / "run").evidence, table(stored)
    frame.iloc[20, 0] += revision
    after = smc2mpi.update(stored / "run", frame, quiet=True).evidence
    pd.testing.assert_frame_equal(after.iloc[:-3], before.iloc[:-1])
    assert after["vintage"].iloc[-1] == bool(revision)


def test_an_update_uses_the_levels_around_gaps_only_if_the_run_did(stored):
    def uses_level_sums():
        return stored_problem(read_record(stored / "run/results.h5")).table.uses_level_sums

    before = uses_level_sums()
    smc2mpi.update(stored / "run", table(stored), quiet=True)
    assert uses_level_sums() == before


@pytest.mark.parametrize("kind", ["run", "fit"])
def test_a_checkpoint_resumes(stored, kind, capsys):
    sample = getattr(smc2mpi, kind)
    resumed = sample(JOB, stored / f"stopped-{kind}", data=released(table(stored)))
    assert "Resuming" in capsys.readouterr().err
    with resumed.posterior as ours, smc2mpi.load(stored / kind).posterior as theirs:
        assert ours.sizes == theirs.sizes
        assert (ours["Phi"] > 0).all()


@pytest.mark.parametrize("version", VERSIONS[2:])
def test_a_replay_opens_whole_and_is_carried_on(version, tmp_path):
    folder = shutil.copytree(FORMATS / f"v{version}" / "replay", tmp_path / "replay")
    then = pd.read_csv(folder / "realtime.csv")
    results = smc2mpi.load(folder)
    pd.testing.assert_frame_equal(results.realtime, then, check_dtype=False, rtol=1e-6)
    assert not results.realtime_scores().empty
    assert not results.news().empty

    later = replay(folder, "2008-01").realtime
    pd.testing.assert_frame_equal(later.iloc[: len(then)], then, check_dtype=False, rtol=1e-6)
    assert later["vintage"].iloc[-1] == "2008-01"


def replay(out, end):
    """With a bound, a steady state and an external block, which format 3 brought too."""
    vintages = pd.read_csv(FORMATS / "vintages.csv")
    return smc2mpi.replay(REPLAY_JOB, out, data=vintages, end=end, quiet=True)


def add_version():
    folder = FORMATS / f"v{FORMAT_VERSION}"
    folder.mkdir(parents=True)
    replay(folder / "replay", "2007-12")
    frame = smc2mpi.simulate(series=2, lags=1, dates=36, phi=0.05)
    frame.iloc[27, 0] = np.nan
    frame.to_csv(folder / "data.csv")
    for kind, pauses in (("run", 15), ("fit", 1)):
        sample = getattr(smc2mpi, kind)
        sample(JOB, folder / kind, data=released(frame), quiet=True)
        reasons = itertools.chain([None] * pauses, itertools.repeat("a test"))
        with patch.object(Stopper, "reason", reasons.__next__), suppress(smc2mpi.Stopped):
            sample(JOB, folder / f"stopped-{kind}", data=released(frame), quiet=True)
    for pattern in ("*/status.json", "*/.lock", "*/*.previous.h5", "run/check*", "fit/check*"):
        for path in folder.glob(pattern):
            path.unlink()


if __name__ == "__main__":
    add_version()
