"""Other people's point forecasts of the target, from a file or a DataFrame.

In a long table each row has a `forecaster`, the `vintage` at which it forecast, the `date` and the
`value`. In a wide one each row is a date, and a column's heading says who forecast it and when:

    gdpnow_m2   at the end of the period's second month
    spf_h1      in the middle month of the period before; spf_h0 is in that of the period itself

A column headed `first` is taken for the first release, against which the units are checked.
"""

import re
from os import PathLike
from typing import NamedTuple

import numpy as np
import pandas as pd

from smc2mpi.arrays import Array
from smc2mpi.data.cells.frames import frame_grid
from smc2mpi.data.cells.grid import as_text, folded
from smc2mpi.data.cells.source import file_grid
from smc2mpi.data.dates.calendar import MONTHS_IN, Calendar
from smc2mpi.data.layout.parts import Layout, find_column
from smc2mpi.data.series.levels import Source
from smc2mpi.data.series.numbers import read_numbers
from smc2mpi.data.vintages.archive import under_header
from smc2mpi.data.vintages.dates import read_vintage_dates
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings

_HEADING = re.compile(r"(?P<forecaster>.+)_(?P<kind>[mh])(?P<number>\d{1,2})", re.IGNORECASE)
_FIRST_RELEASE = "first"
_KEY = "outside"  # with which messages begin


class Outside(NamedTuple):
    """What a source of outside forecasts holds."""

    forecasts: pd.DataFrame  # `forecaster`, `made` as days since 1970, `date` and `value`
    first_releases: dict[str, float]  # by date
    unused_columns: list[str]


def read_outside(source: Source, periods: Calendar) -> Outside:
    """Read forecasts of a target whose dates have the frequency of `periods`."""
    settings = DataSettings()
    is_file = isinstance(source, str | PathLike)
    grid = file_grid(source, settings, ()) if is_file else frame_grid(source)
    if not grid.rows:
        raise InputError(f"{_KEY}: {grid.name} is empty.")
    layout = under_header(grid, position=0)
    if "forecaster" in layout.positions:
        return _read_long(layout, periods)
    return _read_wide(layout, periods)


def _read_long(layout: Layout, periods: Calendar) -> Outside:
    def texts(heading: str) -> list[str]:
        return [as_text(cell) for cell in layout.columns[find_column(layout, heading, _KEY)]]

    vintages = read_vintage_dates(texts("vintage"), None, layout.grid.name)
    forecasts = {
        "forecaster": texts("forecaster"),
        "made": [vintages[text].day for text in texts("vintage")],
        "date": [periods.label(periods.position(text, _KEY)) for text in texts("date")],
        "value": _numbers(layout, find_column(layout, "value", _KEY)),
    }
    return Outside(_in_order(pd.DataFrame(forecasts)), first_releases={}, unused_columns=[])


def _read_wide(layout: Layout, periods: Calendar) -> Outside:
    headings = {k: _HEADING.fullmatch(name) for k, name in enumerate(layout.names) if k > 0}
    if not any(headings.values()) or periods.frequency not in MONTHS_IN:
        raise InputError(
            f"{_KEY}: {layout.grid.name} needs the columns forecaster, vintage, date and value. "
            "For months, quarters and years it may instead have the dates in its first column, "
            "and headings like gdpnow_m2 or spf_h0."
        )

    rows = np.array([periods.position(as_text(cell), _KEY) for cell in layout.columns[0]])
    dates = [periods.label(row) for row in rows]
    if len(set(dates)) < len(dates):
        raise InputError(
            f"{_KEY}: {layout.grid.name} has several rows for one of the target's periods, which "
            f"are {periods.frequency}."
        )

    span = MONTHS_IN[periods.frequency]
    first_months = (periods.first + rows) * span  # since 1970
    tables = []
    first_releases = {}
    unused = []
    for k, heading in headings.items():
        if heading is not None:
            months = first_months + _months_after_start(heading, span)
            columns = {"forecaster": heading["forecaster"], "made": _last_days(months)}
            tables.append(pd.DataFrame(columns | {"date": dates, "value": _numbers(layout, k)}))
        elif folded(layout.names[k]) == _FIRST_RELEASE:
            first_releases = dict(zip(dates, _numbers(layout, k), strict=True))
        elif layout.names[k]:
            unused.append(layout.names[k])
    return Outside(_in_order(pd.concat(tables)), first_releases, unused)


def _months_after_start(heading: re.Match[str], span: int) -> int:
    """Return in which month a column's forecasts were made, counted from their period's first."""
    number = int(heading["number"])
    if heading["kind"].lower() == "m":
        return number - 1
    return (span - 1) // 2 - number * span


def _last_days(months: Array) -> Array:
    return (months + 1).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64) - 1


def _numbers(layout: Layout, k: int) -> Array:
    return read_numbers(layout, [k], DataSettings())[:, 0]


def _in_order(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Return the forecasts that have a value, each forecaster's in the order of their making."""
    forecasts = forecasts.dropna(subset="value")
    by_forecaster = forecasts.groupby("forecaster", sort=False)
    return pd.concat([forecasts[:0], *(own.sort_values("made") for _, own in by_forecaster)])
