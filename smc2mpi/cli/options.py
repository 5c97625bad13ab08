"""Arguments and options that several commands share."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import click

from smc2mpi.analysis.arguments import DEFAULT_DRAWS
from smc2mpi.launcher import launcher_rank

PATH = click.Path(path_type=Path)
UNITS = click.Choice(["model", "levels", "yoy", "annualised"])
PERIODS = click.Choice(["month", "quarter", "year"])

Command = Callable[..., None]


def together(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    """Return one decorator that adds these arguments and options, in this order."""

    def add_all(command: Command) -> Command:
        for decorator in reversed(decorators):  # Decorators apply from the last to the first.
            command = decorator(command)
        return command

    return add_all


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

periods_ahead = together(
    click.option(
        "--horizon",
        default="12",
        metavar="N|DATE",
        help="Dates ahead, at the model's frequency, or the last date: 2027-06, 2027Q4, 2027.",
    ),
    click.option("--units", default="model", type=UNITS),
    click.option(
        "--by",
        type=PERIODS,
        help="Average over calendar periods.",
    ),
)
forecasting = together(
    periods_ahead,
    click.option("--scenario", metavar="FILE", type=PATH, help="A table of values or ranges."),
    click.option("--scenario-units", default="model", type=UNITS, help="Of the scenario's values."),
    click.option(
        "--learning/--no-learning",
        default=True,
        help="Whether the scenario is news about the parameters and volatilities.",
    ),
    click.option(
        "--shock",
        "shocks",
        multiple=True,
        metavar="NAME",
        help="Only this shock brings the scenario about. Repeatable.",
    ),
    identification,
    click.option("--draws", default=DEFAULT_DRAWS, help="Simulated paths."),
    click.option("--seed", default=0),
)


def on_first_rank(command: Callable[..., None]) -> Callable[..., None]:
    """Make a command do nothing on all MPI ranks but the first, for work that is not shared."""

    @wraps(command)
    def guarded(**arguments: Any) -> None:
        if launcher_rank() == 0:
            command(**arguments)

    return guarded
