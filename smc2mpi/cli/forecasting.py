"""The commands of a forecast round: the forecast itself, and what has changed it."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from smc2mpi import api
from smc2mpi.cli import options
from smc2mpi.cli.printing import show
from smc2mpi.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from smc2mpi.results import Results
    from smc2mpi.results.forecast import Forecast

_PICTURE_FORMATS = (".png", ".pdf", ".svg")
_DOTS_PER_INCH = 160
_DIFFERENCE = "forecast_difference.csv"

_out = click.option(
    "--out", metavar="FOLDER", type=options.PATH, help="For the CSV files.  [default: DIR]"
)
_plot = click.option(
    "--plot", metavar="FILE", type=options.PATH, help="Draw it too: a .png, .pdf or .svg file."
)


@click.command()
@options.folder
@options.forecasting
@_out
@_plot
@click.option("--excel", metavar="FILE.xlsx", type=options.PATH, help="Write a workbook too.")
@options.on_first_rank
def forecast(
    folder: Path,
    out: Path | None,
    plot: Path | None,
    excel: Path | None,
    shocks: tuple[str, ...],
    **settings: Any,
) -> None:
    """Forecast from the end of the sample of a run or fit."""
    from smc2mpi.analysis.forecasting.text import describe_forecast
    from smc2mpi.analysis.sizes import check_printed_paths
    from smc2mpi.data.csv_out import csv_text
    from smc2mpi.storage.atomic import remove_table, write_csv_files

    _check_picture(plot)
    if excel is not None:
        from smc2mpi.reporting.workbook import check_replaceable

        check_replaceable(excel)
    results = api.load(folder)
    result = results.forecast(shocks=shocks or None, **settings)
    check_printed_paths(*result.draws.shape)

    files = {
        "forecast.csv": csv_text(result.quantiles.assign(units=result.units)),
        "forecast_draws.csv": csv_text(_table_of_draws(result), index=True),
    }
    if result.difference is not None:
        files[_DIFFERENCE] = csv_text(result.difference.assign(units=result.units))
    out = out or folder
    write_csv_files(out, files, optional=["status"])
    if result.difference is None:
        remove_table(out / _DIFFERENCE, like=files["forecast.csv"], optional=["status"])

    show(describe_forecast(result))
    *others, last = files
    click.echo(f"Wrote {', '.join(others)} and {last} in {out}.")
    if plot is not None:
        _draw_forecast(results, result, plot)
    if excel is not None:
        results.to_excel(excel, result)
        click.echo(f"Wrote {excel}.")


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


def _draw_forecast(results: "Results", result: "Forecast", path: Path) -> None:
    """Draw a scenario with its baseline and its difference, and else any last round beside it."""
    from smc2mpi.record.rounds import count_rounds

    if result.baseline is not None:
        _save(result.plot(), path)
        _save(result.plot(difference=True), path.with_stem(f"{path.stem}-difference"))
    elif count_rounds(results._stored) > 0:
        earlier = results.last_round(horizon=result._paths.horizon)
        _save(result.plot(beside={"last round": earlier}), path)
    else:
        _save(result.plot(), path)


@click.command()
@options.folder
@options.periods_ahead
@click.option("--back", default=1, metavar="N", help="Look back over so many updates.")
@_out
@_plot
@options.on_first_rank
def news(folder: Path, out: Path | None, plot: Path | None, **settings: Any) -> None:
    """Say how the last update changed the forecasts, and why."""
    from smc2mpi.analysis.news.text import describe_news
    from smc2mpi.data.csv_out import csv_text
    from smc2mpi.storage.atomic import write_csv_files

    _check_picture(plot)
    results = api.load(folder)
    table = results.news(**settings)
    out = out or folder
    write_csv_files(out, {"news.csv": csv_text(table.assign(units=settings["units"]))})

    data = results._table
    show(describe_news(table, data))
    click.echo(f"Wrote news.csv in {out}.")
    if plot is not None:
        from smc2mpi.reporting.plots.news import plot_news

        _save(plot_news(table, data, data.names), plot)


def _check_picture(path: Path | None) -> None:
    if path is not None and path.suffix.lower() not in _PICTURE_FORMATS:
        raise InputError(f"--plot: {path} must end in one of {', '.join(_PICTURE_FORMATS)}.")


def _save(figure: "Figure", path: Path) -> None:
    from smc2mpi.storage.atomic import replacing, writing

    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as draft:
        figure.savefig(draft, format=path.suffix[1:].lower(), dpi=_DOTS_PER_INCH)
    click.echo(f"Wrote {path}.")


COMMANDS = [forecast, news]
