"""SIGKILL at random moments, of one rank or all, with another number of ranks each time.

`make soak` raises the number of kills with SMC2MPI_SOAK_KILLS.
"""

import os
import random
import time

import pytest

from tests.support import tiny_job
from tests.support.launch import call, ended, kill, rank_processes, started, wait_until

pytestmark = pytest.mark.long

SOAK_KILLS = int(os.environ.get("SMC2MPI_SOAK_KILLS", 0))
PERCENT_OF_KILLS = {"run": 12, "fit": 6, "update": 7}  # for each of the models
SHORT = [("run", "paper", 14), ("run", "outliers", 6), ("fit", "full", 4), ("update", "full", 4)]
SOAK = [(c, m, SOAK_KILLS * p // 100) for c, p in PERCENT_OF_KILLS.items() for m in tiny_job.MODELS]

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


def launch_and_kill(arguments, out, ranks, chance):
    """Kill soon after one of the next few saves, or now and then before any.

    False if the work ended first.
    """
    with started(arguments, ranks, ALWAYS_SAVE, SHORT_STRETCHES) as process:
        saves = chance.choice([0, 1, 1, 2, 3, 5])
        for _ in range(saves):
            saved = checkpoints(out)
            wait_until(lambda old=saved: checkpoints(out) - old or process.poll() is not None)
        time.sleep(
            chance.uniform(0, chance.choice([0.03, 0.2])) if saves else chance.uniform(0.3, 2)
        )
        victims = rank_processes(process)
        kill(chance.choice([victims, chance.sample(victims, min(len(victims), 1))]))
        done = ended(process)  # or else it hangs
    assert "smc2mpi:" not in done.stderr or "failed" in done.stderr, done.stderr
    return done.returncode != 0


@pytest.mark.parametrize(("command", "model", "kills"), SOAK if SOAK_KILLS else SHORT)
def test_kills_lose_no_row_repeat_none_and_change_no_byte(command, model, kills, tmp_path):
    chance, expected = random.Random(command + model), tiny_job.finished(command, model)
    ranks, rounds = 1, 0
    while kills:  # If the work is finished before the kills are, it starts anew.
        out, rounds, rows = tmp_path / str(rounds), rounds + 1, b""
        arguments = tiny_job.arguments(command, out, model)
        tiny_job.prepare(command, out, model)
        while kills and not is_finished(out, expected):
            ranks = chance.choice([count for count in (1, 2, 3) if count != ranks])
            kills -= launch_and_kill(arguments, out, ranks, chance)
            if (out / "evidence.csv").exists():
                before, rows = rows, (out / "evidence.csv").read_bytes()
                assert rows.startswith(before) and rows.endswith(b"\n")
                assert (expected / "evidence.csv").read_bytes().startswith(rows)
        done = call([*arguments, "--quiet"], ranks % 2 + 1)
        assert done.returncode == 0, done.stderr
        tiny_job.assert_identical(out, expected)


def is_finished(out, expected):
    name = "posterior/log_lambda"
    return (out / "results.h5").exists() and (
        len(tiny_job.outcome(out)[name]) == len(tiny_job.outcome(expected)[name])
    )
