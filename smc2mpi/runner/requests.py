"""What a caller asks for, before anything is read. Importing this takes no time."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    import pandas as pd

    from smc2mpi.job.load import JobSource


class Request(NamedTuple):
    job: "JobSource"
    data: "pd.DataFrame | None"
    overrides: Mapping[str, Any] | None
    only: str | None


class Release(NamedTuple):
    source: "Path | pd.DataFrame"
    end: str | None
    renamed: Mapping[str, str]  # the run's names of series to the file's
