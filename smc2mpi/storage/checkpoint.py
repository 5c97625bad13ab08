"""Checkpoints: small HDF5 files, replaced whole, with the one before kept as a fallback.

The first 512 bytes, which HDF5 leaves to its users, hold a SHA-256 of the rest. So damage anywhere
is noticed, in HDF5's own bookkeeping too.
"""

from contextlib import suppress
from hashlib import sha256
from io import BytesIO
from pathlib import Path

import h5py

from smc2mpi.errors import InputError
from smc2mpi.storage.atomic import replacing
from smc2mpi.storage.tree import Tree, read_tree, write_tree
from smc2mpi.storage.versions import STAMP, check_version, upgraded

_HEADER = 512


class Checkpoint:
    def __init__(self, path: Path) -> None:
        self.path, self.previous = path, path.with_suffix(".previous.h5")
        self.fallback: str | None = None  # Why `load` took the previous one, until the next save.

    def save(self, tree: Tree) -> None:
        image = BytesIO()
        with h5py.File(image, "w", userblock_size=_HEADER) as file:
            write_tree(file, STAMP | tree)
        body = image.getbuffer()[_HEADER:]
        # A damaged file must not displace the good one before it.
        keep_as = None if self.fallback else self.previous
        with replacing(self.path, keep_as) as draft, draft.open("wb") as out:
            out.write(_header(body))
            out.write(body)
        self.fallback = None

    def load(self) -> Tree | None:
        """The latest good checkpoint, or None if there never was one."""
        if not self.path.exists() and not self.previous.exists():
            return None
        if (tree := _read(self.path)) is not None:
            return tree
        trouble = f"{self.path} is {'damaged' if self.path.exists() else 'missing'}"
        if (tree := _read(self.previous)) is None:
            raise InputError(
                f"{trouble}, and there is no good earlier checkpoint. Restore it from a backup, "
                "or use another folder to start again."
            )
        self.fallback = f"{trouble}: falling back to {self.previous.name}."
        return tree


def _header(body: memoryview) -> bytes:
    return f"smc2mpi checkpoint\nsha256 {sha256(body).hexdigest()}\n".encode().ljust(_HEADER, b"\0")


def _read(path: Path) -> Tree | None:
    try:
        raw = path.read_bytes()
    except FileNotFoundError:
        return None
    except OSError as error:  # Not a sign of damage, so no reason to fall back.
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    version = 0  # Looked at first, since a later format may have another header.
    with suppress(Exception), h5py.File(BytesIO(raw)) as file:
        version = int(file.attrs["format_version"])
    check_version(version, path)
    if raw[:_HEADER] != _header(memoryview(raw)[_HEADER:]):
        return None
    with h5py.File(BytesIO(raw)) as file:
        return upgraded(read_tree(file))
