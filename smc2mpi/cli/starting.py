"""The command that writes a first job for a data file."""

import shlex
from itertools import pairwise
from pathlib import Path

import click

from smc2mpi import api
from smc2mpi.cli import options
from smc2mpi.cli.printing import show
from smc2mpi.errors import InputError


class _ManySeries(click.Command):
    """Takes `--series A B` as `--series A --series B`, since the order of the names matters."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Put `--series` before each further name. The last bare word may be the file instead."""
        rewritten: list[str] = []
        last_option = ""
        awaits_value = False
        has_file = False
        for i, word in enumerate(args):
            if word.startswith("-"):
                last_option, equals, _ = word.partition("=")
                awaits_value = not equals
            elif awaits_value:
                awaits_value = False
            elif last_option == "--series" and (has_file or _has_bare_word(args[i + 1 :])):
                rewritten.append("--series")
            else:
                has_file = True
            rewritten.append(word)
        return super().parse_args(ctx, rewritten)


def _has_bare_word(args: list[str]) -> bool:
    """Return whether some word is neither an option nor its value, and so can be the file."""
    for previous, word in pairwise(["", *args]):
        is_value = previous.startswith("-") and "=" not in previous
        if not word.startswith("-") and not is_value:
            return True
    return False


@click.command(cls=_ManySeries)
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=options.PATH)
@click.option(
    "--series",
    multiple=True,
    metavar="NAME...",
    help="The series, in Cholesky order: A B C, or A,B,C.  [default: up to six]",
)
@click.option("--out", default="job.toml", metavar="JOB", type=options.PATH, help="A new file.")
@click.option(
    "--set",
    "keys",
    multiple=True,
    metavar="KEY=VALUE",
    help="A key for reading the first file, as in --set frequency=monthly. Repeatable.",
)
@options.on_first_rank
def init(
    files: tuple[Path, ...], series: tuple[str, ...], out: Path, keys: tuple[str, ...]
) -> None:
    """Write a commented job for one data file or several. Nothing is overwritten."""
    from smc2mpi.job.load import parse_override

    try:
        overrides = dict(map(parse_override, keys))
        checked = api.init(files, out, series=series, overrides=overrides)
    except InputError as error:
        message = str(error)
        if " data." in message:  # It advises a key, but there is no job yet to put it in.
            message += " Here, give series with --series, and other keys with --set KEY=VALUE."
        raise InputError(message) from None

    table = checked.data
    show(f"Wrote {out}: {', '.join(table.columns)}, from {table.index[0]} to {table.index[-1]}.")
    for note in checked.notes:
        click.echo(f"Note: {note}")

    job = shlex.quote(str(out))
    click.echo(f"Look it over, then:\n  smc2mpi run {job} --out run\n  smc2mpi report run")


COMMANDS = [init]
