"""The commands that sample, on all ranks."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from smc2mpi import api
from smc2mpi.cli import options
from smc2mpi.cli.printing import show, show_warnings
from smc2mpi.errors import InputError
from smc2mpi.launcher import launcher_rank
from smc2mpi.runner.launch import fit_all, run_all, update_run
from smc2mpi.runner.requests import Release, Request


def _job_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the argument and the options that `run` and `fit` share."""
    out = click.option(
        "--out", required=True, metavar="DIR", type=options.PATH, help="The folder for results."
    )
    shared = (options.job, out, options.overrides, options.only, options.max_time, options.quiet)
    for option in reversed(shared):  # Decorators apply from the last to the first.
        command = option(command)
    return command


def _summarise(folders: dict[str, Path], quiet: bool) -> None:
    """Print the summary of each folder, or only the warnings if `quiet`."""
    if launcher_rank() != 0:
        return
    if quiet:
        api.load_all(folders)
        show_warnings()
        return
    for name, folder in folders.items():
        heading = f"\n== {name} ==\n" if name else ""
        show(heading + api.load(folder).summary())


@click.command()
@_job_options
def run(out: Path, max_time: str | None, quiet: bool, **request: Any) -> None:
    """SMC²: forecasts and the marginal likelihood at every date. Run again, it resumes."""
    folders = run_all(Request(data=None, **request), out, max_time, quiet, warns_early=True)
    _summarise(folders, quiet)


@click.command()
@_job_options
def fit(out: Path, max_time: str | None, quiet: bool, **request: Any) -> None:
    """Particle Gibbs on the whole sample. Run again, it resumes."""
    folders = fit_all(Request(data=None, **request), out, max_time, quiet, warns_early=True)
    _summarise(folders, quiet)


@click.command()
@options.folder
@click.option(
    "--data",
    required=True,
    multiple=True,
    metavar="FILE",
    type=options.PATH,
    help="A new release of one of the run's files. Repeatable.",
)
@click.option("--end", metavar="DATE", help="Stop here, and not at the data's last date.")
@click.option(
    "--rename", multiple=True, metavar="OLD=NEW", help="A series has a new name. Repeatable."
)
@options.max_time
@options.quiet
def update(
    folder: Path,
    data: tuple[Path, ...],
    end: str | None,
    rename: tuple[str, ...],
    max_time: str | None,
    quiet: bool,
) -> None:
    """Carry a finished run on to a new release of its data."""
    renamed = {}
    for pair in rename:
        old, equals, new = pair.rpartition("=")
        if not equals:
            raise InputError(f"--rename {pair}: write OLD=NEW.")
        renamed[old] = new

    update_run(folder, Release(list(data), end, renamed), max_time, quiet, warns_early=True)
    _summarise({"": folder}, quiet)


COMMANDS = [run, fit, update]
