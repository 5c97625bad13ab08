"""The command that writes a first job for a data file."""

import shlex
from pathlib import Path

import click

from smc2mpi import api
from smc2mpi.cli import options
from smc2mpi.errors import InputError


class _ManySeries(click.Command):
    """Takes `--series A B` as `--series A --series B`, since the order of the names matters."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        words: list[str] = []
        option, has_value, has_file = "", True, False
        for at, word in enumerate(args):
            if word.startswith("-"):
                option, equals, _ = word.partition("=")
                has_value = bool(equals)
            elif not has_value:
                has_value = True
            elif option == "--series" and (has_file or _more_words(args[at + 1 :])):
                words.append(option)
            else:
                has_file = True
            words.append(word)
        return super().parse_args(ctx, words)


def _more_words(args: list[str]) -> bool:
    """Whether a later word, which is no option's value, can be the file."""
    return any(
        not word.startswith("-") and (not before.startswith("-") or "=" in before)
        for before, word in zip(["", *args], args, strict=False)
    )


@click.command(cls=_ManySeries)
@click.argument("file", type=options.PATH)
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
    help="A key for reading the file, as in --set frequency=monthly. Repeatable.",
)
@options.on_first_rank
def init(file: Path, series: tuple[str, ...], out: Path, keys: tuple[str, ...]) -> None:
    """Write a commented job for a data file. Nothing is overwritten."""
    from smc2mpi.job.load import parse_override

    try:
        checked = api.init(file, out, series=series, overrides=dict(map(parse_override, keys)))
    except InputError as error:
        hint = " Here, give series with --series, and other keys with --set KEY=VALUE."
        raise InputError(f"{error}{hint if ' data.' in str(error) else ''}") from None
    table, job = checked.data, shlex.quote(str(out))
    click.echo(
        f"Wrote {out}: {', '.join(table.columns)}, from {table.index[0]} to {table.index[-1]}."
    )
    for note in checked.notes:
        click.echo(f"Note: {note}")
    for warning in checked.warnings:
        click.echo(f"Warning: {warning}")
    click.echo(f"Look it over, then:\n  smc2mpi run {job} --out run\n  smc2mpi report run")


COMMANDS = [init]
