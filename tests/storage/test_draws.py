import os
import tracemalloc

import h5py
import numpy as np
import pytest

from smc2mpi.errors import Smc2mpiError
from smc2mpi.storage.draws import Draft, create_draft, read_draws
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
