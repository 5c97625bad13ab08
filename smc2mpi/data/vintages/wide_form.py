"""Vintages side by side: the dates down the first column, and a column for each vintage.

ALFRED heads them like GDPC1_20081030. The Philadelphia Fed heads them like ROUTPUT08M10, or like
ROUTPUT08Q4 for the data of the middle of a quarter's second month. Both count from the month's end.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.data.dates.spellings import read_date
from smc2mpi.data.layout.dating.timeline import find_timeline
from smc2mpi.data.layout.parts import Layout
from smc2mpi.data.series.numbers import read_numbers
from smc2mpi.data.vintages.dates import VintageDate, vintage_date
from smc2mpi.data.vintages.revisions import Found, Revisions, as_dated, of_series
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings

_ALFRED = re.compile(r"(?P<name>.+)_(?P<date>\d{8}|\d{4}-\d\d(-\d\d)?)")
_PHILADELPHIA = re.compile(
    r"(?P<name>.+?)(?P<year>\d\d)(Q(?P<quarter>[1-4])|M(?P<month>1[0-2]|0?[1-9]))", re.IGNORECASE
)
_FIRST_YEAR = 1960  # of the century in which the Philadelphia Fed's two-digit years lie


class Heading(NamedTuple):
    """What the heading of a column says."""

    series: str
    vintage: VintageDate


def read_heading(text: str) -> Heading | None:
    """Return the series and the vintage that head a column, or None for any other text."""
    if match := _ALFRED.fullmatch(text):
        date = match["date"]
    elif match := _PHILADELPHIA.fullmatch(text):
        year = _FIRST_YEAR + (int(match["year"]) - _FIRST_YEAR) % 100
        month = int(match["month"] or 3 * int(match["quarter"]) - 1)
        date = f"{year}-{month:02d}"
    else:
        return None
    stamp = read_date(date, day_first=False)
    return None if stamp is None else Heading(match["name"], vintage_date(stamp))


def read_wide(layout: Layout, settings: DataSettings, wanted: Sequence[str] | None) -> Found:
    """Return the `wanted` series of a wide table, or else all of them."""
    columns_by_series = _columns_by_series(layout)
    dated = replace(layout, date_columns=(0,))
    calendar, positions = as_dated(partial(find_timeline, dated), settings)

    series = {}
    for name in wanted or columns_by_series:
        columns = of_series(columns_by_series, name, layout.grid.name)
        dates = sorted(columns)
        levels = np.full((len(dates), len(calendar)), np.nan)
        levels[:, positions] = read_numbers(layout, [columns[date] for date in dates], settings).T
        _refuse_changes_alone(levels, name, layout.grid.name)

        # A column with no value at all stands for a release that was skipped.
        pairs = zip(dates, levels, strict=True)
        vintages = [(date.day, own) for date, own in pairs if not np.isnan(own).all()]
        series[name] = Revisions.of_vintages(calendar, vintages)

    all_dates = [date for columns in columns_by_series.values() for date in columns]
    return Found(all_dates, series)


def _columns_by_series(layout: Layout) -> dict[str, dict[VintageDate, int]]:
    """Return the column of each vintage of each series."""
    found: dict[str, dict[VintageDate, int]] = {}
    for k, text in enumerate(layout.names[1:], start=1):
        heading = read_heading(text)
        if heading is None and text:
            raise InputError(
                f"{layout.grid.name}: the column '{text}' names no vintage. Head it like "
                "GDPC1_20081030, or remove it."
            )
        if heading is not None:
            columns = found.setdefault(heading.series, {})
            if heading.vintage in columns:
                raise InputError(f"{layout.grid.name} has the vintage '{text}' twice. Remove one.")
            columns[heading.vintage] = k
    return found


def _refuse_changes_alone(levels: Array, name: str, source: str) -> None:
    """Refuse `levels` (vintages, dates) in which most vintages lack most of what came before."""
    has_value = ~np.isnan(levels[~np.isnan(levels).all(axis=1)])
    ever_had_value = np.logical_or.accumulate(has_value)
    is_partial = 2 * has_value.sum(axis=1) < ever_had_value.sum(axis=1)
    if is_partial[1:].sum() > len(is_partial[1:]) / 2:
        raise InputError(
            f"{source} seems to have only the new and revised values of '{name}' in each vintage. "
            "An empty cell would count as withdrawn. Download all observations instead."
        )
