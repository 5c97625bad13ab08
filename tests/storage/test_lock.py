"""Holding a folder on file systems whose locks are whole, confined to one node, or absent."""

import errno
import fcntl
import json

import pytest

from smc2mpi.errors import InputError
from smc2mpi.runner import progress
from smc2mpi.storage import folder
from smc2mpi.storage.folder import Folder


@pytest.fixture(autouse=True)
def haste(monkeypatch):
    monkeypatch.setattr(folder, "_LOCK_PATIENCE", 0.2)
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_STATUSES", 0.01)


@pytest.fixture(
    params=[None, errno.ENOSYS, errno.ENOLCK, 524], ids=["node-local", "ENOSYS", "ENOLCK", "524"]
)
def weak_locks(request, monkeypatch):
    """Locks that keep nobody out, and statuses that come from another node."""

    def flock(*_):
        if request.param:
            raise OSError(request.param, "no locks")

    monkeypatch.setattr(fcntl, "flock", flock)
    dumps = json.dumps
    monkeypatch.setattr(json, "dumps", lambda status, **_: dumps(status | {"host": "another-node"}))


def test_a_folder_has_one_holder_at_a_time(tmp_path):
    first, second = Folder(tmp_path), Folder(tmp_path)
    first.lock()
    with pytest.raises(InputError, match="Another smc2mpi is working"):
        second.lock()
    first.unlock()
    second.lock()


def test_a_heartbeat_guards_where_locks_do_not(weak_locks, tmp_path):
    holder = progress.Progress(Folder(tmp_path), "", quiet=True)
    holder.update()  # and then nothing, as while compiling
    try:
        with pytest.raises(InputError, match="on another-node"):
            Folder(tmp_path).lock()
        assert Folder(tmp_path).is_alive()
    finally:
        holder.close("stopped")
    assert not Folder(tmp_path).is_alive()


def test_a_holder_that_died_on_another_node_is_no_obstacle(weak_locks, tmp_path, monkeypatch):
    dead = Folder(tmp_path)
    dead.lock()
    dead.write_status({"state": "running", "pid": 1})
    Folder(tmp_path).lock()
    monkeypatch.setattr(folder, "_HEARTBEAT_LIFE", 0.1)
    assert not Folder(tmp_path).is_alive()


def test_a_file_in_the_folders_place_is_refused(tmp_path):
    (tmp_path / "out").touch()
    with pytest.raises(InputError, match="Cannot use the folder"):
        Folder(tmp_path / "out").lock()
