"""What other MPI libraries, file systems and operating systems refuse, imitated here."""

import errno
import fcntl
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import smc2mpi
from smc2mpi.parallel import Team
from smc2mpi.runner.smc import publishing
from tests.support import tiny_job


def test_draws_travel_in_blocks_since_MPI_limits_a_message(tmp_path, monkeypatch):
    expected, funnel, sizes = tiny_job.finished("run"), Team.send_to_root_in_turn, []

    def measure(team, parcel, consume):
        sizes.append(sum(values.nbytes for values in parcel[1].values()))
        funnel(team, parcel, consume)

    monkeypatch.setattr(publishing, "BLOCK_BYTES", 32000)
    monkeypatch.setattr(Team, "send_to_root_in_turn", measure)
    tiny_job.work("run", tmp_path, quiet=True)
    assert 2000 < max(sizes) <= 4000
    tiny_job.assert_identical(tmp_path, expected)


def test_a_table_that_cannot_be_replaced_for_a_while_does_not_end_a_run(tmp_path, monkeypatch):
    expected, replace, refused = tiny_job.finished("run"), Path.replace, []

    def held_open(draft, path):
        if path.name == "evidence.csv" and len(refused) < 5:
            refused.append(path)
            raise PermissionError(errno.EACCES, "in use")
        return replace(draft, path)

    monkeypatch.setattr(Path, "replace", held_open)
    tiny_job.work("run", tmp_path, quiet=True)
    assert len(refused) == 5
    tiny_job.assert_identical(tmp_path, expected)


def test_the_posterior_opens_where_HDF5_gets_no_lock(tmp_path):
    folder = shutil.copytree(tiny_job.finished("fit"), tmp_path / "fit")
    with (folder / "results.h5").open("rb") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        with smc2mpi.load(folder).posterior as posterior:
            assert (posterior["A"][..., 0, 0] == 1).all()


@pytest.mark.parametrize("encoding", ["cp1251", "cp932", "cp936"])
def test_output_under_a_code_page_without_our_symbols(encoding):
    done = subprocess.run(
        [sys.executable, "-m", "smc2mpi", "run", "--help"],
        env=os.environ | {"PYTHONIOENCODING": encoding},
        capture_output=True,
    )
    assert (done.returncode, done.stderr) == (0, b"")
    assert b"SMC" in done.stdout
