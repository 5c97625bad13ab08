"""The news as a table: the change that each step makes to each forecast.

Levels and growth rates are not linear in the model's values. Each step's whole path is converted,
so the contributions add up in any units.
"""

from itertools import pairwise

import numpy as np
import pandas as pd

from smc2mpi.analysis.forecasting.calendar_tables import PeriodValues, in_periods
from smc2mpi.analysis.news.steps import Step, steps_between
from smc2mpi.analysis.periods import Periods, dates_ahead
from smc2mpi.analysis.published import Paths, is_unpublished, nowcast_dates
from smc2mpi.analysis.sizes import check_forecast
from smc2mpi.analysis.units import check_units, notes_on_units
from smc2mpi.arrays import Array
from smc2mpi.data.table import Table
from smc2mpi.record.rounds import KEPT_DRAWS, Round
from smc2mpi.reliability import warn, warnings_among

_ROUNDING = 1e-10  # of a forecast's size: a smaller contribution is 0
_NOTES = [
    "The forecasts here are expected paths, averaged over all but the most extreme draws. They are"
    " near the median forecasts, and have no noise from simulated shocks.",
    "Re-estimation is what the new data teach about the parameters and the volatilities. Where it"
    " is within two standard errors of zero, it may be no more than Monte Carlo error.",
]


def news_table(
    old: Round,
    new: Round,
    *,
    horizon: int | str = 12,
    units: str = "model",
    by: str | None = None,
) -> pd.DataFrame:
    """Tabulate the news between two rounds. `Results.news` describes the arguments and columns."""
    table = new.problem.table
    horizon = dates_ahead(horizon, table, by)
    check_units(units, table)
    check_forecast(KEPT_DRAWS, horizon, len(table.names), conditions=0)
    first_row = min(_first_unknown_row(old.problem.table), _first_unknown_row(table))
    first_period = Periods(table.calendar, by).holding(first_row)

    causes = []
    shown = []
    for step in steps_between(old, new, horizon):
        causes.append(step.cause)
        shown.append(in_periods(_published(step), units, by, first_period))

    cells = _cells(shown[0], shown[-1], table)
    positions = cells.pop("position").to_numpy()
    series = cells.pop("k").to_numpy()
    values = [one.values[:, positions, series] for one in shown]
    sizes = np.maximum(np.abs(values[0][0]), np.abs(values[-1][0]))

    pieces = []
    for cause, (earlier, later) in zip(causes[1:], pairwise(values), strict=True):
        assert cause is not None
        changes = later - earlier
        changes[np.abs(changes) < _ROUNDING * sizes] = 0.0
        effects = {"contribution": changes[0], "std_error": _std_errors(changes[1:])}
        pieces.append(cells.assign(**cause._asdict(), **effects))

    news = pd.concat(pieces).sort_index(kind="stable").reset_index(drop=True)
    on_units = notes_on_units(units, table)
    warn(*warnings_among(on_units))
    notes = [_on_rounds(old, new), *_NOTES, *on_units]
    for name in table.lower_bounds:
        notes.append(
            f"At its bound, what was expected of '{name}' and what came are those of its shadow "
            "rate. Its forecast is the larger of the expected shadow rate and the bound."
        )
    news.attrs = {"units": units, "by": by, "notes": notes}
    return news


def _on_rounds(old: Round, new: Round) -> str:
    """Say which two rounds are compared."""
    then, now = (one.problem.table.calendar.labels[-1] for one in (old, new))
    return (
        f"The earlier round had data up to {then}, and this one has them up to {now}. What was"
        " expected of a release is the earlier round's forecast of it, given the revisions."
    )


def _first_unknown_row(table: Table) -> int:
    return len(table.values) - nowcast_dates(table)


def _published(step: Step) -> Paths:
    """Return a step's values as they would be published, going on from its table."""
    table = step.table
    published = table.schedule.published(step.values, first_row=0)
    unpublished = published[:, : len(table.values)][:, is_unpublished(table)]
    return Paths(published[:, _first_unknown_row(table) :], unpublished, table)


def _cells(before: PeriodValues, after: PeriodValues, table: Table) -> pd.DataFrame:
    """Return a row for each value that was not yet data in one of the rounds, with its position."""
    has_both = (before.status != "") & (after.status != "")
    was_open = (before.status != "history") | (after.status != "history")
    positions, series = np.nonzero(has_both & was_open)
    columns = {
        "series": [table.names[k] for k in series.tolist()],
        "date": after.own_dates[positions, series].tolist(),
        "horizon": after.horizons[positions],
        "status": after.status[positions, series].tolist(),
        "before": before.values[0, positions, series],
        "after": after.values[0, positions, series],
        "position": positions,
        "k": series,
    }
    return pd.DataFrame(columns).sort_values(["k", "position"]).reset_index(drop=True)


def _std_errors(by_batch: Array) -> Array:
    """Return the standard errors (n,) of the means of batch means (B, n)."""
    return by_batch.std(axis=0, ddof=1) / np.sqrt(len(by_batch))


def releases_in(news: pd.DataFrame) -> pd.DataFrame:
    """Return each release once, with what was `expected` and what came."""
    columns = ["source", "source_date", "expected", "actual"]
    return news.loc[news["source_date"] != "", columns].drop_duplicates().reset_index(drop=True)
