"""Printing what a command has found, with the warnings first."""

import click

from smc2mpi.reliability import take_gathered


def show(text: str) -> None:
    """Print a command's text, after any warnings so far that it does not hold itself."""
    show_warnings(unless_in=text)
    click.echo(text)


def show_warnings(unless_in: str = "") -> None:
    """Print the warnings so far on standard error."""
    # A text may have wrapped its warnings at any space or hyphen.
    shown = _without_spaces(unless_in)
    unshown = [text for text in take_gathered() if _without_spaces(text) not in shown]
    if not unshown:
        return

    from smc2mpi.analysis.summary.text import warning_lines

    for paragraph in warning_lines(unshown):
        click.echo(paragraph, err=True)


def _without_spaces(text: str) -> str:
    return "".join(text.split())
