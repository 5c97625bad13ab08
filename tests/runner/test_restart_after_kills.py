"""SIGKILL at random moments, of one rank or all, with another number of ranks each time."""

import random
import time

import pytest

from tests.support import tiny_job
from tests.support.launch import call, ended, kill, rank_processes, started, wait_until

pytestmark = pytest.mark.long

ALWAYS_SAVE = {"SMC2MPI_CHECKPOINT_SECONDS": "0"}

# So that the tiny job saves within its burn-in and its draws, as a large one does.
SHORT_STRETCHES = """
from smc2mpi.samplers import chains
chains.sweeps_between_pauses = lambda *_: 5
"""


def checkpoints(out):
    """Changes whenever one is saved."""
    while True:
        try:
            return {path.stat().st_mtime_ns for path in out.glob("[cu]*.h5")}
        except FileNotFoundError:  # being renamed
            pass


def launch_and_kill(command, out, ranks, chance):
    """Kill at some moment soon after one of the next few saves. False if the work ended first."""
    with started(tiny_job.arguments(command, out), ranks, ALWAYS_SAVE, SHORT_STRETCHES) as process:
        for _ in range(chance.randint(1, 3)):
            saved = checkpoints(out)
            wait_until(lambda old=saved: checkpoints(out) - old or process.poll() is not None)
        time.sleep(chance.uniform(0, 0.03))
        victims = rank_processes(process)
        kill(chance.choice([victims, chance.sample(victims, min(len(victims), 1))]))
        done = ended(process)  # or else it hangs
    assert "smc2mpi:" not in done.stderr or "failed" in done.stderr, done.stderr
    return done.returncode != 0


@pytest.mark.parametrize(("command", "kills"), [("run", 30), ("fit", 4), ("update", 4)])
def test_kills_lose_no_row_repeat_none_and_change_no_byte(command, kills, tmp_path):
    chance, expected = random.Random(command), tiny_job.finished(command)
    ranks, rounds = 1, 0
    while kills:  # If the work is finished before the kills are, it starts anew.
        out, rounds, rows = tmp_path / str(rounds), rounds + 1, b""
        tiny_job.prepare(command, out)
        while kills and not is_finished(out, expected):
            ranks = chance.choice([count for count in (1, 2, 3) if count != ranks])
            kills -= launch_and_kill(command, out, ranks, chance)
            if (out / "evidence.csv").exists():
                before, rows = rows, (out / "evidence.csv").read_bytes()
                assert rows.startswith(before) and rows.endswith(b"\n")
                assert (expected / "evidence.csv").read_bytes().startswith(rows)
        done = call([*tiny_job.arguments(command, out), "--quiet"], ranks % 2 + 1)
        assert done.returncode == 0, done.stderr
        tiny_job.assert_identical(out, expected)


def is_finished(out, expected):
    name = "posterior/log_lambda"
    return (out / "results.h5").exists() and (
        len(tiny_job.outcome(out)[name]) == len(tiny_job.outcome(expected)[name])
    )
