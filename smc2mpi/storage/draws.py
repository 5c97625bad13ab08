"""Reading and writing results.h5, which is written as a draft and renamed when it is whole.

The draft's structure is made once, with space reserved for the draws. They are then written as
plain bytes, and HDF5 never opens the file for writing again. So no kill can corrupt it, and several
ranks can write their own draws at once.

An array of draws is (chain, draw, ...). Its *rows* are the draws of all chains, chain after chain.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from io import DEFAULT_BUFFER_SIZE, BufferedReader
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.errors import InputError
from smc2mpi.storage.atomic import move_into_place, replacing, writing
from smc2mpi.storage.image import SparseImage
from smc2mpi.storage.tree import Tree, read_tree, write_tree
from smc2mpi.storage.versions import STAMP, check_version, upgraded

_MARK_BYTES = 16
_ELEMENTS_PER_COPY = 2**22  # which bounds the memory that `Draft.copy_draws` takes
_WHOLE_ROWS_BYTES = 2**23  # that `Draft.read` takes at once
_SHORTEST_SKIP = 2**16  # Reading so many bytes costs about as much as starting another read.


def _reader(path: Path) -> BufferedReader:
    """Open a file whose reads are whole, unless it ends.

    One system call may return less than was asked, and on Linux never more than 2 GiB. HDF5 takes
    the rest for zeros, but a buffered file asks again. Its buffer is kept small, because a parallel
    file system's default would fetch megabytes for each small read.
    """
    return BufferedReader(path.open("rb", buffering=0), DEFAULT_BUFFER_SIZE)


def _fill(values: Array, file: BufferedReader, offset: int) -> None:
    """Fill a contiguous array with the bytes of a file from `offset` on."""
    file.seek(offset)
    if file.readinto(values.data) < values.nbytes:
        raise OSError("the file ends too early")


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    """Turn a failure to read `path` into an `InputError`."""
    try:
        yield
    except (OSError, KeyError, RuntimeError) as error:
        raise InputError(
            f"Cannot read {path}: it is damaged, or not from smc2mpi ({error})."
        ) from None


@contextmanager
def _opened(path: Path) -> Iterator[h5py.File]:
    """Open a results file or a draft for reading. Damage or a newer format is an `InputError`."""
    # Through a Python file HDF5 takes no lock, and cannot clash with a caller's open handle.
    with _reading(path), _reader(path) as raw, h5py.File(raw) as file:
        check_version(int(file.attrs["format_version"]), path)
        yield file


def read_record(path: Path, skip: tuple[str, ...] = ("posterior", "resume")) -> Tree:
    """Return the file's contents in this release's layout, but for the large groups in `skip`."""
    with _opened(path) as file:
        return upgraded(read_tree(file, skip))


def read_array(path: Path, name: str) -> Array:
    """Return the whole of one array, such as "posterior/log_weight"."""
    with _opened(path) as file:
        return file[name][()]


def read_draws(path: Path, name: str, rows: Array) -> Array:
    """Return (len(rows), ...): some rows of `posterior/name`. `rows` is sorted, and may repeat."""
    with _opened(path) as file:
        dataset = file["posterior"][name]
        _, chain_length, *draw_shape = dataset.shape
        draws = np.empty((len(rows), *draw_shape), dataset.dtype)
        if draws.size == 0:
            return draws

        for i, row in enumerate(rows):
            chain, draw = divmod(int(row), chain_length)
            draws[i] = dataset[chain, draw]
        return draws


def open_posterior(path: Path) -> Any:
    """Return the group `posterior` as an xarray Dataset that reads from disk on demand."""
    import xarray

    open_dataset = partial(xarray.open_dataset, path, group="posterior", engine="h5netcdf")
    try:
        return open_dataset()  # HDF5 lets a caller open it too only under the same locking.
    except OSError:  # No lock is to be had, and a file that never changes needs none.
        return open_dataset(driver_kwds={"locking": False})


def create_draft(path: Path, tree: Tree) -> "Draft":
    """Write `tree` to a new file, with space for its `Reserved` arrays, and return that draft."""
    image = SparseImage()
    with h5py.File(image, "w") as file:
        write_tree(file, STAMP | tree)
    with replacing(path) as new_path:
        image.save(new_path)
    return Draft(path)


class _Layout(NamedTuple):
    """Where an array lies in the file, as one contiguous block."""

    offset: int  # in bytes
    shape: tuple[int, ...]
    dtype: np.dtype

    @property
    def row_size(self) -> int:
        """The number of elements in one draw."""
        return prod(self.shape[2:])

    def address(self, row: int, column: int = 0) -> int:
        """Return the offset, in bytes, of one element of a flattened row."""
        return self.offset + (row * self.row_size + column) * self.dtype.itemsize


class Draft:
    """An unfinished results file, whose `Reserved` arrays are being filled.

    Those are in the groups `posterior` and `diagnostics`, and are named as in "posterior/Pi".
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._open_flags = os.O_WRONLY | getattr(os, "O_BINARY", 0)  # The second is for Windows.
        self._layouts: dict[str, _Layout] = {}
        with _opened(path) as file:
            for group in ("posterior", "diagnostics"):
                for name, dataset in file[group].items():
                    layout = _Layout(dataset.id.get_offset(), dataset.shape, dataset.dtype)
                    self._layouts[f"{group}/{name}"] = layout

    def shape(self, name: str) -> tuple[int, ...]:
        """Return the shape of an array."""
        return self._layouts[name].shape

    def dtype(self, name: str) -> np.dtype:
        """Return the type in which an array is stored."""
        return self._layouts[name].dtype

    def rows(self, name: str) -> range:
        """Return the rows of an array of draws."""
        return range(prod(self.shape(name)[:2]))

    def column_bytes(self, name: str) -> int:
        """Return the size of all draws of one element of an array."""
        return len(self.rows(name)) * self.dtype(name).itemsize

    def write(self, name: str, values: Array, first_row: int = 0) -> None:
        """Write `values` to consecutive rows of an array, from `first_row` on."""
        if values.size == 0:  # The file has no place for an array without elements.
            return
        layout = self._layouts[name]
        self.write_elements(name, values, first_row * layout.row_size)

    def write_elements(self, name: str, values: Array, first: int) -> None:
        """Write `values` to consecutive elements of a flattened array, from `first` on."""
        if values.size == 0:
            return
        layout = self._layouts[name]
        # With the flags given to os.open, mode "wb" does not empty the file.
        with writing(self.path), open(os.open(self.path, self._open_flags), "wb") as file:
            file.seek(layout.address(row=0, column=first))
            file.write(np.ascontiguousarray(values, layout.dtype).data)

    def write_through(self) -> None:
        """Make every later write go straight to the disk, as it must when several ranks write.

        NFS may otherwise send whole pages, in which another rank's bytes are stale.
        """
        self._open_flags |= getattr(os, "O_DSYNC", 0)

    def mark(self, name: str) -> bytes:
        """Write random bytes at the start of an array of doubles, and return them.

        A rank that then finds them with `has_mark` sees this very file, on a shared file system.
        """
        mark = os.urandom(_MARK_BYTES)
        self.write(name, np.frombuffer(mark, "<f8"))
        self.sync()
        return mark

    def has_mark(self, name: str, mark: bytes) -> bool:
        """Return whether this process can open the file for writing, and finds `mark` in it."""
        try:
            with self.path.open("r+b") as file:
                file.seek(self._layouts[name].offset)
                return file.read(len(mark)) == mark
        except OSError:
            return False

    def read(self, name: str, rows: range, columns: range) -> Array:
        """Return (len(rows), len(columns)): consecutive elements of consecutive flattened draws."""
        layout = self._layouts[name]
        values = np.empty((len(rows), len(columns)), layout.dtype)
        row_bytes = layout.row_size * layout.dtype.itemsize
        skipped_bytes = row_bytes - values[0].nbytes

        with _reading(self.path), _reader(self.path) as file:
            if skipped_bytes >= _SHORTEST_SKIP:
                for row, of_row in zip(rows, values, strict=True):
                    _fill(of_row, file, layout.address(row, columns.start))
                return values

            rows_at_once = max(_WHOLE_ROWS_BYTES // row_bytes, 1)
            for first in range(0, len(rows), rows_at_once):
                wanted = values[first : first + rows_at_once]
                whole_rows = np.empty((len(wanted), layout.row_size), layout.dtype)
                _fill(whole_rows, file, layout.address(rows[first]))
                wanted[:] = whole_rows[:, columns.start : columns.stop]
        return values

    def copy_draws(self, source: Path, count: int) -> None:
        """Copy the first `count` draws of each chain from a file with chains of another length."""
        with _opened(source) as file:
            for name, dataset in file["posterior"].items():
                is_coordinate = dataset.ndim < 2
                if not is_coordinate:
                    self._copy_array(f"posterior/{name}", dataset, count)

    def _copy_array(self, name: str, source: h5py.Dataset, count: int) -> None:
        chain_length = self.shape(name)[1]
        draws_per_copy = 1 + _ELEMENTS_PER_COPY // source[0, 0].size
        for chain in range(len(source)):
            for start in range(0, count, draws_per_copy):
                stop = min(start + draws_per_copy, count)
                self.write(name, source[chain, start:stop], chain * chain_length + start)

    def sync(self) -> None:
        """Wait until all that was written is on the disk."""
        with writing(self.path), self.path.open("r+b") as file:
            os.fsync(file.fileno())

    def publish(self, path: Path) -> None:
        """Rename the finished draft to `path`."""
        with writing(path):
            move_into_place(self.path, path)
