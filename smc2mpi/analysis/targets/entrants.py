"""The forecasts of a target by one run or one replay, and what was known when each was made."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np
import pandas as pd

from smc2mpi.analysis.comparison.find_runs import RunsAndFits
from smc2mpi.analysis.periods import rows_of_date
from smc2mpi.analysis.realtime.accuracy import (
    QUANTILES,
    ReplayedSeries,
    horizons,
    last_at_each_horizon,
)
from smc2mpi.analysis.realtime.outcomes import Release
from smc2mpi.analysis.realtime.quantiles import Measure
from smc2mpi.arrays import Array
from smc2mpi.errors import InputError, suggestion
from smc2mpi.record.look_ahead import LookAhead, find_look_ahead
from smc2mpi.record.scores import SCORES
from smc2mpi.record.stored import StoredReplay, StoredRun
from smc2mpi.record.tables import every_forecast

KEYS = ["made_at", "date"]


class Entrant(ABC):
    """One run or replay, as far as a target is concerned."""

    made_at: ClassVar[str]  # what the tables call the time of a forecast

    def __init__(self, stored: StoredRun, target: str) -> None:
        self.stored = stored
        self.k = stored.table.names.index(target)

    @abstractmethod
    def forecasts(self, release: Release) -> pd.DataFrame:
        """Return the forecasts that have an outcome, in the order in which they were made.

        Beside the usual columns they have the `period` of the date in `history`, and two times:
        when the forecast was `made`, and when its outcome was `known`.
        """

    @abstractmethod
    def history(self, made: int) -> Array:
        """Return the target's values (periods,) as they were known at a time; NaN if not yet."""

    @abstractmethod
    def horizons(self, days: Array, dates: list[str]) -> Array:
        """Return the horizons to which others' forecasts belong, made on `days` since 1970."""

    @property
    @abstractmethod
    def look_ahead(self) -> list[LookAhead]:
        """The ways in which the forecasts use later data."""

    @property
    def score_error(self) -> float:
        """The Monte Carlo error of a mean log score that its spread over dates cannot show."""
        return 0.0


class RunEntrant(Entrant):
    """A run's on-line forecasts, in model units. Its times are the rows of its table."""

    made_at = "origin"

    def forecasts(self, release: Release) -> pd.DataFrame:
        run = self.stored
        record = run.history.forecasts
        table = every_forecast(run.problem, run.history).rename(columns={"origin": "made_at"})
        table = table[[*KEYS, "horizon", "series"]].copy()
        table[QUANTILES] = np.array(record.quantiles, float).reshape(-1, len(QUANTILES))
        table[list(SCORES)] = np.array(record.scores).reshape(-1, len(SCORES))
        table = table[table["series"] == run.table.names[self.k]].dropna(subset="outcome")

        made = pd.Index(run.table.calendar.labels).get_indexer(table["made_at"])
        known = made + table["horizon"].to_numpy()
        periods = np.searchsorted(self._due_rows, known)
        return table.assign(period=periods, made=made, known=known).set_index(KEYS)

    def history(self, made: int) -> Array:
        run = self.stored
        vintage = int(run.history.vintage_of(np.array(made)))
        values = run.history.values_in(vintage, run.table)
        return values[self._due_rows[self._due_rows <= made], self.k]

    def horizons(self, days: Array, dates: list[str]) -> Array:
        """A forecaster had at most the data of the date before the one that holds the day."""
        calendar = self.stored.table.calendar
        origins = [calendar.position(str(day), "vintage") - 1 for day in days.astype("M8[D]")]
        last_rows = [rows_of_date(calendar, date, "date")[1] for date in dates]
        return np.array(last_rows, int) - np.array(origins, int)

    @property
    def look_ahead(self) -> list[LookAhead]:
        return find_look_ahead(self.stored.problem)

    @property
    def score_error(self) -> float:
        evidence = self.stored.evidence
        span = self.stored.table.schedule.spans[self.k]
        return float(evidence["std_error"].iloc[-1] * span / len(evidence))

    @property
    def _due_rows(self) -> Array:
        table = self.stored.table
        return np.flatnonzero(table.schedule.is_due(0, len(table.values))[:, self.k])


