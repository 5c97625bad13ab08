import os

import numpy as np
import pytest

from smc2mpi.errors import InputError, Smc2mpiError
from smc2mpi.storage.checkpoint import Checkpoint
from smc2mpi.storage.tree import Labelled


@pytest.fixture
def path(tmp_path):
    """Of checkpoint number 2, with number 1 before it."""
    for number in (1, 2):
        Checkpoint(tmp_path / "checkpoint.h5").save({"number": number, "values": np.arange(9.0)})
    return tmp_path / "checkpoint.h5"


def test_a_tree_comes_back_as_it_was_saved(path):
    values = np.array([[np.nan, -0.0], [np.inf, 1e-40]], np.float32)
    inner = {"values": Labelled(("a", "b"), values), "empty": np.empty((3, 0))}
    Checkpoint(path).save({"key": 2**63 - 1, "names": ["a/b", "é"], "text": "λ", "inner": inner})
    tree = Checkpoint(path).load()
    assert (tree["key"], tree["names"], tree["text"]) == (2**63 - 1, ["a/b", "é"], "λ")
    assert tree["inner"].keys() == inner.keys() and tree["inner"]["empty"].shape == (3, 0)
    assert tree["inner"]["values"].tobytes() == values.tobytes()


def test_there_is_nothing_to_load_only_if_nothing_was_saved(tmp_path):
    assert Checkpoint(tmp_path / "checkpoint.h5").load() is None


def test_a_flipped_bit_anywhere_is_never_loaded(path):
    good = path.read_bytes()
    for place in range(0, len(good), 97):
        path.write_bytes(good[:place] + bytes([good[place] ^ 16]) + good[place + 1 :])
        try:
            assert Checkpoint(path).load()["number"] == 1
        except InputError as error:
            assert "format version" in str(error)  # The bit was in the version itself.


@pytest.mark.parametrize("length", [0, 100, 512, 3000, None])
def test_a_cut_or_missing_file_falls_back_and_does_not_displace_the_good_one(length, path):
    path.unlink() if length is None else os.truncate(path, length)
    checkpoint = Checkpoint(path)
    assert checkpoint.load()["number"] == 1
    assert ("missing" if length is None else "damaged") in checkpoint.fallback
    checkpoint.save({"number": 3})
    assert Checkpoint(path).load()["number"] == 3
    path.unlink()
    assert Checkpoint(path).load()["number"] == 1


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_leaves_both_checkpoints(path):
    path.with_name(".checkpoint.h5.new").symlink_to("/dev/full")
    with pytest.raises(Smc2mpiError, match=r"checkpoint\.h5: No space left on device"):
        Checkpoint(path).save({"number": 3})
    assert sorted(os.listdir(path.parent)) == ["checkpoint.h5", "checkpoint.previous.h5"]
    assert Checkpoint(path).load()["number"] == 2
