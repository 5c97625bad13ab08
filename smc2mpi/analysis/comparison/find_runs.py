"""From the folders that a user names to runs and fits with short distinct names."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from smc2mpi.errors import InputError
from smc2mpi.record.stored import Stored, StoredRun
from smc2mpi.storage.folder import run_folders

# Both are keyed by the names that `find_folders` gives.
RunsAndFits = Mapping[str, Stored]
Runs = Mapping[str, StoredRun]


def find_folders(places: Sequence[str | os.PathLike[str]]) -> dict[str, Path]:
    """Return the folder of every run and fit in `places`, each once, named by its path's end."""
    if not places:
        raise InputError("Name at least one folder.")

    # A folder that is reached twice, as through a link, keeps the path that reached it first.
    by_real_path: dict[Path, Path] = {}
    for place in places:
        if not isinstance(place, str | os.PathLike):
            raise InputError(
                f"Give each folder's path as an argument, not a {type(place).__name__}."
            )
        paths = [folder.path for folder in run_folders(Path(place))]
        for path in sorted(paths, key=_natural_order):
            by_real_path.setdefault(path.resolve(), path)

    folders = list(by_real_path.values())
    all_parts = [Path(os.path.abspath(folder)).parts for folder in folders]
    names = [_shortest_name(parts, all_parts) for parts in all_parts]
    return dict(zip(names, folders, strict=True))


def _natural_order(path: Path) -> str:
    """Return a key that sorts p2 before p10, by padding each number with zeros."""
    return re.sub(r"\d+", lambda digits: digits.group().zfill(20), path.name)


def _shortest_name(parts: tuple[str, ...], all_parts: list[tuple[str, ...]]) -> str:
    """Return the shortest end of a path that no other path ends with. `all_parts` includes it."""
    for length in range(1, len(parts)):
        ending = parts[-length:]
        matches = [other for other in all_parts if other[-length:] == ending]
        if len(matches) == 1:
            return Path(*ending).as_posix()
    return Path(*parts).as_posix()
