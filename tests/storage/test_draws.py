import io
import os
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest

from smc2mpi.errors import Smc2mpiError
from smc2mpi.storage.columns import column_blocks
from smc2mpi.storage.draws import Draft, create_draft, read_array, read_draws
from smc2mpi.storage.tree import Labelled, Reserved
from tests.support.launch import no_file_beyond


def layout(*shape):
    room = Labelled(("chain", "draw", "series"), Reserved(shape, "<f8"))
    return {"posterior": {"Phi": room}, "diagnostics": {}, "data": np.arange(20_000.0)}


def test_draws_written_as_plain_bytes_are_what_hdf5_reads(tmp_path):
    path, draws = tmp_path / "draft.h5", np.arange(30.0).reshape(10, 3)
    create_draft(path, layout(2, 5, 3))
    Draft(path).write("posterior/Phi", draws[4:], first_row=4)
    Draft(path).write("posterior/Phi", draws[:4])
    with h5py.File(path) as file:
        assert (file["posterior/Phi"][()] == draws.reshape(2, 5, 3)).all()
        assert (read_draws(path, "Phi", np.array([1, 7, 7])) == draws[[1, 7, 7]]).all()


def filled(path, *shape):
    draws = np.arange(1.0, 1 + np.prod(shape)).reshape(-1, shape[-1])
    draft = create_draft(path, layout(*shape))
    draft.write("posterior/Phi", draws)
    return draft, draws


def watch_reads(monkeypatch, longest=None):
    """Cut each system call's read to `longest` bytes. Returns the list of their sizes."""
    sizes = []

    class Watched(io.FileIO):
        def readinto(self, buffer):
            sizes.append(super().readinto(memoryview(buffer).cast("B")[:longest]))
            return sizes[-1]

    monkeypatch.setattr(Path, "open", lambda path, *_, **__: Watched(path))
    return sizes


def test_a_read_that_the_system_cuts_short_is_continued(tmp_path, monkeypatch):
    draft, draws = filled(tmp_path / "draft.h5", 2, 3, 20_000)
    watch_reads(monkeypatch, longest=5000)
    assert (read_array(draft.path, "posterior/Phi").reshape(6, -1) == draws).all()
    for columns in (range(20_000), range(100, 2000)):
        values = draft.read("posterior/Phi", range(1, 6), columns)
        assert (values == draws[1:, columns]).all()


def test_a_draft_that_ends_too_early_is_refused(tmp_path):
    draft, _ = filled(tmp_path / "draft.h5", 2, 3, 20_000)
    os.truncate(draft.path, 500_000)
    with pytest.raises(Smc2mpiError, match="ends too early"):
        draft.read("posterior/Phi", range(6), range(10))


@pytest.mark.parametrize("disk_is_full", [False, True])
def test_blocks_of_columns_come_from_one_pass_or_without_scratch_space(
    disk_is_full, tmp_path, monkeypatch
):
    draft, draws = filled(tmp_path / "draft.h5", 2, 501, 300)
    reads = watch_reads(monkeypatch)
    with no_file_beyond(1000 if disk_is_full else 10**9):
        blocks = list(column_blocks(draft, "posterior/Phi", range(16, 300), width=32))
    assert [block.columns.start for block in blocks] == list(range(16, 300, 32))
    assert (np.hstack([block.values for block in blocks]) == draws[:, 16:]).all()
    assert len(reads) < 30
    assert (sum(reads) < 1.1 * draws.nbytes) != disk_is_full
    assert os.listdir(tmp_path) == ["draft.h5"]


def test_room_for_draws_takes_no_memory(tmp_path):
    tracemalloc.start()
    create_draft(tmp_path / "draft.h5", layout(2, 10_000, 1000))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e6 and (tmp_path / "draft.h5").stat().st_size > 160e6


@pytest.mark.filterwarnings("error")
def test_a_disk_that_fills_at_any_point_gives_one_plain_message(tmp_path):
    tree = {"names": [f"series {k}" for k in range(500)]} | layout(2, 5, 3)
    for size in range(1000, 180_000, 6000):
        with pytest.raises(Smc2mpiError, match=r"Cannot write .*draft"), no_file_beyond(size):
            create_draft(tmp_path / "draft.h5", tree)
        assert not os.listdir(tmp_path)
