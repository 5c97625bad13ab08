"""What a caller asks for, before anything is read. Importing this takes no time."""

import os
from collections.abc import Mapping
from hashlib import sha256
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
    ours = {name: _fingerprint(value) for name, value in arguments.items()}
    theirs = team.on_root(lambda: ours)
    different = [name for name in ours | theirs if ours.get(name) != theirs.get(name)]
    text = (
        f"Ranks 0 and {team.rank} differ in: {', '.join(different)}. All ranks work on one job "
        "together, so each must make the same call. For several jobs, use alternatives, or start "
        "each on its own."
    )
    team.raise_any(InputError(text) if different else None)


def _fingerprint(value: Any) -> str:
    if isinstance(value, PathLike):
        return os.path.realpath(value)
    if isinstance(value, Mapping):
        text = str(sorted((str(key), _fingerprint(item)) for key, item in value.items()))
    elif isinstance(value, list | tuple):
        text = str([_fingerprint(item) for item in value])
    elif hasattr(value, "to_csv"):
        text = value.to_csv()
    else:
        text = str(value.tolist() if hasattr(value, "tolist") else value)
    return sha256(text.encode(errors="replace")).hexdigest()
