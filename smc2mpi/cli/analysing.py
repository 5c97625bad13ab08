"""The commands that analyse the draws of one run or fit."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from smc2mpi import api
from smc2mpi.analysis.arguments import DEFAULT_DRAWS
from smc2mpi.cli import options
from smc2mpi.cli.printing import show, show_warnings
from smc2mpi.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from smc2mpi.analysis.forecasting.result import Forecast

_UNITS = click.Choice(["model", "levels", "yoy", "annualised"])


@click.command()
@options.folder
@click.option(
    "--horizon",
    default="12",
    metavar="N|DATE",
    help="Dates ahead, at the model's frequency, or the last date: 2027-06, 2027Q4, 2027.",
)
@click.option("--units", default="model", type=_UNITS)
@click.option(
    "--by", type=click.Choice(["month", "quarter", "year"]), help="Average over calendar periods."
)
@click.option(
    "--scenario", metavar="FILE", type=options.PATH, help="A table of future values or ranges."
)
@click.option("--scenario-units", default="model", type=_UNITS, help="Of the scenario's values.")
@click.option(
    "--shock",
    "shocks",
    multiple=True,
    metavar="NAME",
    help="Only this shock brings the scenario about. Repeatable.",
)
@options.identification
@click.option("--draws", default=DEFAULT_DRAWS, help="Simulated paths.")
@click.option("--seed", default=0)
@click.option(
    "--out", metavar="FOLDER", type=options.PATH, help="For the CSV files.  [default: DIR]"
)
@options.on_first_rank
def forecast(folder: Path, out: Path | None, shocks: tuple[str, ...], **settings: Any) -> None:
    """Forecast from the end of the sample of a run or fit."""
    from smc2mpi.analysis.sizes import check_printed_paths
    from smc2mpi.analysis.summary.text import describe_forecast
    from smc2mpi.data.csv_out import csv_text
    from smc2mpi.storage.atomic import write_csv_files

    result = api.forecast(folder, shocks=shocks or None, **settings)
    check_printed_paths(*result.draws.shape)

    files = {
        "forecast.csv": csv_text(result.quantiles.assign(units=result.units)),
        "forecast_draws.csv": csv_text(_table_of_draws(result), index=True),
    }

    out = out or folder
    write_csv_files(out, files)
    show(describe_forecast(result))
    click.echo(f"Wrote {' and '.join(files)} in {out}.")


def _table_of_draws(result: "Forecast") -> "pd.DataFrame":
    """Return a row for each draw and date, and a column for each series.

    A series may itself be called "draw", "date" or "units". It keeps its name, and the other
    heading gives way.
    """
    from smc2mpi.analysis.arguments import distinct_label

    table = result.draws.drop_vars("horizon").to_series().unstack("series", sort=False)
    series = list(table.columns)
    table.insert(0, distinct_label("units", series), result.units)
    return table.rename_axis([distinct_label(label, series) for label in table.index.names])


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


COMMANDS = [forecast, responses]
