"""Stopped anywhere, the same call goes on to the bytes of an uninterrupted one."""

import filecmp
import shutil

import pytest

from smc2mpi.runner.smc import publishing
from smc2mpi.storage.draws import Draft
from tests.support import tiny_job


def stop_at_every_checkpoint(command, out, monkeypatch):
    """Work until finished, stopping after each new checkpoint. Returns those it resumed from."""
    tiny_job.finished(command)
    tiny_job.prepare(command, out)
    saved = tiny_job.work_with_stops(command, out, monkeypatch)
    tiny_job.assert_identical(out, tiny_job.finished(command))
    assert_same_file(out, tiny_job.finished(command))
    return saved


def assert_same_file(folder, expected):
    assert filecmp.cmp(folder / "results.h5", expected / "results.h5", shallow=False)


def test_a_run_resumes_from_burn_in_from_tempering_stages_and_from_moves(tmp_path, monkeypatch):
    saved = stop_at_every_checkpoint("run", tmp_path / "out", monkeypatch)
    places = [tree["resume"]["last_move"] for tree in saved]
    assert any(0 < place["burned"] < 20 for place in places)
    assert any(0 < place["exponent"] < 1 for place in places)


def test_a_fit_resumes_from_burn_in_and_from_between_thinned_draws(tmp_path, monkeypatch):
    saved = stop_at_every_checkpoint("fit", tmp_path / "out", monkeypatch)
    assert {7, 21, 56} <= {tree["sweeps"] for tree in saved}


def test_an_update_resumes_from_within_the_revisions_and_after_them(tmp_path, monkeypatch):
    saved = stop_at_every_checkpoint("update", tmp_path / "out", monkeypatch)
    crossings = [tree["resume"].get("crossing") for tree in saved if "resume" in tree]
    assert any(crossing and 0 < crossing["fraction"] < 1 for crossing in crossings)
    assert None in crossings
    assert not list(tmp_path.glob("out/update-*"))


@pytest.mark.parametrize("command", ["run", "update"])
@pytest.mark.parametrize("step", [(Draft, "publish"), (publishing, "write_tables")])
def test_a_failure_while_writing_results_is_resumed(command, step, tmp_path, monkeypatch):
    expected, out = tiny_job.finished(command), tmp_path / "out"
    tiny_job.prepare(command, out)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(*step, lambda *_: 1 / 0)
        tiny_job.work(command, out)
    tiny_job.work(command, out)
    tiny_job.assert_identical(out, expected)


@pytest.mark.parametrize("command", ["run", "fit"])
def test_finished_work_says_so_and_changes_nothing(command, tmp_path, capsys):
    out = shutil.copytree(tiny_job.finished(command), tmp_path / "out")
    tiny_job.work(command, out)
    assert "is already finished" in capsys.readouterr().err
    assert tiny_job.contents(out) == tiny_job.contents(tiny_job.finished(command))