class ReplayEntrant(Entrant):
    """A replay's real-time forecasts. Its times are days since 1970."""

    made_at = "vintage"

    def __init__(self, stored: StoredReplay, target: str, measure: Measure) -> None:
        super().__init__(stored, target)
        self._series = ReplayedSeries(stored, target, measure)

    def forecasts(self, release: Release) -> pd.DataFrame:
        table = self._series.forecasts(release).dropna(subset="outcome")
        return table.rename(columns={"vintage": "made_at"}).set_index(KEYS)

    def history(self, made: int) -> Array:
        return self._series.history.as_of(made)

    def horizons(self, days: Array, dates: list[str]) -> Array:
        return horizons(days, dates, self.stored.table.calendar)

    @property
    def look_ahead(self) -> list[LookAhead]:
        """All else that a replay's forecast uses is from its own vintage, or an earlier one."""
        dummies = [entry.name for entry in self.stored.job.data.exogenous if entry.is_dummy]
        return [use for use in find_look_ahead(self.stored.problem) if use.label in dummies]


def find_entrants(
    results: RunsAndFits, target: str, measure: Measure, release: Release
) -> dict[str, Entrant]:
    """Return an entrant for each run or replay, or refuse those that cannot be compared."""
    entrants: dict[str, Entrant] = {}
    for name, stored in results.items():
        if not isinstance(stored, StoredRun):
            raise InputError(f"{stored.path} holds a fit, which made no past forecasts.")
        if target not in stored.table.names:
            hint = suggestion(target, stored.table.names)
            raise InputError(f"target: {name} has no series '{target}'.{hint}")

        if isinstance(stored, StoredReplay):
            entrants[name] = ReplayEntrant(stored, target, measure)
        elif measure == Measure() and release == 1:
            entrants[name] = RunEntrant(stored, target)
        else:
            raise InputError(
                f"{name} is a run, which is scored in model units on the values that it first saw. "
                "Other units, periods and releases are for a replay."
            )

    (first_name, first), *others = entrants.items()
    for name, other in others:
        difference = _difference(first, other, measure)
        if difference:
            raise InputError(f"Cannot compare {first_name} with {name} on '{target}': {difference}")
    return entrants


def _difference(one: Entrant, other: Entrant, measure: Measure) -> str | None:
    if type(one) is not type(other):
        return "one is a replay and the other a run, which sees revised data without delay."

    has_bound = any(np.isfinite(each.stored.table.bounds[each.k]) for each in (one, other))

    def definition(entrant: Entrant) -> dict[str, object]:
        table = entrant.stored.table
        facts: dict[str, object] = {}
        if not has_bound:  # Dates at a bound are what calls for a resolution in a model with none.
            facts["resolution"] = float(entrant.stored.problem.calibration.resolution[entrant.k])
        if measure.by is not None:  # An average cannot be raised to a bound date by date.
            facts["lower bound"] = table.lower_bounds.get(table.names[entrant.k], "unset")
        if measure.units == "model":
            facts |= {
                "transformation": table.transforms[entrant.k],
                "scale": table.scales[entrant.k],
            }
        return facts

    for (key, ours), theirs in zip(
        definition(one).items(), definition(other).values(), strict=True
    ):
        if ours != theirs:
            return f"its {key} is {ours} against {theirs}."
    return None


def shared_keys(forecasts: list[pd.DataFrame]) -> pd.MultiIndex:
    """Return the keys that all these tables have, with one for each date and horizon."""
    first, *others = forecasts
    for other in others:
        first = first[first.index.isin(other.index)]
    return last_at_each_horizon(first.reset_index()).set_index(KEYS).index
