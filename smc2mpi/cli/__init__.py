"""The `smc2mpi` command: parse, call, print. Under MPI only the first rank prints.

A command's docstring is its `--help` text. Commands import what is slow only when they are called.
"""

import io
import sys
import time
from typing import NoReturn

import click

from smc2mpi.cli import analysing, comparing, events, forecasting, inspecting, sampling, starting
from smc2mpi.errors import InputError, Smc2mpiError
from smc2mpi.launcher import launcher_rank
from smc2mpi.reliability import gathering
from smc2mpi.runner.stopping import ignore_signals
from smc2mpi.version import __version__
from smc2mpi.waiting import breaking_silence

_INTERRUPTED = 130  # the exit code that shells give to Ctrl-C
_AS_A_PROGRAM = "program"  # and not called from other Python code
_SECONDS_FOR_MESSAGE = 0.5
_OUT_OF_MEMORY = "Out of memory. Ask for more, or for fewer draws, horizons, series or lags."


@click.group(
    commands=[
        *starting.COMMANDS,
        *sampling.COMMANDS,
        *inspecting.COMMANDS,
        *forecasting.COMMANDS,
        *events.COMMANDS,
        *analysing.COMMANDS,
        *comparing.COMMANDS,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
)
@click.version_option(__version__, prog_name="smc2mpi")
@click.pass_context
def cli(context: click.Context) -> None:
    """Bayesian VARs with stochastic volatility: estimation, forecasts and model choice.

    \b
    To try it:  smc2mpi simulate --out example
                smc2mpi run example/job.toml --out example/run
    Your data:  smc2mpi init FILE

    Exit codes: 0 done; 2 bad job, data or usage; 75 stopped and resumable; 1 anything else.
    """
    context.with_resource(gathering())  # Commands print their warnings, through `printing`.

    name = context.invoked_subcommand or ""
    shows_own_progress = any(option.name == "quiet" for option in cli.commands[name].params)
    if context.obj == _AS_A_PROGRAM and not shows_own_progress and launcher_rank() == 0:
        context.with_resource(breaking_silence(name))


def main() -> NoReturn:
    """Run the command line, and turn an expected failure into one message and an exit code."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # Not every code page has ², λ or ±.
            stream.reconfigure(errors="backslashreplace")

    try:
        exit_code = cli.main(prog_name="smc2mpi", standalone_mode=False, obj=_AS_A_PROGRAM)
        sys.exit(exit_code or 0)
    except click.Abort as abort:
        # click also aborts on an EOFError, which it takes for Ctrl-D. Here that is a failure.
        if isinstance(abort.__context__, EOFError):
            raise abort.__context__ from None
        sys.exit(_INTERRUPTED)
    except MemoryError:  # Sizes are checked beforehand, but only by estimates.
        click.echo(f"smc2mpi: {_OUT_OF_MEMORY}", err=True)
        sys.exit(InputError.exit_code)
    except (click.ClickException, Smc2mpiError) as error:
        ignore_signals()
        if launcher_rank() != 0:
            # Some launchers kill all ranks when one exits: let the first speak.
            time.sleep(_SECONDS_FOR_MESSAGE)
        elif isinstance(error, click.ClickException):
            error.show()
        else:
            click.echo(f"smc2mpi: {error}", err=True)
        sys.exit(error.exit_code)
