"""The commands that read several folders."""

from pathlib import Path

import click

from smc2mpi import api
from smc2mpi.cli import options
from smc2mpi.cli.printing import show

_folders = click.argument("folders", metavar="DIR...", nargs=-1, required=True, type=options.PATH)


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
@options.on_first_rank
def compare(
    folders: tuple[Path, ...], out: Path | None, start: str | None, end: str | None
) -> None:
    """Choose among runs by their evidence. A DIR may hold a job's alternatives."""
    comparison = api.compare(*folders, start=start, end=end)
    show(comparison.summary())

    if out is None:
        out = folders[0] if len(folders) == 1 else Path()
    written = comparison.write(out, tests=True)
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
@options.on_first_rank
def report(
    folders: tuple[Path, ...], out: Path | None, identification: str | None, units: str | None
) -> None:
    """Write one HTML page on runs and fits, and each figure as a file."""
    page = api.report(*folders, out=out, identification=identification, units=units)
    show(f"Wrote {page}, and its figures beside it.")


COMMANDS = [compare, report]
