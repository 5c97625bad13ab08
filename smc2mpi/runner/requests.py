"""What a caller asks for, before anything is read. Importing this takes no time."""

import os
from collections.abc import Mapping
from contextlib import suppress
from hashlib import file_digest, sha256
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from smc2mpi.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from smc2mpi.job.load import JobSource
    from smc2mpi.parallel import Team


class Request(NamedTuple):
    """The arguments of `run`, `fit` and `check` that say what to compute."""

    job: "JobSource"
    data: "pd.DataFrame | None"
    overrides: Mapping[str, Any] | None
    only: str | None


class Span(NamedTuple):
    """The first and the last vintage of a `replay`, where they are given."""

    first: str | None
    last: str | None


class Release(NamedTuple):
    """The arguments of `update` that describe the new data."""

    sources: "list[Path | pd.DataFrame]"
    end: str | None
    renamed: Mapping[str, str]  # the run's names of series to the file's

    @property
    def description(self) -> str:
        """The sources in words."""
        names = [str(each) if isinstance(each, Path) else "a DataFrame" for each in self.sources]
        return ", ".join(names)

    @property
    def file_names(self) -> str:
        """The sources in words that do not depend on the current folder, or on their order."""
        names = [each.name if isinstance(each, Path) else "a DataFrame" for each in self.sources]
        return ", ".join(sorted(names))


def refuse_disagreement(team: "Team", **arguments: Any) -> None:
    """Raise on all ranks unless all have been given the same arguments. Collective.

    Only the root's arguments are used, so a rank with others would silently get wrong results.
    """
    if team.size == 1:
        return
    different = _differences(team, arguments, by_contents=False)
    if not any(team.allgather(different)):
        return

    # Paths may differ because each rank has its own copy of the files. Reading them is slower.
    different = _differences(team, arguments, by_contents=True)
    text = (
        f"Ranks 0 and {team.rank} differ in: {', '.join(different)}. All ranks work on one job "
        "together, so each must make the same call. For several jobs, use alternatives, or start "
        "each on its own."
    )
    team.raise_any(InputError(text) if different else None)


def _differences(team: "Team", arguments: dict[str, Any], by_contents: bool) -> list[str]:
    """Return the names of the arguments in which this rank differs from the root. Collective."""
    ours = {name: _fingerprint(value, by_contents) for name, value in arguments.items()}
    if by_contents and isinstance(arguments.get("job"), Path):
        # Equal job files may point to different data.
        from smc2mpi.job.load import load_jobs

        with suppress(InputError):
            jobs = load_jobs(arguments["job"], arguments["overrides"]).values()
            entries = [entry for job in jobs for entry in job.data.series or ()]
            paths = [entry.vintages or entry.path for entry in entries]
            if arguments["data"] is None:
                paths += [job.data.vintages or job.data.path for job in jobs]
            ours["job"] += _fingerprint(paths, by_contents)

    roots = team.on_root(lambda: ours)
    return [name for name in ours | roots if ours.get(name) != roots.get(name)]


def _fingerprint(value: Any, by_contents: bool) -> str:
    """Return a short text that is equal for equal values. A file counts by path or contents."""
    if by_contents and isinstance(value, str | PathLike) and os.path.isfile(value):
        with suppress(OSError), open(value, "rb") as file:
            return file_digest(file, "sha256").hexdigest()
    if isinstance(value, PathLike):
        return os.path.realpath(value)

    if isinstance(value, Mapping):
        pairs = [(str(key), _fingerprint(item, by_contents)) for key, item in value.items()]
        text = str(sorted(pairs))
    elif isinstance(value, list | tuple):
        text = str([_fingerprint(item, by_contents) for item in value])
    elif hasattr(value, "to_csv"):  # pandas
        text = value.to_csv()
    elif hasattr(value, "tolist"):  # NumPy
        text = str(value.tolist())
    else:
        text = str(value)
    return sha256(text.encode(errors="replace")).hexdigest()
