import signal
import time

import pytest

import smc2mpi
from smc2mpi.runner.stopping import parse_duration
from tests.support import tiny_job
from tests.support.launch import call, ended, started, wait_until


@pytest.mark.parametrize(
    ("command", "name"), [("run", "SIGTERM"), ("fit", "SIGINT"), ("update", "SIGUSR1")]
)
def test_a_signal_gives_exit_code_75_however_often_it_comes(command, name, tmp_path):
    expected, out = tiny_job.finished(command), tmp_path / "out"
    tiny_job.prepare(command, out)
    with started(tiny_job.arguments(command, out)) as process:
        wait_until(lambda: any(out.glob("update-*" if command == "update" else ".lock")), process)
        for _ in range(3):
            process.send_signal(getattr(signal, name))
            time.sleep(0.05)
        done = ended(process)
    assert done.returncode == 75 and f"Stopped by {name}" in done.stderr
    tiny_job.work(command, out)
    tiny_job.assert_identical(out, expected)


def test_a_time_budget_stops_a_fit_that_would_take_hours(tmp_path):
    done = call(
        [*tiny_job.arguments("fit", tmp_path), "--set=mcmc.burn_in=999999999", "--max-time=2"]
    )
    assert done.returncode == 75 and "Stopped by --max-time" in done.stderr


def test_a_spent_budget_leaves_later_alternatives_unstarted(tmp_path):
    with pytest.raises(smc2mpi.Stopped, match="p1: Stopped by --max-time"):
        smc2mpi.run(tiny_job.file("alternatives.toml"), tmp_path, max_time=0)
    assert [path.name for path in tmp_path.iterdir()] == ["p1"]


def test_the_callers_signal_handlers_come_back(tmp_path):
    before = signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)
    with pytest.raises(smc2mpi.Stopped):
        tiny_job.work("fit", tmp_path, max_time=0)
    assert (signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)) == before


@pytest.mark.parametrize(
    ("given", "seconds"),
    [(90, 90), ("90s", 90), ("1.5m", 90), ("2H", 7200), ("1:30:00", 5400), ("1-00:00:01", 86401)],
)
def test_durations(given, seconds):
    assert parse_duration(given) == seconds


@pytest.mark.parametrize("given", ["", "soon", "-5", "1:30", "nan"])
def test_what_is_no_duration_is_refused(given):
    with pytest.raises(smc2mpi.InputError, match="--max-time"):
        parse_duration(given)
