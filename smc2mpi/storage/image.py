"""A file in memory for HDF5 to write, since it may crash the process when a disk is full."""

from collections import defaultdict
from collections.abc import Iterator
from io import RawIOBase
from pathlib import Path
from typing import Any

_PAGE = 4096


class SparseImage(RawIOBase):
    """Like BytesIO, but room that is reserved and not written takes no memory."""

    def __init__(self) -> None:
        self._pages: dict[int, bytearray] = defaultdict(lambda: bytearray(_PAGE))
        self._position = self._size = 0

    def seek(self, offset: int, whence: int = 0, /) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def truncate(self, size: int | None = None, /) -> int:
        self._size = self._position if size is None else size
        return self._size

    def write(self, data: Any, /) -> int:
        for ours, theirs in self._pieces(data):
            ours[:] = theirs
        self._size = max(self._size, self._position)
        return memoryview(data).nbytes

    def readinto(self, buffer: Any, /) -> int:
        for ours, theirs in self._pieces(buffer):
            theirs[:] = ours
        return memoryview(buffer).nbytes

    def save(self, path: Path) -> None:
        with path.open("wb") as file:
            for number, page in sorted(self._pages.items()):
                file.seek(number * _PAGE)
                file.write(page)
            file.truncate(self._size)

    def _pieces(self, buffer: Any) -> Iterator[tuple[memoryview, memoryview]]:
        """Matching parts of the pages and of `buffer`, from the position on, which advances."""
        rest = memoryview(buffer).cast("B")
        while rest:
            number, start = divmod(self._position, _PAGE)
            length = min(_PAGE - start, len(rest))
            yield memoryview(self._pages[number])[start : start + length], rest[:length]
            self._position, rest = self._position + length, rest[length:]
