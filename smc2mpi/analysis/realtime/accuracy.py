"""A replay's forecasts of one series beside their outcomes, and the mean scores by horizon.

The *horizon* counts the months from the vintage's month to the last month of the period that is
forecast. So for 2008Q4 it is 1 in the vintage 2008-11, and −1 in 2009-01. For days and weeks it
counts the model's dates.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from smc2mpi.analysis.periods import check_by
from smc2mpi.analysis.realtime.outcomes import Release, SeriesHistory
from smc2mpi.analysis.realtime.quantiles import (
    SCORED_UNITS,
    Measure,
    kept_measure,
    probabilities_at_bound,
    score_quantiles,
)
from smc2mpi.analysis.shadow_rates import bound_in
from smc2mpi.arrays import Array
from smc2mpi.data.dates.calendar import Calendar
from smc2mpi.data.dates.spellings import any_date
from smc2mpi.data.vintages.dates import last_day
from smc2mpi.errors import InputError
from smc2mpi.record.realtime import OWN_PERIODS
from smc2mpi.record.scores import COLUMNS, FORECAST_LEVELS, LEVELS, SCORES, as_stored, spread_pits
from smc2mpi.record.stored import StoredReplay
from smc2mpi.record.tables import with_scores

QUANTILES = list(FORECAST_LEVELS)  # the headings of a forecast's quantiles


class ReplayedSeries:
    """One series of a replay, in one measure.

    Attributes:
        history: The series in every vintage.
    """

    def __init__(self, replay: StoredReplay, name: str, measure: Measure) -> None:
        if measure.units not in SCORED_UNITS:
            raise InputError(
                f"units must be one of {', '.join(SCORED_UNITS)} for a replay, not "
                f"{measure.units!r}. Levels change with the base year."
            )
        check_by(measure.by, replay.table)
        k = replay.table.names.index(name)
        self._replay = replay
        self._name = name
        self._measure = kept_measure(measure, replay.table, k)
        self._bound = bound_in(self._measure.units, replay.table, k)
        self.history = SeriesHistory(replay.vintages[name], replay.table, k, self._measure)

    def forecasts(self, release: Release) -> pd.DataFrame:
        """Return a row for each `vintage` and `date`, with its `QUANTILES` and its `SCORES`.

        It also has the `horizon`, the `period` among those of `history`, and as days since 1970,
        when the forecast was `made` and when its outcome was `known`.
        """
        realtime = self._replay.realtime
        table = realtime.table(self._measure.units, self._measure.by or OWN_PERIODS)
        table = table[table["series"] == self._name].drop(columns="series").reset_index(drop=True)

        made = table["vintage"].map({date.label: date.day for date in realtime.dates}).to_numpy(int)
        periods = pd.Index(self.history.labels).get_indexer(table["date"])
        outcomes = self.history.outcomes(made, periods, release)

        scores = np.full((len(table), len(SCORES)), np.nan)
        is_out = ~np.isnan(outcomes.values)
        quantiles = table[QUANTILES].to_numpy()
        scores[is_out] = score_quantiles(quantiles[is_out], outcomes.values[is_out])
        table[list(SCORES)] = scores

        horizon = horizons(made, table["date"], self._replay.table.calendar)
        table = table.assign(horizon=horizon, period=periods, made=made, known=outcomes.days)
        return scored_at_bound(table, self._bound)


def scored_at_bound(forecasts: pd.DataFrame, bound: float) -> pd.DataFrame:
    """Raise forecasts and outcomes to a lower bound, and score them anew from the quantiles.

    The log score of an outcome at the bound is that of the probability of being at or below it. So
    a model that knows no bound is judged as its user would read it, and on the same events.
    """
    if np.isinf(bound):
        return forecasts

    stored_bound = float(as_stored(bound))
    forecasts = forecasts.copy()
    is_at_bound = (forecasts["outcome"] <= max(bound, stored_bound)).to_numpy()
    forecasts.loc[is_at_bound, "outcome"] = stored_bound
    outcomes = forecasts["outcome"].to_numpy()
    quantiles = forecasts[QUANTILES].to_numpy(float)

    probabilities = probabilities_at_bound(quantiles[is_at_bound], stored_bound)
    periods = forecasts["period"].to_numpy()[is_at_bound]
    is_beyond_quantiles = probabilities < QUANTILES[0]
    forecasts.loc[is_at_bound, "log_score"] = np.log(probabilities)
    forecasts.loc[is_at_bound, "pit"] = spread_pits(probabilities, periods)
    forecasts.loc[is_at_bound, "effective_draws"] = np.where(is_beyond_quantiles, 0.0, np.inf)

    raised = np.maximum(quantiles, stored_bound)
    is_changed = is_at_bound | ((quantiles[:, 0] < stored_bound) & ~np.isnan(outcomes))
    scores = score_quantiles(raised[is_changed], outcomes[is_changed])
    forecasts.loc[is_changed, "crps"] = scores[:, SCORES.index("crps")]
    forecasts[QUANTILES] = raised
    return forecasts


def horizons(days: Array, dates: Iterable[str], calendar: Calendar) -> Array:
    """Return the (n,) horizons of forecasts that were made on these `days`, of these `dates`."""
    found = []
    for day, date in zip(days.astype("datetime64[D]"), dates, strict=True):
        stamp = any_date(date)
        assert stamp is not None
        if stamp.grain == "day":
            found.append(calendar.position(date, "date") - calendar.position(str(day), "vintage"))
        else:
            end = np.datetime64(last_day(stamp), "D")
            found.append((end.astype("datetime64[M]") - day.astype("datetime64[M]")).astype(int))
    return np.array(found, int)


def last_at_each_horizon(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Keep one forecast of each date at each horizon. Of vintages days apart, it is the latest."""
    return forecasts.drop_duplicates(["date", "horizon"], keep="last")


def usual_horizons(forecasts: pd.DataFrame) -> list[int]:
    """Return the horizons at which most dates were forecast, in order.

    That leaves out the likes of a backcast that only one delayed release called for.
    """
    counts = forecasts["horizon"].value_counts().sort_index()
    return list(counts.index[2 * counts >= counts.max()])


def as_published(forecasts: pd.DataFrame, labels: list[str]) -> pd.DataFrame:
    """Return these `labels`, then the usual quantiles, then the columns of a run's scores."""
    bands = forecasts[[*labels, *LEVELS]].rename(columns=dict(zip(LEVELS, COLUMNS, strict=True)))
    return with_scores(bands, forecasts[list(SCORES)].to_numpy(float), draws=np.inf)


def scored_forecasts(replay: StoredReplay, measure: Measure, release: Release) -> pd.DataFrame:
    """Return the table of `Results.realtime_scores`."""
    tables = []
    for name in replay.table.names:
        forecasts = ReplayedSeries(replay, name, measure).forecasts(release).assign(series=name)
        forecasts = forecasts.dropna(subset="outcome")
        tables.append(as_published(forecasts, ["vintage", "series", "date", "horizon"]))
    return pd.concat(tables, ignore_index=True)


def first_release_scores(replay: StoredReplay) -> pd.DataFrame:
    """Return the table of realtime_scores.csv."""
    return scored_forecasts(replay, Measure(), release=1)
