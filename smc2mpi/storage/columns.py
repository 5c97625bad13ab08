"""Reading a draft's draws element by element, in few large reads.

The file holds one draw after another, but a diagnostic needs all draws of one element: a column of
the array (rows, elements). A block of columns that fits in memory is narrow, and fetching it would
take one small read for each row. So a wide *slab* of columns is first copied to a scratch file, in
which each of its blocks lies in one piece.
"""

import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.storage.draws import Draft

_LARGEST_SLAB = 2**31  # bytes, which take some seconds to copy
_SHARE_OF_FREE_DISK = 0.5  # that all ranks' scratch files may take together


class ColumnBlock(NamedTuple):
    """All draws of some consecutive elements."""

    columns: range
    values: Array  # (rows, len(columns))


def slab_bytes(folder: Path, readers: int) -> int:
    """Return the size of the scratch file that each of so many readers may put in a folder."""
    try:
        free = shutil.disk_usage(folder).free
    except OSError:
        return 0
    return min(int(_SHARE_OF_FREE_DISK * free / readers), _LARGEST_SLAB)


def pieces(whole: range, length: int) -> list[range]:
    """Return `whole` cut into consecutive ranges of this length; the last may be shorter."""
    return [whole[first : first + length] for first in range(0, len(whole), length)]


def column_blocks(draft: Draft, name: str, slab: range, width: int) -> Iterator[ColumnBlock]:
    """Yield the columns `slab` of an array in order, in blocks of this width.

    If the scratch file fails, as under a quota, the rest is read from the draft, which is slower.
    """
    blocks = pieces(slab, width)
    rows = draft.rows(name)

    if len(blocks) > 1:
        # The file has no name, so not even a kill leaves it behind.
        with suppress(OSError), TemporaryFile(dir=draft.path.parent) as scratch:
            _copy_by_block(draft, name, slab, width, scratch)
            scratch.seek(0)
            while blocks:
                raw = scratch.read(len(blocks[0]) * draft.column_bytes(name))
                values = np.frombuffer(raw, draft.dtype(name)).reshape(len(rows), -1)
                yield ColumnBlock(blocks.pop(0), values)

    for columns in blocks:
        yield ColumnBlock(columns, draft.read(name, rows, columns))


def _copy_by_block(draft: Draft, name: str, slab: range, width: int, scratch: IO[bytes]) -> None:
    """Write a slab to `scratch` block after block, with about one block's worth in memory."""
    rows = draft.rows(name)
    rows_at_once = max(len(rows) * width // len(slab), 1)
    for some_rows in pieces(rows, rows_at_once):
        band = draft.read(name, some_rows, slab)
        for first in range(0, len(slab), width):
            tile = np.ascontiguousarray(band[:, first : first + width])
            start_of_block = first * draft.column_bytes(name)
            scratch.seek(start_of_block + some_rows.start * tile[0].nbytes)
            scratch.write(tile.data)
