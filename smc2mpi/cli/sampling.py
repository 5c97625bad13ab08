"""The commands that sample, on all ranks."""

from pathlib import Path
from typing import Any

import click

from smc2mpi import api
from smc2mpi.cli import options
from smc2mpi.cli.printing import show, show_warnings
from smc2mpi.errors import InputError
from smc2mpi.launcher import launcher_rank
from smc2mpi.runner.launch import fit_all, replay_all, run_all, update_all
from smc2mpi.runner.requests import Release, Request, Span

_job_options = options.together(
    options.job,
    click.option(
        "--out", required=True, metavar="DIR", type=options.PATH, help="The folder for results."
    ),
    options.overrides,
    options.only,
    options.max_time,
    options.quiet,
)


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
    """Carry a finished run, or all of a job's alternatives, on to a new release of the data."""
    renamed = {}
    for pair in rename:
        old, equals, new = pair.rpartition("=")
        if not equals:
            raise InputError(f"--rename {pair}: write OLD=NEW.")
        renamed[old] = new

    release = Release(list(data), end, renamed)
    _summarise(update_all(folder, release, max_time, quiet, warns_early=True), quiet)


@click.command()
@_job_options
@click.option("--from", "first", metavar="VINTAGE", help="To train on.  [default: first complete]")
@click.option("--to", "last", metavar="VINTAGE", help="To end with.  [default: the latest]")
def replay(
    out: Path,
    first: str | None,
    last: str | None,
    max_time: str | None,
    quiet: bool,
    **request: Any,
) -> None:
    """Forecast in real time, from each vintage of the data. Run again, it resumes or carries on."""
    span = Span(first, last)
    folders = replay_all(
        Request(data=None, **request), span, out, max_time, quiet, warns_early=True
    )
    _summarise(folders, quiet)


COMMANDS = [run, fit, update, replay]
