"""Arguments and options that several commands share."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import click

from smc2mpi.launcher import launcher_rank

PATH = click.Path(path_type=Path)


def _parse_overrides(_context: Any, _option: Any, texts: tuple[str, ...]) -> dict[str, Any]:
    from smc2mpi.job.load import parse_override

    return dict(map(parse_override, texts))


job = click.argument("job", type=PATH)
folder = click.argument("folder", metavar="DIR", type=PATH)
overrides = click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="KEY=VALUE",
    callback=_parse_overrides,
    help="Override a job key, as in --set smc.chains=8. Repeatable.",
)
only = click.option("--only", metavar="NAME", help="One of the job's alternatives and seeds.")
identification = click.option(
    "--identification", metavar="FILE", help="A TOML file of restrictions or instruments."
)
max_time = click.option(
    "--max-time", metavar="TIME", help="Stop, resumably, after this long: 90s, 45m, 2h, 1:30:00."
)
quiet = click.option("--quiet", "-q", is_flag=True, help="No progress or summary, only warnings.")


def on_first_rank(command: Callable[..., None]) -> Callable[..., None]:
    """Make a command do nothing on all MPI ranks but the first, for work that is not shared."""

    @wraps(command)
    def guarded(**arguments: Any) -> None:
        if launcher_rank() == 0:
            command(**arguments)

    return guarded
