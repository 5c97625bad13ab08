"""Which tables make up a forecast round, for its workbook."""

import pandas as pd

from smc2mpi.analysis import titles
from smc2mpi.analysis.draws import Draws
from smc2mpi.analysis.forecasting.result import ForecastTables
from smc2mpi.analysis.news.table import news_table, releases_in
from smc2mpi.analysis.periods import longer_periods
from smc2mpi.analysis.summary.marginals import coefficient_table
from smc2mpi.record import rounds
from smc2mpi.record.stored import Stored
from smc2mpi.version import __version__


def round_tables(
    stored: Stored, forecast: ForecastTables, draws: Draws, warnings: list[str]
) -> dict[str, pd.DataFrame]:
    """Return the tables by the names of their sheets. The `draws` are for the coefficients."""
    table = stored.table
    sheets = {"Forecast": forecast.quantiles}
    for by in longer_periods(table, forecast.by):
        if forecast._ends_a_period(by):
            sheets[f"By {by}"] = forecast.converted(forecast.units, by).quantiles
    if forecast.baseline is not None and forecast.difference is not None:
        sheets["Baseline"] = forecast.baseline.quantiles
        sheets["Difference"] = forecast.difference

    notes = [f"Warning: {text}" for text in warnings] + forecast.notes
    if rounds.count_rounds(stored) > 0:
        news = news_table(
            rounds.earlier_round(stored),
            rounds.present_round(stored),
            horizon=forecast._paths.horizon,
            units=forecast.units,
            by=forecast.by,
        )
        sheets["News"] = news
        sheets["Releases"] = releases_in(news)
        notes += [f"News: {text}" for text in news.attrs["notes"] if text not in notes]

    sheets["Coefficients"] = coefficient_table(draws, stored.problem)
    data = table.frame()
    sheets["Data"] = data.reset_index(allow_duplicates=True)
    sheets["Series"] = pd.DataFrame(
        {
            "series": table.names,
            "label": [titles.label(table, name) for name in table.names],
            "forecast in": [titles.unit(table, name, forecast.units) for name in table.names],
            "data and releases in": [titles.unit(table, name) for name in table.names],
        }
    )
    made_from = f"Made by smc2mpi {__version__} from data up to {data.index[-1]}."
    on_bands = "q50 is the median, q16 to q84 the 68% band, and q05 to q95 the 90% band."
    return {"Notes": pd.DataFrame({"note": [made_from, on_bands, *notes]})} | sheets
