"""Nothing in an output folder is overwritten by accident, or lost to a mishap."""

import errno
import os
import shutil
from contextlib import ExitStack

import h5py
import pytest

import smc2mpi
from smc2mpi import InputError
from smc2mpi.runner.stopping import Stopper
from smc2mpi.samplers import chains
from smc2mpi.storage.draws import Draft
from tests.support import tiny_job
from tests.support.launch import no_file_beyond, started, wait_until


@pytest.fixture(scope="module")
def halfway(tmp_path_factory):
    out = tmp_path_factory.mktemp("halfway")
    evidence = out / "evidence.csv"
    with pytest.MonkeyPatch.context() as patch, pytest.raises(smc2mpi.Stopped):
        patch.setenv("SMC2MPI_CHECKPOINT_SECONDS", "0")
        patch.setattr(
            Stopper, "reason", lambda _: evidence.exists() and "1973-06" in evidence.read_text()
        )
        tiny_job.work("run", out)
    return out


@pytest.fixture
def stopped(halfway, tmp_path):
    return shutil.copytree(halfway, tmp_path / "out")


@pytest.fixture(params=["stopped", "finished"])
def used(request, halfway, tmp_path):
    source = halfway if request.param == "stopped" else tiny_job.finished("run")
    return shutil.copytree(source, tmp_path / "out")


def assert_refused(out, message, command="run", **options):
    before = tiny_job.contents(out)
    with pytest.raises(InputError, match=message):
        tiny_job.work(command, out, **options)
    assert tiny_job.contents(out) == before


def assert_resumes(out, command="run", **options):
    tiny_job.work(command, out, **options)
    tiny_job.assert_identical(out, tiny_job.finished(command))


def test_another_job_is_refused_by_its_difference(used):
    assert_refused(used, "smc.chains is 5 against 4", overrides={"smc.chains": 5})
    assert_refused(used, "seed is 2 against 1", overrides={"seed": 2})
    assert_refused(used, "holds a run", "fit")


def test_other_data_are_refused_by_their_difference(used):
    data = smc2mpi.check(tiny_job.file("job.toml")).data
    data.iloc[26, 1] += 0.001
    assert_refused(used, "other data.*y2.*1972-03", data=data)


def test_a_moved_data_file_and_the_settings_of_fit_make_no_other_job(stopped, tmp_path):
    moved = shutil.copy(tiny_job.file("data.csv"), tmp_path / "moved.csv")
    assert_resumes(stopped, overrides={"data.path": str(moved), "mcmc.draws": 99})


def test_a_second_process_is_refused_while_the_first_lives_but_not_after(tmp_path):
    endless = {"mcmc.burn_in": 10**9}
    with started([*tiny_job.arguments("fit", tmp_path), f"--set=mcmc.burn_in={10**9}"]) as first:
        wait_until((tmp_path / "checkpoint.h5").exists, first)
        with pytest.raises(InputError, match=f"Another smc2mpi .*process {first.pid} on"):
            tiny_job.work("fit", tmp_path, overrides=endless, max_time=0)
        assert smc2mpi.status(tmp_path)[0].state == "running"
    assert smc2mpi.status(tmp_path)[0].state == "killed"
    with pytest.raises(smc2mpi.Stopped):
        tiny_job.work("fit", tmp_path, overrides=endless, max_time=0)


def test_a_damaged_checkpoint_falls_back_and_says_so(stopped, capsys):
    os.truncate(stopped / "checkpoint.h5", 5000)
    assert_resumes(stopped)
    said = capsys.readouterr().err
    assert "checkpoint.h5 is damaged: falling back" in said and "Resuming at 1973" in said


def test_lost_checkpoints_are_never_taken_for_a_fresh_start(stopped):
    for path in stopped.glob("checkpoint*.h5"):
        path.write_bytes(b"")
    assert_refused(stopped, "damaged, and there is no good earlier checkpoint")
    for path in stopped.glob("checkpoint*.h5"):
        path.unlink()
    assert_refused(stopped, "holds evidence.csv but no checkpoint")


@pytest.mark.parametrize("harm", [os.unlink, lambda path: os.truncate(path, 30_000)])
def test_a_fit_whose_draws_are_lost_does_not_go_on_without_them(harm, tmp_path, monkeypatch):
    draft = tmp_path / "results.partial.h5"
    with monkeypatch.context() as patch, pytest.raises(smc2mpi.Stopped):
        patch.setattr(chains, "sweeps_between_pauses", lambda *_: 30)
        patch.setattr(Stopper, "reason", lambda _: draft.exists())
        tiny_job.work("fit", tmp_path)
    harm(draft)
    with pytest.raises(InputError, match=r"results\.partial\.h5"):
        tiny_job.work("fit", tmp_path)


def test_a_newer_format_is_refused(used):
    name = "results.h5" if (used / "results.h5").exists() else "checkpoint.h5"
    with h5py.File(used / name, "r+") as file:
        file.attrs["format_version"] = 99
    assert_refused(used, "format version 99, from a newer smc2mpi")


@pytest.mark.parametrize("name", ["checkpoint.h5", "results.partial.h5"])
def test_a_full_disk_leaves_the_last_checkpoint_good(name, stopped, capsys):
    whole = tiny_job.finished("run") / name.replace(".partial", "")
    size = 20_000 if name == "checkpoint.h5" else whole.stat().st_size - 20_000
    with pytest.raises(smc2mpi.Smc2mpiError) as failure, no_file_beyond(size):
        tiny_job.work("run", stopped, quiet=True)
    assert f"{name}: {os.strerror(errno.EFBIG)}" in str(failure.value)
    assert not list(stopped.glob(".*.new"))
    assert_resumes(stopped)
    assert "falling back" not in capsys.readouterr().err


@pytest.mark.parametrize("command", ["fit", "update"])
def test_a_reader_who_keeps_the_files_open_disturbs_nothing(command, tmp_path, monkeypatch):
    tiny_job.finished(command)
    out, write, opened = tmp_path / "out", Draft.write, {}
    tiny_job.prepare(command, out)

    def read_and_write(*arguments):
        for path in out.glob("*.h5"):
            if path.name not in opened:
                opened[path.name] = files.enter_context(h5py.File(path))
        write(*arguments)

    monkeypatch.setattr(Draft, "write", read_and_write)
    with ExitStack() as files:
        tiny_job.work(command, out)
        assert {"checkpoint.h5", "results.partial.h5"} <= opened.keys()
    tiny_job.assert_identical(out, tiny_job.finished(command))
