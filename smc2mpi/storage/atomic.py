"""Replacing a file whole, so that a reader, a kill or a full disk meets the old one or the new."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from smc2mpi.errors import InputError, Smc2mpiError


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure to write `path` into a plain message."""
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
    """A new file to write, which then takes the place of `path`. The old may be kept."""
    draft = path.with_name(f".{path.name}.new")
    try:
        with writing(path):
            yield draft
            move_into_place(draft, path, keep_as)
    finally:
        with suppress(OSError):
            draft.unlink()


def move_into_place(draft: Path, path: Path, keep_as: Path | None = None) -> None:
    with draft.open("r+b") as file:
        os.fsync(file.fileno())
    if keep_as is not None and path.exists():
        path.replace(keep_as)
    draft.replace(path)
    with suppress(OSError):  # Not every system can sync a folder.
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_bytes(text.encode())


def write_texts(folder: Path, texts: dict[str, str]) -> None:
    """Files by name, in a folder that is made if need be."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot use the folder {folder}: {error.strerror}.") from None
    for name, text in texts.items():
        write_text(folder / name, text)


def write_csv_files(folder: Path, texts: dict[str, str]) -> None:
    """CSV files by name. Each may replace an earlier table with its header, but nothing else."""
    for name, text in texts.items():
        path = folder / name
        if path.is_file():
            with writing(path), path.open("rb") as file:
                if file.readline().rstrip() != text.partition("\n")[0].encode():
                    raise InputError(
                        f"{path} exists and is another kind of table. Move it, or use --out."
                    )
    write_texts(folder, texts)
