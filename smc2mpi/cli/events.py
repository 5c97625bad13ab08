"""The command that gives the probability of an event."""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from smc2mpi import api
from smc2mpi.cli import options
from smc2mpi.cli.printing import show
from smc2mpi.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_EVENT_KEYS = ("series", "above", "below", "between", "falling", "in_a_row")


@click.command()
@options.folder
@click.argument("series")
@click.option("--above", type=float, metavar="X", help="The series is above X, in --units.")
@click.option("--below", type=float, metavar="X", help="It is below X.")
@click.option("--between", type=float, nargs=2, metavar="X Y", help="It is from X to Y.")
@click.option("--falling", is_flag=True, help="Its level is lower than in the period before.")
@click.option("--in-a-row", default=1, metavar="N", help="That holds N periods running.")
@click.option("--start", metavar="DATE", help="Of the window, which ends at the horizon.")
@options.forecasting
@click.option("--out", metavar="FILE.csv", type=options.PATH, help="Write the table too.")
@options.on_first_rank
def probability(
    folder: Path, start: str | None, out: Path | None, shocks: tuple[str, ...], **settings: Any
) -> None:
    """Give the probability of an event, at each date and at some time in a window.

    \b
    Inflation above 3%:    smc2mpi probability DIR CPI --above 3 --units yoy
    Two falling quarters:  smc2mpi probability DIR GDP --falling --in-a-row 2 --by quarter
    """
    from smc2mpi.analysis.forecasting.events import Event, check_event
    from smc2mpi.data.csv_out import csv_text
    from smc2mpi.storage.atomic import write_csv_files

    if out is not None and out.is_dir():
        raise InputError(f"--out: {out} is a folder. Name a file, such as {out / 'event.csv'}.")
    results = api.load(folder)
    event = {key: settings.pop(key) for key in _EVENT_KEYS}
    check_event(Event(**event), list(results.data.columns))

    forecast = results.forecast(shocks=shocks or None, **settings)
    table = forecast.probability(start=start, **event)
    if out is not None:
        write_csv_files(out.parent, {out.name: csv_text(table)})

    show(_describe(table))
    if out is not None:
        click.echo(f"Wrote {out}.")


def _describe(table: "pd.DataFrame") -> str:
    """Return the event, its probabilities in percent, that of the whole window, and the notes."""
    import pandas as pd

    from smc2mpi.analysis.summary.text import LINE_WIDTH

    def in_percent(shares: str, errors: str) -> list[str]:
        pairs = zip(table[shares], table[errors], strict=True)
        return [f"{share:6.1%} ± {100 * error:.1f}" for share, error in pairs]

    columns = {
        "at that date": in_percent("probability", "std_error"),
        "by then": in_percent("by_then", "by_then_std_error"),
    }
    dates = list(table["date"])
    window = (
        f"At some time from {dates[0]} to {dates[-1]}: {columns['by then'][-1].strip()}."
        " The ± is one Monte Carlo standard error."
    )
    lines = [
        f"{table['series'].iloc[0]}: {table['event'].iloc[0]}",
        pd.DataFrame(columns, index=dates).to_string(),
        "",
        *(textwrap.fill(text, LINE_WIDTH) for text in [window, *table.attrs["notes"]]),
    ]
    return "\n".join(lines)


COMMANDS = [probability]
