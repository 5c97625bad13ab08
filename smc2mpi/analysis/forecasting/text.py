"""A forecast as the command line prints it."""

import textwrap

import numpy as np
import pandas as pd

from smc2mpi.analysis import titles
from smc2mpi.analysis.forecasting.result import ForecastTables
from smc2mpi.analysis.summary.text import LINE_WIDTH, warning_lines
from smc2mpi.reliability import is_warning, warnings_among

_HEADINGS = {"q50": "median", "q16": "16%", "q84": "84%", "q05": "5%", "q95": "95%"}
_DIFFERENCE_HEADINGS = {"q50": "difference", "q16": "its 16%", "q84": "its 84%"}


def describe_forecast(forecast: ForecastTables) -> str:
    """Return the forecast's warnings, a table of the bands of each series, and the other notes."""
    parts = [f"{paragraph}\n" for paragraph in warning_lines(warnings_among(forecast.notes))]
    for name in forecast._table.names:
        if (forecast.quantiles["series"] == name).any():  # A slow series may end no period in time.
            parts.append(_describe_series(forecast, name))
    parts += [textwrap.fill(note, LINE_WIDTH) for note in forecast.notes if not is_warning(note)]
    return "\n".join(parts)


def _describe_series(forecast: ForecastTables, name: str) -> str:
    is_own = forecast.quantiles["series"] == name
    rows = forecast.quantiles[is_own]
    shown = rows[list(_HEADINGS)].rename(columns=_HEADINGS)
    if forecast.baseline is not None and forecast.difference is not None:
        shown["baseline"] = forecast.baseline.quantiles.loc[is_own, "q50"]
        difference = forecast.difference.loc[is_own, list(_DIFFERENCE_HEADINGS)]
        shown = pd.concat([shown, difference.rename(columns=_DIFFERENCE_HEADINGS)], axis=1)
    if forecast.by is not None:  # History has no bands.
        shown.iloc[(rows["status"] == "history").to_numpy(), 1:] = np.nan
        shown.insert(0, "", rows["status"])

    number_format = f"{{:z,.{_forecast_decimals(rows)}f}}"
    shown.index = rows["date"].to_list()
    lines = shown.to_string(float_format=number_format.format, na_rep="").splitlines()
    title = titles.title(forecast._table, name, forecast.units)
    return "".join(f"{line.rstrip()}\n" for line in [title, *lines])


def _forecast_decimals(quantiles: pd.DataFrame) -> int:
    """Return enough decimals to show the width of the narrowest 68% band to three digits."""
    widths = (quantiles["q84"] - quantiles["q16"]).to_numpy()

    # At a date that a scenario fixes, the band has no width but for rounding.
    rounding_errors = np.maximum(1e-9, 1e-12 * quantiles["q50"].abs().to_numpy())
    has_width = widths > rounding_errors
    if not has_width.any():
        return 3

    narrowest = widths.min(where=has_width, initial=1e3)  # Wider ones need no decimals either.
    exponent = int(np.floor(np.log10(narrowest)))
    return max(2 - exponent, 0)
