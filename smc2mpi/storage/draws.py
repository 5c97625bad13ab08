"""results.h5: written as a draft, and renamed when it is whole.

The draft's structure is made once, with room reserved for the draws. They are then written as
plain bytes, and HDF5 never opens the file for writing again, so no kill can corrupt it.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.errors import InputError
from smc2mpi.storage.atomic import move_into_place, replacing, writing
from smc2mpi.storage.image import SparseImage
from smc2mpi.storage.tree import Tree, read_tree, write_tree
from smc2mpi.storage.versions import STAMP, check_version, upgraded


@contextmanager
def _opened(path: Path) -> Iterator[h5py.File]:
    try:
        # Through a Python file HDF5 takes no lock, and cannot clash with a caller's open handle.
        with path.open("rb", buffering=0) as raw, h5py.File(raw) as file:
            check_version(int(file.attrs["format_version"]), path)
            yield file
    except (OSError, KeyError, RuntimeError) as error:
        raise InputError(
            f"Cannot read {path}: it is damaged, or not from smc2mpi ({error})."
        ) from None


def read_record(path: Path, skip: tuple[str, ...] = ("posterior", "resume")) -> Tree:
    with _opened(path) as file:
        return upgraded(read_tree(file, skip))


def read_array(path: Path, name: str) -> Array:
    with _opened(path) as file:
        return file[name][()]


def read_draws(path: Path, name: str, rows: Array) -> Array:
    """Draws of `posterior/name` by their sorted numbers over all chains; repeats are allowed."""
    with _opened(path) as file:
        dataset = file["posterior"][name]
        out = np.empty((len(rows), *dataset.shape[2:]), dataset.dtype)
        for i, row in enumerate(rows if out.size else ()):
            out[i] = dataset[divmod(int(row), dataset.shape[1])]
        return out


def open_posterior(path: Path) -> Any:
    """The group `posterior` as an xarray Dataset that reads from disk on demand."""
    import xarray

    opened = partial(xarray.open_dataset, path, group="posterior", engine="h5netcdf")
    try:
        return opened()  # HDF5 lets a caller open it too only under the same locking.
    except OSError:  # No lock is to be had, and a file that never changes needs none.
        return opened(driver_kwds={"locking": False})


def create_draft(path: Path, tree: Tree) -> "Draft":
    image = SparseImage()
    with h5py.File(image, "w") as file:
        write_tree(file, STAMP | tree)
    with replacing(path) as new:
        image.save(new)
    return Draft(path)


class Draft:
    """Fills the `Reserved` arrays of the groups `posterior` and `diagnostics`."""

    def __init__(self, path: Path) -> None:
        self.path, self._flags = path, os.O_WRONLY | getattr(os, "O_BINARY", 0)
        with _opened(path) as file:
            self._places = {
                f"{group}/{name}": (dataset.id.get_offset(), dataset.shape, dataset.dtype)
                for group in ("posterior", "diagnostics")
                for name, dataset in file[group].items()
            }

    def shape(self, name: str) -> tuple[int, ...]:
        return self._places[name][1]

    def write(self, name: str, values: Array, first_row: int = 0) -> None:
        """Rows are the draws of all chains in turn."""
        if values.size:
            offset, shape, dtype = self._places[name]
            with writing(self.path), open(os.open(self.path, self._flags), "wb") as file:
                file.seek(offset + first_row * prod(shape[2:]) * dtype.itemsize)
                file.write(np.ascontiguousarray(values, dtype).data)

    def write_through(self) -> None:
        """For several writers. NFS may otherwise send whole pages, with another's bytes stale."""
        self._flags |= getattr(os, "O_DSYNC", 0)

    def mark(self, name: str) -> bytes:
        """Begin an array of doubles with bytes that no other file has."""
        mark = os.urandom(16)
        self.write(name, np.frombuffer(mark, "<f8"))
        self.sync()
        return mark

    def has_mark(self, name: str, mark: bytes) -> bool:
        with suppress(OSError), self.path.open("r+b", buffering=0) as file:
            file.seek(self._places[name][0])
            return file.read(len(mark)) == mark
        return False

    def read_columns(self, name: str, columns: range) -> Array:
        """(chain, draw, len(columns)): all draws of some consecutive elements."""
        offset, shape, dtype = self._places[name]
        out, width = np.empty((prod(shape[:2]), len(columns)), dtype), prod(shape[2:])
        with self.path.open("rb", buffering=0) as file:
            for row, values in enumerate(out):
                file.seek(offset + (row * width + columns.start) * dtype.itemsize)
                file.readinto(values.data)
        return out.reshape(*shape[:2], -1)

    def copy_draws(self, source: Path, count: int) -> None:
        """The first `count` draws of each chain, from a file whose chains have another length."""
        with _opened(source) as file:
            for name, dataset in file["posterior"].items():
                if dataset.ndim < 2:  # a coordinate
                    continue
                length, at_once = (
                    self.shape(f"posterior/{name}")[1],
                    1 + 2**22 // dataset[0, 0].size,
                )
                for chain, first in product(range(len(dataset)), range(0, count, at_once)):
                    values = dataset[chain, first : min(first + at_once, count)]
                    self.write(f"posterior/{name}", values, chain * length + first)

    def sync(self) -> None:
        with writing(self.path), self.path.open("r+b") as file:
            os.fsync(file.fileno())

    def publish(self, path: Path) -> None:
        with writing(path):
            move_into_place(self.path, path)
