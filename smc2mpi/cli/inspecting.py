"""The commands that need one process: preparing a job, and asking how far it is."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from smc2mpi import api
from smc2mpi.cli import options
from smc2mpi.cli.printing import show, show_warnings
from smc2mpi.errors import InputError

if TYPE_CHECKING:
    from smc2mpi.checked import Checked


@click.command()
@options.job
@options.overrides
@options.only
@click.option("--csv", "as_csv", is_flag=True, help="Print the transformed table instead.")
@click.option("--list", "as_list", is_flag=True, help="Print the alternatives' names instead.")
@click.option(
    "--pilot",
    type=float,
    is_flag=False,
    flag_value=0.5,
    metavar="[ERROR]",
    help="Estimate a run's time and std_error, and the size that reaches ERROR (default 0.5).",
)
@options.on_first_rank
def check(as_csv: bool, as_list: bool, pilot: float | None, **request: Any) -> None:
    """Read and validate a job and its data, without sampling."""
    checked = api.check(**request)
    by_name = checked if isinstance(checked, dict) else {request["only"] or "": checked}

    if as_list:
        for name in by_name:
            if name:
                click.echo(name)
    elif as_csv:
        show_warnings()
        _print_table(by_name)
    else:
        _print_descriptions(by_name)
        if pilot is not None:
            _print_pilots(by_name, std_error=pilot or 0)


def _print_table(by_name: dict[str, "Checked"]) -> None:
    from smc2mpi.data.csv_out import csv_text

    distinct_tables = {csv_text(checked.data, index=True) for checked in by_name.values()}
    if len(distinct_tables) > 1:
        raise InputError("--csv: the alternatives have different tables. Choose with --only.")
    # As bytes, so that the encoding and the line ends are the same on every system.
    click.echo(distinct_tables.pop().encode(), nl=False)


def _print_descriptions(by_name: dict[str, "Checked"]) -> None:
    descriptions = []
    for name, checked in by_name.items():
        heading = f"== {name} ==\n" if name else ""
        descriptions.append(f"{heading}{checked}")
    show("\n\n".join(descriptions))


def _print_pilots(by_name: dict[str, "Checked"], std_error: float) -> None:
    for name, checked in by_name.items():
        heading = f"\n== {name} ==" if name else ""
        click.echo(f"{heading}\n{checked.pilot(std_error)}")


@click.command()
@click.option("--out", required=True, metavar="DIR", type=options.PATH, help="The folder to write.")
@click.option("--series", default=4, help="K.")
@click.option("--lags", default=4, help="p.")
@click.option("--dates", default=1000, help="Monthly rows.")
@click.option("--phi", default=0.001, help="The variance of each log-volatility's steps.")
@click.option("--seed", default=1)
@click.option("--volatility", metavar="LAW", help="stochastic, mean-reverting or constant.")
@click.option("--shocks", metavar="LAW", help="gaussian, student or outliers.")
@click.option("--impact", metavar="FORM", help="triangular or full.")
@click.option("--economy", is_flag=True, help="Growth, inflation and unemployment, with a slump.")
@click.option("--gdp", is_flag=True, help="With --economy: also its quarterly output, in gdp.csv.")
@options.on_first_rank
def simulate(out: Path, **design: Any) -> None:
    """Write synthetic data, by default of the paper's design, and a job to start from."""
    api.simulate(out, **design)
    data_files = f"{out / 'data.csv'}, {out / 'gdp.csv'}" if design["gdp"] else out / "data.csv"
    click.echo(f"Wrote {data_files} and {out / 'job.toml'}.")


@click.command()
@options.folder
@options.on_first_rank
def status(folder: Path) -> None:
    """Tell how far a run is, and whether it is alive."""
    for found in api.status(folder):
        click.echo(str(found))


COMMANDS = [check, simulate, status]
