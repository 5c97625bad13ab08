"""What a forecast by month, quarter or year says of its periods."""

import numpy as np

from smc2mpi.analysis.forecasting.calendar_tables import PeriodValues
from smc2mpi.analysis.periods import Periods, periods_of_series
from smc2mpi.analysis.published import Paths
from smc2mpi.data.table import Table


def describe_periods(paths: Paths, shown: PeriodValues, units: str, by: str) -> list[str]:
    """Return sentences on what the values that are `shown` mean, and on any that are left out."""
    return [
        _meaning(units, by),
        *_estimates(shown, paths.table),
        *_longer_periods(paths.table, by),
        *_left_out(paths, by),
    ]


def _meaning(units: str, by: str) -> str:
    if units == "model":
        return (
            f"Each value is the {by}'s mean of the series as modelled. For growth from one {by}'s"
            " average level to the next, ask for the units annualised or yoy."
        )
    if units == "levels":
        return f"Each value is the {by}'s average level."
    if by == "year":
        return "Growth is that of the year's average level on the year before, in percent."
    if units == "yoy":
        return f"Growth is that of the {by}'s average level on a year earlier, in percent."
    return (
        f"Growth is that of the {by}'s average level on the {by} before, in percent, compounded to"
        " an annual rate."
    )


def _estimates(shown: PeriodValues, table: Table) -> list[str]:
    is_estimate = shown.status == "estimate"
    series = [
        f"'{table.names[k]}' ({', '.join(shown.own_dates[is_estimate[:, k], k])})"
        for k in np.flatnonzero(is_estimate.any(axis=0))
    ]
    if not series:
        return []
    return [f"Estimated, since the data lack some value that they rest on: {', '.join(series)}."]


def _longer_periods(table: Table, by: str) -> list[str]:
    return [
        f"'{name}' is {table.aggregations[name].frequency}, and is given by {own}."
        for k, name in enumerate(table.names)
        if (own := periods_of_series(table, k, by).by) != by
    ]


def _left_out(paths: Paths, by: str) -> list[str]:
    periods = Periods(paths.table.calendar, by)
    last_row = len(paths.table.values) - 1 + paths.horizon
    last_period = periods.holding(last_row)
    if periods.last_row(last_period) == last_row:
        return []
    label = periods.label(last_period)
    return [f"{label} is left out, since the paths end within it. Set the horizon to {label}."]
