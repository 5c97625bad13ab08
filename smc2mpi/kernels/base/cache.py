"""The cache of compiled kernels on disk, which can cost a command time but never end it.

numba finds the folder, and turns compiled code into data and back. Its own files are numbered and
listed in an index, without a lock, so two processes that compile at once can take the same number.
Here there is no index: a file is named by a digest of its key, so whoever writes it writes the same
kernel. It begins with a checksum, because damaged machine code would crash the process.

This leans on numba's internals, in ways that hold from version 0.61 to 0.68 at least.
"""

import pickle
from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Any
from uuid import uuid4

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps
from numba.core.types.containers import BaseNamedTuple, BaseTuple

_NAME_DIGITS = 20  # of the key's digest, which keeps paths short enough for Windows
_CHECKSUM_BYTES = sha256().digest_size


class KernelCache(FunctionCache):
    """One kernel's cache. Any failure to load is a miss, and a failure to save is ignored."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        source_stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _KeyedFiles(
            folder=Path(self.cache_path),
            stem=self._impl.filename_base,
            origin=f"{numba.__version__} {source_stamp!r}",
        )

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the kernel as compiled for these types of arguments, or None."""
        try:
            return super().load_overload(signature, context)
        except Exception:
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Keep the kernel as compiled for these types of arguments."""
        with suppress(Exception):  # A full disk or quota only costs the next start its time.
            super().save_overload(signature, compiled)


class _KeyedFiles:
    """One file for each key, in place of numba's `IndexDataCacheFile`.

    A key holds the types of the arguments, the processor and a digest of the function's bytecode.
    The `origin` enters the checksum, so the file of another numba or source is never unpickled.
    """

    def __init__(self, folder: Path, stem: str, origin: str) -> None:
        self._folder = folder
        self._stem = stem
        self._origin = origin.encode()

    def load(self, key: Any) -> Any:
        """Return the data saved under this key, or None if they are damaged or out of date."""
        contents = self._path(key).read_bytes()
        body = contents[_CHECKSUM_BYTES:]
        if contents[:_CHECKSUM_BYTES] != self._checksum(body):
            return None
        stored_key, data = pickle.loads(body)
        return data if stored_key == key else None

    def save(self, key: Any, data: Any) -> None:
        """Replace the key's file in one step, by way of a draft that no other process shares."""
        body = dumps((key, data))
        draft = self._folder / f"{uuid4().hex}.tmp"
        try:
            draft.write_bytes(self._checksum(body) + body)
            draft.replace(self._path(key))
        finally:
            draft.unlink(missing_ok=True)

    def flush(self) -> None:
        """Remove all of this kernel's files, as numba asks when told to recompile."""
        for path in self._folder.glob(f"{self._stem}.*.nbc"):
            path.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        digest = sha256(_spelled_out(key).encode()).hexdigest()
        return self._folder / f"{self._stem}.{digest[:_NAME_DIGITS]}.nbc"

    def _checksum(self, body: bytes) -> bytes:
        return sha256(self._origin + body).digest()


def _spelled_out(part: Any) -> str:
    """Return a key, or a part of one, as a text that is the same in every process.

    numba's own name for a named tuple lacks its module, so two laws of one name would share a file.
    """
    if not isinstance(part, tuple | BaseTuple):
        return str(part)

    members = ", ".join(_spelled_out(member) for member in part)
    if isinstance(part, BaseNamedTuple):
        owner = part.instance_class
        return f"{owner.__module__}.{owner.__qualname__}{part.fields}({members})"
    return f"({members})"
