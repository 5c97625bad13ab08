"""The shipped scripts under a real SLURM. `make test-slurm` provides the cluster."""

import json
import os
import re
import subprocess
import time
from pathlib import Path

import psutil
import pytest

import smc2mpi
from tests.support import tiny_job, vintages
from tests.support.launch import ENVIRONMENT, PATIENCE, is_open_mpi, wait_until

pytestmark = pytest.mark.skipif(
    "SMC2MPI_TEST_CLUSTER" not in os.environ, reason="needs the cluster of `make test-slurm`"
)

SHIPPED = Path(__file__).parents[2] / "slurm"


@pytest.fixture(autouse=True)
def set_up_as_a_user_would(tmp_path, monkeypatch):
    for script in SHIPPED.iterdir():
        text = script.read_text().replace("YOUR_ACCOUNT", "test").replace("YOUR_PARTITION", "p")
        (tmp_path / script.name).write_text(text)
        (tmp_path / script.name).chmod(script.stat().st_mode)
    monkeypatch.chdir(tmp_path)
    tiny_job.finished("run")  # compiles, so that the ranks need not


def shell(*words, check=True, **variables):
    done = subprocess.run(
        [str(word) for word in words],
        env=os.environ | ENVIRONMENT | variables,
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )
    assert done.returncode == 0 or not check, done
    return done


def submit(*arguments, **variables):
    done = shell("sbatch", "--parsable", "--ntasks=2", "run.sbatch", *arguments, **variables)
    return done.stdout.strip()


def facts(job):
    return dict(re.findall(r"(\w+)=(\S*)", shell("scontrol", "show", "job", job).stdout))


def log(job):
    return Path(f"slurm-{job}.out").read_text()


def drain():
    """Wait for the queue to empty, sparing requeued jobs their two minutes of delay."""

    def is_empty():
        queue = shell("squeue", "--noheader", "--array", "--format=%i %r").stdout
        for job in re.findall(r"(\S+) BeginTime", queue):
            # The last step lingers for three seconds, and then removes the next one's socket.
            time.sleep(6)
            shell("scontrol", "update", f"JobId={job}", "TimeLimit=60", "StartTime=now")
        return not queue

    wait_until(is_empty, pause=0.5)


def hold(out):
    """Suspend the run's first rank once there is a row, so that the tiny job cannot finish."""
    wait_until((out / "evidence.csv").exists)
    rank = psutil.Process(json.loads((out / "status.json").read_text())["pid"])
    rank.suspend()
    return rank


def run_out_of_time(job, out):
    """It is SLURM's own timer that sends the signal, as the script's header asks."""
    rank = hold(out)
    shell("scontrol", "update", f"JobId={job}", "TimeLimit=5")
    wait_until(lambda: "time limit is near" in log(job), pause=0.2)
    rank.resume()


def test_a_two_node_job_stops_before_its_limit_requeues_and_ends_as_a_plain_run(tmp_path):
    out = tmp_path / "my results"
    job = submit(tiny_job.file("job.toml"), out)
    run_out_of_time(job, out)
    drain()
    wanted = {"JobState": "COMPLETED", "Restarts": "1", "NodeList": "n[1-2]"}
    assert facts(job).items() >= wanted.items(), log(job)
    assert re.search("Stopped by SIGUSR1.*Requeueing.*Resuming at.*Log evidence", log(job), re.S)
    tiny_job.assert_identical(out, tiny_job.finished("run"))


def test_a_job_whose_step_outlasts_the_notice_requeues_in_time(tmp_path):
    out = tmp_path / "out"
    job = submit(tiny_job.file("job.toml"), out)
    hold(out)
    shell("scontrol", "update", f"JobId={job}", "EndTime=now+16")
    shell("scancel", "--batch", "--signal=USR1", job)
    drain()
    assert facts(job).items() >= {"JobState": "COMPLETED", "Restarts": "1"}.items(), log(job)
    assert re.search("will not end in time.*Requeueing.*Resuming at", log(job), re.S)
    tiny_job.assert_identical(out, tiny_job.finished("run"))


