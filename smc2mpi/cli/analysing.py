"""The command that writes impulse responses."""

from pathlib import Path
from typing import Any

import click

from smc2mpi import api
from smc2mpi.analysis.arguments import DEFAULT_DRAWS
from smc2mpi.cli import options
from smc2mpi.cli.printing import show_warnings
from smc2mpi.errors import InputError


@click.command()
@options.folder
@options.identification
@click.option(
    "--exogenous",
    multiple=True,
    metavar="NAME",
    help="Respond to this regressor, in place of the shocks. Repeatable.",
)
@click.option("--horizon", default=24, help="Dates after the shock.")
@click.option("--date", metavar="DATE", help="Whose volatilities size and identify the shocks.")
@click.option("--cumulative", is_flag=True, help="Sum the responses over horizons.")
@click.option("--units", default="model", type=click.Choice(["model", "levels"]))
@click.option("--draws", default=DEFAULT_DRAWS, help="Posterior draws.")
@click.option("--seed", default=0)
@click.option("--out", required=True, metavar="FILE.csv", type=options.PATH, help="The table.")
@options.on_first_rank
def responses(folder: Path, out: Path, exogenous: tuple[str, ...], **settings: Any) -> None:
    """Write the bands of the impulse responses of a run or fit.

    `--identification generalised` gives generalised responses.
    """
    from smc2mpi.analysis.sizes import check_printed_bands
    from smc2mpi.analysis.summary.text import warning_lines
    from smc2mpi.data.csv_out import csv_text
    from smc2mpi.storage.atomic import write_csv_files

    if out.is_dir():
        raise InputError(f"--out: {out} is a folder. Name a file, such as {out / 'responses.csv'}.")

    table = api.load(folder).impulse_responses(exogenous=exogenous or None, **settings)
    check_printed_bands(settings["horizon"], table.size)
    write_csv_files(out.parent, {out.name: csv_text(table)})

    show_warnings()
    for line in warning_lines(table.attrs.get("notes", []), "Note"):
        click.echo(line)
    click.echo(f"Wrote {out}.")


COMMANDS = [responses]
