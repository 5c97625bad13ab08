"""What the report opens with: the calendar tables, the fan charts, and what has changed."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from smc2mpi.analysis import rounding, titles
from smc2mpi.analysis.forecasting.nowcast_notes import describe_slow_series
from smc2mpi.analysis.forecasting.result import ForecastTables
from smc2mpi.analysis.news.earlier import earlier_forecast
from smc2mpi.analysis.news.text import latest_releases
from smc2mpi.analysis.periods import periods_of_series
from smc2mpi.data.table import Table
from smc2mpi.record import rounds
from smc2mpi.reliability import is_warning
from smc2mpi.reporting.blocks import Block, split_among_figures, text_table
from smc2mpi.reporting.plots.fans import plot_fans
from smc2mpi.reporting.plots.news import plot_news
from smc2mpi.reporting.sections.shown_model import MOST_SERIES, OFF_SCALE, ShownModel

_CALENDAR_PERIODS = {"monthly": ("quarter", "year"), "quarterly": ("quarter", "year")}
_PAST_COLUMNS = 2
_FUTURE_COLUMNS = 6


def forecast(model: ShownModel) -> Iterator[Block]:
    """Yield the forecasts as tables by calendar period, and then as fan charts."""
    outlook = model.analyses.outlook
    table = model.analyses.table
    periods = _CALENDAR_PERIODS.get(table.calendar.frequency, ())
    for by in periods:
        if outlook._ends_a_period(by):
            yield from _calendar_table(model, outlook.converted(outlook.units, by), by)
    if not periods:
        yield from _tables_by_date(model, outlook)

    yield from _fan_charts(model, outlook)
    on_horizons = describe_slow_series(table, outlook._paths.horizon)  # The page shows none.
    notes = [note for note in outlook.notes if not is_warning(note) and note not in on_horizons]
    if notes:
        yield " ".join(notes)


def _calendar_table(model: ShownModel, forecast: ForecastTables, by: str) -> Iterator[Block]:
    table = forecast._table
    rows = forecast.quantiles
    names = [name for k, name in enumerate(table.names) if periods_of_series(table, k, by).by == by]
    rows = rows[rows["series"].isin(names)]
    if rows.empty:
        return

    is_past = rows["status"].eq("history").groupby(rows["date"], sort=False).all()
    dates = [*is_past.index[is_past][-_PAST_COLUMNS:], *is_past.index[~is_past][:_FUTURE_COLUMNS]]
    caption = (
        f"By {by}{model.tag}: the median, and under it the 68% band. A number alone is data. "
        f"Each is the {by}'s average, or the growth of that average."
    )
    shown = rows[rows["date"].isin(dates)]
    yield text_table(caption, _by_series(shown, table, forecast.units, _median_over_band))


def _tables_by_date(model: ShownModel, forecast: ForecastTables) -> Iterator[Block]:
    """Yield a table for the series of each frequency, with dates spread over the horizon."""
    table = forecast._table
    rows = forecast.quantiles
    frequencies = dict.fromkeys(table.names, "")
    frequencies |= {name: slow.frequency for name, slow in table.aggregations.items()}
    for frequency, own in rows.groupby(rows["series"].map(frequencies)):
        dates = own.loc[own["horizon"] > 0, "date"].unique()
        positions = np.linspace(0, len(dates) - 1, min(len(dates), _FUTURE_COLUMNS)).round()
        shown = own[own["date"].isin(dates[positions.astype(int)])]
        if not shown.empty:
            of_series = f" of the {frequency} series" if frequency else ""
            caption = f"Forecasts{of_series}{model.tag}: the median, and under it the 68% band."
            yield text_table(caption, _by_series(shown, table, forecast.units, _median_over_band))


def _fan_charts(model: ShownModel, forecast: ForecastTables) -> Iterator[Block]:
    analyses = model.analyses
    others = {}
    if analyses.earlier_round is not None:
        horizon = forecast._paths.horizon
        earlier = earlier_forecast(analyses.earlier_round, analyses.table, horizon, forecast.units)
        others["last round"] = earlier

    caption = (
        f"Forecasts from {analyses.last_date}{model.tag}. The bands hold parameter, volatility "
        f"and shock uncertainty. {OFF_SCALE}"
    )
    for suffix, names in split_among_figures(analyses.table.names, MOST_SERIES):
        yield model.image(f"forecast{suffix}", caption, plot_fans(forecast, names, others))
        caption = "Continued."


def news(model: ShownModel) -> Iterator[Block]:
    """Yield how the last update moved the forecasts, why, and what the latest releases were."""
    analyses = model.analyses
    table = analyses.table
    if rounds.count_rounds(analyses.results) == 0:
        return
    outlook = analyses.outlook
    by = "quarter" if table.calendar.frequency in _CALENDAR_PERIODS else None
    horizon = outlook._paths.horizon if by else analyses.forecast_horizon
    changes = analyses.news(horizon, outlook.units, by)

    still_open = changes[changes["status"] != "history"].drop_duplicates(["series", "date"])
    first_dates = still_open.sort_values("horizon")["date"].unique()[:_FUTURE_COLUMNS]
    shown = still_open[still_open["date"].isin(first_dates)]
    caption = f"The expected path now{model.tag}, and under it the change since the last round."
    yield text_table(caption, _by_series(shown, table, outlook.units, _path_over_change))

    caption = f"What moved the forecasts{model.tag}: each series' new values, and the rest."
    for suffix, names in split_among_figures(table.names, MOST_SERIES):
        yield model.image(f"news{suffix}", caption, plot_news(changes, table, names))
        caption = "Continued."
    yield " ".join(note for note in changes.attrs["notes"] if note not in outlook.notes)

    releases = latest_releases(changes, table)
    if not releases.empty:
        caption = f"The latest releases{model.tag}, and what the last round expected of them."
        yield text_table(caption, releases)


def _by_series(
    rows: pd.DataFrame, table: Table, units: str, cells_of: Callable[[pd.DataFrame], list[str]]
) -> pd.DataFrame:
    """Format `rows` with a line for each series and a column for each date."""
    groups = dict(list(rows.groupby("series")))
    names = [name for name in table.names if name in groups]
    lines = [pd.Series(cells_of(groups[name]), groups[name]["date"]) for name in names]
    index = pd.Index([titles.title(table, name, units) for name in names], name="series")
    dates = rows.sort_values("horizon", kind="stable")["date"].unique()
    return pd.DataFrame(lines, index)[dates].fillna("")


def _median_over_band(rows: pd.DataFrame) -> list[str]:
    decimals = rounding.decimals_for_bands(rows)
    cells = []
    for row in rows.itertuples():
        median = rounding.rounded(row.q50, decimals)
        is_data = row.q05 == row.q95
        cells.append(
            median if is_data else f"{median}\n{rounding.band(row.q16, row.q84, decimals)}"
        )
    return cells


def _path_over_change(rows: pd.DataFrame) -> list[str]:
    changes = rows["after"] - rows["before"]
    decimals = rounding.decimals_for_changes(changes, rows["after"])
    return [
        f"{rounding.rounded(after, decimals)}\n{change:+z,.{decimals}f}"
        for after, change in zip(rows["after"], changes, strict=True)
    ]