def test_open_mpi_starts_through_pmix_and_requeues(tmp_path):
    if not is_open_mpi():
        pytest.skip("needs Open MPI")
    out = tmp_path / "out"
    options = "--parsable", "--nodes=1", "--ntasks=2"
    job = shell("sbatch", *options, "run.sbatch", tiny_job.file("job.toml"), out).stdout.strip()
    run_out_of_time(job, out)
    drain()
    assert facts(job).items() >= {"JobState": "COMPLETED", "Restarts": "1"}.items(), log(job)
    assert log(job).count("Resuming at") == 1
    tiny_job.assert_identical(out, tiny_job.finished("run"))


def test_the_array_runs_every_alternative_requeues_one_alone_and_then_compares(tmp_path):
    job, out = tiny_job.file("alternatives.toml"), tmp_path / "out"
    plain = smc2mpi.run(job, tmp_path / "plain", quiet=True)
    said = shell("./array.sh", job, out, "--ntasks=2").stdout
    runs, comparison = re.findall(r"job (\d+)", said)
    run_out_of_time(f"{runs}_3", out / "constant")  # The last task has the array's own id.
    drain()
    assert [facts(f"{runs}_{task}")["Restarts"] for task in (1, 2, 3)] == ["0", "0", "1"]
    assert facts(comparison)["JobState"] == "COMPLETED", log(comparison)
    for name in plain:
        tiny_job.assert_identical(out / name, tmp_path / "plain" / name)
        assert name in log(comparison)


def test_the_array_replays_every_alternative_and_compares_them_on_a_target(tmp_path):
    vintages.finished()  # compiles
    _, job, *options = vintages.arguments()
    (tmp_path / "job.toml").write_text(
        f'data.vintages = "{job.with_name("vintages.csv")}"\nmodel.lags = 2\n'
        "alternatives = { plain = {}, loose = { prior.rho1 = 0.2 } }"
    )
    variables = {"SMC2MPI_OPTIONS": " ".join(map(str, options)), "SMC2MPI_TARGET": "GDP"}
    said = shell(
        "./array.sh", "job.toml", "out", "--ntasks=2", SMC2MPI_COMMAND="replay", **variables
    )
    _, comparison = re.findall(r"job (\d+)", said.stdout)
    drain()
    assert "Forecasts of GDP" in log(comparison)
    tiny_job.assert_identical(tmp_path / "out/plain", vintages.finished())


def test_restarts_are_capped():
    job = submit(tiny_job.file("job.toml"), "out", "--max-time=0", SMC2MPI_MAX_RESTARTS="1")
    drain()
    assert facts(job).items() >= {"ExitCode": "75:0", "Restarts": "1"}.items(), log(job)
    assert "Not finished after 1 restart" in log(job)


@pytest.mark.parametrize(
    ("command", "given", "launcher"),
    [("fit", "job.toml", "mpiexec"), ("update", "revised.csv", "")],
)
def test_the_script_serves_other_commands_and_launchers(command, given, launcher, tmp_path):
    tiny_job.prepare(command, tmp_path / "out")
    job = submit(tiny_job.file(given), "out", SMC2MPI_COMMAND=command, SMC2MPI_LAUNCHER=launcher)
    drain()
    assert facts(job)["JobState"] == "COMPLETED", log(job)
    tiny_job.assert_identical(tmp_path / "out", tiny_job.finished(command))


def test_srun_without_its_flag_is_caught_before_anything_is_written(tmp_path):
    job = submit(tiny_job.file("job.toml"), "out", SMC2MPI_LAUNCHER="srun")
    drain()
    assert facts(job).items() >= {"JobState": "FAILED", "Restarts": "0"}.items()
    assert log(job).count("srun --mpi=pmi2") == 1
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("state", ["FAILED", "CANCELLED"])
def test_a_job_that_loses_a_rank_or_is_cancelled_ends_and_is_not_requeued(state, tmp_path):
    job = submit(tiny_job.file("job.toml"), "out")
    rank = hold(tmp_path / "out")
    if state == "FAILED":
        rank.kill()
    else:
        shell("scancel", job)
    drain()
    assert facts(job).items() >= {"JobState": state, "Restarts": "0"}.items(), log(job)
    smc2mpi.run(tiny_job.file("job.toml"), "out")
    tiny_job.assert_identical(tmp_path / "out", tiny_job.finished("run"))
