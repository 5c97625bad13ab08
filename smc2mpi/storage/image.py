"""A file in memory for HDF5 to write to.

HDF5 may crash the process when a disk is full. So it builds its file here, and Python copies that
to the disk, where a failure is an ordinary exception.
"""

import os
from collections import defaultdict
from collections.abc import Iterator
from io import RawIOBase
from pathlib import Path
from typing import Any

_PAGE_BYTES = 4096


class SparseImage(RawIOBase):
    """A file like BytesIO, in which space that is reserved but never touched takes no memory."""

    def __init__(self) -> None:
        self._pages: dict[int, bytearray] = defaultdict(lambda: bytearray(_PAGE_BYTES))
        self._position = 0
        self._size = 0

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        origins = {os.SEEK_SET: 0, os.SEEK_CUR: self._position, os.SEEK_END: self._size}
        self._position = origins[whence] + offset
        return self._position

    def truncate(self, size: int | None = None, /) -> int:
        self._size = self._position if size is None else size
        return self._size

    def write(self, data: Any, /) -> int:
        for in_page, in_data in self._pieces(data):
            in_page[:] = in_data
        self._size = max(self._size, self._position)
        return memoryview(data).nbytes

    def readinto(self, buffer: Any, /) -> int:
        for in_page, in_buffer in self._pieces(buffer):
            in_buffer[:] = in_page
        return memoryview(buffer).nbytes

    def save(self, path: Path) -> None:
        """Write the image to `path`. The untouched pages become holes, which read as zeros."""
        with path.open("wb") as file:
            for number, page in sorted(self._pages.items()):
                file.seek(number * _PAGE_BYTES)
                file.write(page)
            file.truncate(self._size)

    def _pieces(self, buffer: Any) -> Iterator[tuple[memoryview, memoryview]]:
        """Lay `buffer` over the file at the current position, and move that position past it.

        For each page that it covers, yield matching views of that page and of the buffer.
        """
        rest = memoryview(buffer).cast("B")
        while rest:
            number, start = divmod(self._position, _PAGE_BYTES)
            length = min(_PAGE_BYTES - start, len(rest))
            page = memoryview(self._pages[number])
            yield page[start : start + length], rest[:length]
            self._position += length
            rest = rest[length:]
