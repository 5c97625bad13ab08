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
    job: "JobSource"
    data: "pd.DataFrame | None"
    overrides: Mapping[str, Any] | None
    only: str | None


class Release(NamedTuple):
    source: "Path | pd.DataFrame"
    end: str | None
    renamed: Mapping[str, str]  # the run's names of series to the file's


def refuse_disagreement(team: "Team", **arguments: Any) -> None:
    """Only the root's arguments are used, so a rank with others would get results for those."""
    if team.size == 1:
        return
    different = _differences(team, arguments, by_contents=False)
    if not any(team.allgather(different)):
        return
    different = _differences(team, arguments, by_contents=True)  # Each may have its own copies.
    text = (
        f"Ranks 0 and {team.rank} differ in: {', '.join(different)}. All ranks work on one job "
        "together, so each must make the same call. For several jobs, use alternatives, or start "
        "each on its own."
    )
    team.raise_any(InputError(text) if different else None)


def _differences(team: "Team", arguments: dict[str, Any], by_contents: bool) -> list[str]:
    ours = {name: _fingerprint(value, by_contents) for name, value in arguments.items()}
    if by_contents and isinstance(arguments.get("job"), Path) and arguments["data"] is None:
        from smc2mpi.job.load import load_jobs

        with suppress(InputError):
            jobs = load_jobs(arguments["job"], arguments["overrides"]).values()
            ours["job"] += _fingerprint([job.data.path for job in jobs], by_contents)
    theirs = team.on_root(lambda: ours)
    return [name for name in ours | theirs if ours.get(name) != theirs.get(name)]


def _fingerprint(value: Any, by_contents: bool) -> str:
    if by_contents and isinstance(value, str | PathLike) and os.path.isfile(value):
        with suppress(OSError), open(value, "rb") as file:
            return file_digest(file, "sha256").hexdigest()
    if isinstance(value, PathLike):
        return os.path.realpath(value)
    if isinstance(value, Mapping):
        text = str(sorted((str(k), _fingerprint(item, by_contents)) for k, item in value.items()))
    elif isinstance(value, list | tuple):
        text = str([_fingerprint(item, by_contents) for item in value])
    elif hasattr(value, "to_csv"):
        text = value.to_csv()
    else:
        text = str(value.tolist() if hasattr(value, "tolist") else value)
    return sha256(text.encode(errors="replace")).hexdigest()
