"""The commands that read several folders."""

from pathlib import Path
from typing import Any

import click

from smc2mpi import api
from smc2mpi.cli import options
from smc2mpi.cli.printing import show

_folders = click.argument("folders", metavar="DIR...", nargs=-1, required=True, type=options.PATH)
_outside = click.option(
    "--outside", metavar="FILE", type=options.PATH, help="Others' forecasts of the target."
)


@click.command()
@_folders
@click.option(
    "--out",
    metavar="FOLDER",
    type=options.PATH,
    help="For the CSV files.  [default: DIR, or with several the current folder]",
)
@click.option("--start", metavar="DATE", help="The first date to evaluate.")
@click.option("--end", metavar="DATE", help="The last date to evaluate.")
@click.option("--target", metavar="NAME", help="Compare the forecasts of this series alone.")
@click.option(
    "--units",
    default="model",
    type=click.Choice(["model", "yoy", "annualised"]),
    help="Of the target.",
)
@click.option("--by", type=options.PERIODS, help="Average the target over calendar periods.")
@click.option("--release", default="first", metavar="first|N|latest", help="To score against.")
@_outside
@options.on_first_rank
def compare(folders: tuple[Path, ...], out: Path | None, target: str | None, **asked: Any) -> None:
    """Choose among runs by their evidence, or by their forecasts of one series."""
    if out is None:
        out = folders[0] if len(folders) == 1 else Path()

    if target is None:
        comparison = api.compare(*folders, **asked)
        show(comparison.summary())
        written = comparison.write(out, tests=True)
    else:
        on_target = api.compare(*folders, target=target, **asked)
        show(on_target.summary())
        written = on_target.write(out)
    names = ", ".join(path.name for path in written)
    click.echo(f"\nWrote {names} in {written[0].parent.absolute()}.")


@click.command()
@_folders
@click.option(
    "--out",
    metavar="FOLDER",
    type=options.PATH,
    help="For the page and its figures.  [default: DIR/report if there is one DIR, else ./report]",
)
@options.identification
@click.option("--units", type=options.UNITS, help="Of the forecasts.  [default: yoy, if possible]")
@click.option("--target", metavar="NAME", help="The series whose past forecasts to show.")
@_outside
@options.on_first_rank
def report(folders: tuple[Path, ...], **asked: Any) -> None:
    """Write one HTML page on runs and fits, and each figure as a file."""
    page = api.report(*folders, **asked)
    show(f"Wrote {page}, and its figures beside it.")


COMMANDS = [compare, report]
