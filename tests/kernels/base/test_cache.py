"""The cache of compiled kernels, when it is damaged and when several processes fill it."""

import os
import shutil
from collections import namedtuple

import numba
import pytest

from smc2mpi.kernels.base.jit import kernel

Law = namedtuple("Law", ["scale"])


class Elsewhere:
    Law = namedtuple("Law", ["scale"])
    Law.__qualname__ = "Elsewhere.Law"


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setattr("numba.core.config.CACHE_DIR", str(tmp_path))


def as_in_a_new_process():
    return kernel(lambda values: 2 * values[0])


def loads(argument):
    """Whether a new process finds the kernel in the cache. Its answer must be right either way."""
    doubled = as_in_a_new_process()
    assert doubled(argument) == 2 * argument[0]
    return bool(doubled.stats.cache_hits)


@pytest.mark.parametrize(
    "damage",
    [
        pytest.param(lambda good: b"", id="empty"),
        pytest.param(lambda good: good[: len(good) // 2], id="cut"),
        pytest.param(lambda good: good[:1000] + bytes(1000) + good[2000:], id="a hole"),
    ],
)
def test_a_damaged_file_is_a_miss_and_is_replaced(damage, tmp_path):
    assert not loads((4,))
    (path,) = tmp_path.rglob("*.nbc")
    path.write_bytes(damage(path.read_bytes()))
    assert not loads((4,))
    assert loads((4,))


def test_files_that_cannot_be_read_or_replaced_are_a_miss(tmp_path):
    assert not loads((4,))
    for path in list(tmp_path.rglob("*.nb?")):
        path.unlink()
        path.mkdir()
    assert not loads((4,))
    assert not list(tmp_path.rglob("*.tmp"))


def test_processes_that_do_not_see_each_other_write_different_files(tmp_path):
    arguments = [(4,), (1.5, 2.5), Law(3.0), Elsewhere.Law(3.0)]
    written = {}
    for argument in arguments:
        assert not loads(argument)
        (folder,) = tmp_path.iterdir()
        written |= {path: path.read_bytes() for path in folder.iterdir()}
        shutil.rmtree(folder)

    folder.mkdir()
    for path, contents in written.items():
        path.write_bytes(contents)
    assert all(loads(argument) for argument in arguments)


def test_a_file_under_the_name_of_another_key_is_a_miss(tmp_path):
    assert not loads((4,))
    assert not loads((1.5, 2.5))
    first, second = tmp_path.rglob("*.nbc")
    os.replace(first, second)
    assert not loads((4,))
    assert not loads((1.5, 2.5))


def test_the_file_of_another_numba_is_a_miss(monkeypatch):
    assert not loads((4,))
    monkeypatch.setattr(numba, "__version__", "0.1")
    assert not loads((4,))
