"""What a user is told of a run's progress: by `status`, in a log, and on a terminal."""

import io
import re
import shutil
import sys

import pandas as pd
import pytest
from click.testing import CliRunner

import smc2mpi
from smc2mpi.cli import cli
from smc2mpi.runner import progress
from smc2mpi.runner.driver import Driver
from smc2mpi.runner.stopping import Stopper
from smc2mpi.storage.folder import Folder
from tests.support import tiny_job
from tests.support.launch import wait_until


def evidence():
    return pd.read_csv(tiny_job.finished("run") / "evidence.csv", index_col="date")


def test_status_follows_a_run_from_running_through_stopped_to_finished(tmp_path, monkeypatch):
    row, report, seen = evidence().loc["1973-01"], Driver.report, []

    def look_at_one_date(driver, *done, **facts):
        report(driver, *done, **facts)
        if facts.get("at") == "1973-01":
            wait_until(lambda: smc2mpi.status(tmp_path)[0].at == "1973-01")
            seen.extend(smc2mpi.status(tmp_path))

    with monkeypatch.context() as patch, pytest.raises(smc2mpi.Stopped):
        patch.setattr(Driver, "report", look_at_one_date)
        patch.setattr(Stopper, "reason", lambda _: "a test" if seen else None)
        tiny_job.work("run", tmp_path)
    (running,) = seen
    assert running.state == "running" and 0 < running.done < 1
    assert pd.read_csv(tmp_path / "evidence.csv")["date"].iloc[-1] == "1973-01"
    assert (running.log_evidence, running.ess) == pytest.approx((row.log_evidence, row.ess))

    with pytest.raises(smc2mpi.Stopped):  # A start that gets nowhere forgets nothing.
        tiny_job.work("run", tmp_path, max_time=0)
    said = CliRunner().invoke(cli, ["status", str(tmp_path)]).output
    assert re.search(rf"stopped, {running.done:.0%} done, 1973-01, .*ESS.*Not alive", said)

    tiny_job.work("run", tmp_path)
    total = evidence().log_evidence.iloc[-1]
    assert str(smc2mpi.status(tmp_path)[0]).endswith(f"finished, log evidence {total:.1f}")


def test_status_lists_alternatives_and_unfinished_updates(tmp_path):
    for name in ("a", "b"):
        shutil.copytree(tiny_job.finished("run"), tmp_path / name)
    with pytest.raises(smc2mpi.Stopped):
        tiny_job.work("update", tmp_path / "b", max_time=0)
    found = {status.path.name: status.state for status in smc2mpi.status(tmp_path)}
    assert found == {"a": "finished", "b": "stopped"}


def test_status_of_no_run_is_bad_input(tmp_path):
    with pytest.raises(smc2mpi.InputError, match="holds no run"):
        smc2mpi.status(tmp_path)
    with pytest.raises(smc2mpi.InputError, match="There is no folder"):
        smc2mpi.status(tmp_path / "typo")


def test_time_remaining_follows_the_pace_since_resuming(tmp_path, monkeypatch, capsys):
    clock = [0.0]
    monkeypatch.setattr(progress.time, "monotonic", lambda: clock[0])
    teller = progress.Progress(Folder(tmp_path), "p2", quiet=False)
    for clock[0], done in [(10.0, 0.5), (40.0, 0.6), (41.0, 0.7)]:
        teller.update(done, at="2008-10")
    teller.close("stopped")
    assert capsys.readouterr().err.splitlines() == [
        "p2:  50%  2008-10",
        "p2:  60%  2008-10, about 2m 00s left",
    ]
    assert Folder(tmp_path).read_status()["seconds_left"] == pytest.approx(31 * 0.3 / 0.2)


@pytest.mark.parametrize("quiet", [False, True])
def test_a_terminal_gets_a_bar_that_redraws_one_line(quiet, tmp_path, monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    tiny_job.work("run", tmp_path, quiet=quiet)
    shown = terminal.getvalue()
    assert bool(re.search(r"\r +\d+%\|.{12}\| 197\d-\d\d, log evidence", shown)) != quiet
    assert "\n" not in shown
