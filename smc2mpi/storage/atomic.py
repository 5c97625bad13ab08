"""Replacing a file whole, so that a reader, a kill or a full disk meets the old one or the new.

The new contents go to a draft beside the file. Once they are on the disk the draft is renamed,
which the file system does in one step.
"""

import os
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from smc2mpi.errors import InputError, Smc2mpiError


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure to write `path` into an `Smc2mpiError` with a plain message."""
    try:
        yield
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        raise Smc2mpiError(
            f"Cannot write {path}: {reason}. What was saved before is intact; once this is "
            "mended, the same command goes on from there."
        ) from None


@contextmanager
def replacing(path: Path, keep_as: Path | None = None) -> Iterator[Path]:
    """Yield the path of a draft to write, which replaces `path` if the block ends without an error.

    With `keep_as`, the old file is kept under that name.
    """
    draft = path.with_name(f".{path.name}.new")
    try:
        with writing(path):
            yield draft
            move_into_place(draft, path, keep_as)
    finally:
        with suppress(OSError):
            draft.unlink()


def move_into_place(draft: Path, path: Path, keep_as: Path | None = None) -> None:
    """Flush `draft` to disk and rename it to `path`. The old file may be kept as `keep_as`."""
    _flush(draft)

    if keep_as is not None and path.exists():
        path.replace(keep_as)
    draft.replace(path)

    # The new name survives a power cut only once its folder is flushed. Not every system can.
    with suppress(OSError):
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def write_text(path: Path, text: str) -> None:
    """Replace `path` by `text`, in UTF-8 and with the same line ends on every system."""
    with replacing(path) as draft:
        draft.write_bytes(text.encode())


def write_texts(folder: Path, texts: dict[str, str]) -> None:
    """Write each text to the file that its key names, in a folder that is made if need be."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot use the folder {folder}: {error.strerror}.") from None
    write_together({folder / name: text.encode() for name, text in texts.items()})


def write_together(contents: dict[Path, bytes]) -> None:
    """Replace files that belong together, and none of them until all the drafts are on the disk."""
    with ExitStack() as replacements:
        for path, data in contents.items():
            draft = replacements.enter_context(replacing(path))
            draft.write_bytes(data)
            _flush(draft)  # Some file systems only then find that they are full.


def _flush(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def write_csv_files(folder: Path, texts: dict[str, str], optional: Collection[str] = ()) -> None:
    """Write tables as `write_texts` does, but none if any would replace a file with another header.

    That lets a command renew its own output, and protects a user's file of the same name. Either
    header may have or lack the `optional` columns.
    """
    for name, text in texts.items():
        path = folder / name
        if path.is_file() and not _has_header_of(path, text, optional):
            raise InputError(f"{path} exists and is another kind of table. Move it, or use --out.")
    write_texts(folder, texts)


def remove_table(path: Path, like: str, optional: Collection[str] = ()) -> None:
    """Remove an outdated table of ours, which is known by having the header of the text `like`."""
    if path.is_file() and _has_header_of(path, like, optional):
        with writing(path):
            path.unlink()


def _has_header_of(path: Path, text: str, optional: Collection[str]) -> bool:
    """Return whether the file and the text have the same first line, but for `optional` columns."""

    def required_columns(header: str) -> list[str]:
        return [name for name in header.split(",") if name not in optional]

    header, _, _ = text.partition("\n")
    with writing(path), path.open("rb") as file:
        existing_header = file.readline().rstrip().decode(errors="replace")
    return required_columns(existing_header) == required_columns(header)
