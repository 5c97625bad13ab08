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

_HEADER_BYTES = 512


class Checkpoint:
    """A checkpoint file, such as checkpoint.h5, and the one before it, checkpoint.previous.h5."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.previous = path.with_suffix(".previous.h5")
        # A message that says why `load` took the previous file. The next `save` clears it.
        self.fallback: str | None = None

    def save(self, tree: Tree) -> None:
        """Write `tree` as the latest checkpoint, and keep the last good one as the previous."""
        # A damaged file must not displace the good one before it.
        write_checked(self.path, tree, keep_as=None if self.fallback else self.previous)
        self.fallback = None

    def load(self) -> Tree | None:
        """Return the latest good checkpoint, or None if there never was one.

        If there are files but none is good it raises an `InputError`, and does not start afresh.
        """
        if not self.path.exists() and not self.previous.exists():
            return None
        latest = read_checked(self.path)
        if latest is not None:
            return latest

        condition = "damaged" if self.path.exists() else "missing"
        trouble = f"{self.path} is {condition}"
        previous = read_checked(self.previous)
        if previous is None:
            raise InputError(
                f"{trouble}, and there is no good earlier checkpoint. Restore it from a backup, "
                "or use another folder to start again."
            )
        self.fallback = f"{trouble}: falling back to {self.previous.name}."
        return previous


def _header(body: memoryview) -> bytes:
    """Return the bytes that go before `body`, with its checksum."""
    text = f"smc2mpi checkpoint\nsha256 {sha256(body).hexdigest()}\n"
    return text.encode().ljust(_HEADER_BYTES, b"\0")


def write_checked(path: Path, tree: Tree, keep_as: Path | None = None) -> None:
    """Replace a file by `tree` and its checksum. The old file may be kept as `keep_as`."""
    image = BytesIO()
    with h5py.File(image, "w", userblock_size=_HEADER_BYTES) as file:
        write_tree(file, STAMP | tree)
    body = image.getbuffer()[_HEADER_BYTES:]

    with replacing(path, keep_as) as draft, draft.open("wb") as out:
        out.write(_header(body))
        out.write(body)


def read_checked(path: Path) -> Tree | None:
    """Return a checkpoint in this release's layout, or None if the file is missing or damaged."""
    try:
        raw = path.read_bytes()
    except FileNotFoundError:
        return None
    except OSError as error:  # Not a sign of damage, so no reason to fall back.
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None

    # The version comes first: a later format may have another header, and would look damaged.
    version = 0
    with suppress(Exception), h5py.File(BytesIO(raw)) as file:
        version = int(file.attrs["format_version"])
    check_version(version, path)

    body = memoryview(raw)[_HEADER_BYTES:]
    if raw[:_HEADER_BYTES] != _header(body):
        return None
    with h5py.File(BytesIO(raw)) as file:
        return upgraded(read_tree(file))
