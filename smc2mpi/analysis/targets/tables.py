"""The tables of a comparison on a target. The public class `TargetComparison` describes them."""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import combinations
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from smc2mpi.analysis.arguments import distinct_label
from smc2mpi.analysis.comparison.diebold_mariano import AccuracyTest, diebold_mariano
from smc2mpi.analysis.comparison.find_runs import RunsAndFits
from smc2mpi.analysis.comparison.replicates import find_copies, group_by_model, is_same_model
from smc2mpi.analysis.periods import periods_of_series, rows_of_date
from smc2mpi.analysis.realtime.accuracy import (
    QUANTILES,
    as_published,
    last_at_each_horizon,
    scored_at_bound,
)
from smc2mpi.analysis.realtime.outcomes import Release
from smc2mpi.analysis.realtime.quantiles import Measure
from smc2mpi.analysis.shadow_rates import bound_in
from smc2mpi.analysis.targets.benchmarks import benchmark_forecasts
from smc2mpi.analysis.targets.entrants import KEYS, Entrant, find_entrants, shared_keys
from smc2mpi.analysis.targets.outside import Outside, read_outside
from smc2mpi.analysis.targets.pooling import POOL, mixture, noisy, normalised, past_log_scores
from smc2mpi.arrays import Array
from smc2mpi.data.dates.calendar import Calendar
from smc2mpi.data.dates.grains import FREQUENCY_OF
from smc2mpi.data.series.levels import Source
from smc2mpi.errors import InputError
from smc2mpi.record.scores import SCORES

MEDIAN = 0.5  # the heading of that quantile
_TESTED = ("squared_error", "crps", "log_score")
_ROUNDING = 1e-6  # by which two models' outcomes may differ, relative to the largest

_Value = TypeVar("_Value")


def first_of(by_name: dict[str, _Value]) -> _Value:
    """Return the first entry, which among models is the reference's."""
    return next(iter(by_name.values()))


class Question(NamedTuple):
    """What the forecasters are judged on."""

    target: str
    measure: Measure = Measure()
    release: Release = 1
    start: str | None = None  # of the dates that are forecast
    end: str | None = None


class TargetTables:
    """Forecasters of one series, and the tables that compare them, each made when first used.

    Attributes:
        models: Each model's entrants, one for each seed. The first model is the `reference`.
        reference: The entrant whose data give the outcomes and the benchmarks.
        bound: The highest of the models' lower bounds on the target, or −∞. All are scored on it.
        pool: What the pool is called, if there are several models.
        outside: What the source of outside forecasts holds, if there is one.
    """

    def __init__(
        self, results: RunsAndFits, question: Question, outside: "Source | None" = None
    ) -> None:
        self.question = question
        entrants = find_entrants(results, question.target, question.measure, question.release)
        self.models: dict[str, list[Entrant]] = {}
        runs = {name: entrant.stored for name, entrant in entrants.items()}
        for model, group in group_by_model(runs).items():
            self.models[model] = [
                entrants[name] for name in group if name not in find_copies(group)
            ]

        self.reference = next(iter(entrants.values()))
        self.bound = max(map(self._bound_of, entrants.values()))
        self.pool = distinct_label(POOL, self.models) if len(self.models) > 1 else None
        self.outside: Outside | None = None
        if outside is not None:
            self.outside = read_outside(outside, self.periods)

        self.by_seed = self._shared_forecasts(question.release)
        self._is_judged = self._in_window(first_of(self.by_seed)[0])

    @property
    def periods(self) -> Calendar:
        """A calendar of the frequency at which the target is scored."""
        table = self.reference.stored.table
        by = periods_of_series(table, self.reference.k, self.question.measure.by).by
        return table.calendar if by is None else Calendar(FREQUENCY_OF[by], first=0, length=0)

    @cached_property
    def forecasters(self) -> dict[str, pd.DataFrame]:
        """The forecasts that are judged: the models', the pool's, outsiders' and benchmarks'."""
        tables = {name: own[self._is_judged] for name, own in self._of_models.items()}
        if self.pool is not None:
            tables[self.pool] = mixture(list(tables.values()), self._log_weights)
        tables |= self.outsiders
        for name, own in self._benchmarks.items():
            tables[distinct_label(name, tables)] = own
        return tables

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        """Every forecast that is judged, with its outcome and its scores."""
        tables = []
        for name, own in self.forecasters.items():
            labelled = own.reset_index().assign(model=name)
            table = as_published(labelled, ["model", *KEYS, "horizon"])
            is_point_forecast = table["q05"].isna()
            indicators = [column for column in table if column.startswith(("in_", "noisy"))]
            table["noisy"] = own.index.isin(self.noisy_keys).astype(int)
            table[indicators] = table[indicators].astype("Int64").mask(is_point_forecast, axis=0)
            tables.append(table)
        table = pd.concat(tables, ignore_index=True)
        return table.rename(columns={"made_at": self.reference.made_at})

    @cached_property
    def scores(self) -> pd.DataFrame:
        """The mean scores, for each horizon and forecaster."""
        table = self.forecasts
        keys = ["date", "horizon"]
        of_first_model = table.drop_duplicates(keys).set_index(keys)["median_error"]
        first_errors = of_first_model.reindex(pd.MultiIndex.from_frame(table[keys])).to_numpy()
        table = table.assign(
            squared_error=table["median_error"] ** 2,
            first_squared_error=first_errors**2,
            log_score=table["log_score"].mask(table["noisy"].fillna(0) == 1),
        )

        scores = table.groupby(["horizon", "model"], sort=False).agg(
            forecasts=("outcome", "size"),
            rmse=("squared_error", "mean"),  # The roots are taken below.
            relative_rmse=("first_squared_error", "mean"),
            crps=("crps", "mean"),
            log_score=("log_score", "mean"),
            coverage_68=("in_68", "mean"),
            coverage_90=("in_90", "mean"),
            noisy=("noisy", "sum"),
        )
        scores = scores.astype(float).astype({"forecasts": int, "noisy": int})
        scores["relative_rmse"] = np.sqrt(scores["rmse"] / scores["relative_rmse"])
        scores["rmse"] = np.sqrt(scores["rmse"])
        return scores.reset_index().sort_values("horizon", kind="stable", ignore_index=True)

    @cached_property
    def tests(self) -> pd.DataFrame:
        """The Diebold–Mariano tests of each model and the pool against every later forecaster."""
        rows = []
        for model, against in combinations(self.forecasters, 2):
            if model in self.models or model == self.pool:
                rows += [(model, against, *row) for row in self._test_pair(model, against)]
        columns = ["model", "against", "horizon", "score", *AccuracyTest._fields]
        return pd.DataFrame(rows, columns=columns)

    @cached_property
    def weights(self) -> pd.DataFrame:
        """The weight of each model in each of the pool's forecasts."""
        labels = first_of(self._of_models).loc[self._is_judged, ["horizon"]].reset_index()
        labels = labels.rename(columns={"made_at": self.reference.made_at})
        weights = zip(self.models, normalised(self._log_weights), strict=True)
        tables = [labels.assign(model=name, weight=own) for name, own in weights]
        return pd.concat(tables, ignore_index=True)

    @cached_property
    def noisy_keys(self) -> pd.MultiIndex:
        """The judged forecasts whose log score is noisy in some model, and so counts for none."""
        is_noisy = np.any([noisy(own) for own in self._of_models.values()], axis=0)
        return first_of(self._of_models).index[is_noisy & self._is_judged]

    @cached_property
    def first_releases(self) -> dict[str, pd.DataFrame]:
        """Each model's forecasts of all dates, scored on the first release."""
        if self.question.release == 1:
            return self._of_models
        return {name: mixture(seeds) for name, seeds in self._shared_forecasts(1).items()}

    def _shared_forecasts(self, release: Release) -> dict[str, list[pd.DataFrame]]:
        """Return each seed of each model's forecasts, of those dates and times that all have."""
        tables = {
            name: [self._at_common_bound(entrant, release) for entrant in seeds]
            for name, seeds in self.models.items()
        }
        keys = shared_keys([own for seeds in tables.values() for own in seeds])
        if keys.empty:
            raise InputError(
                f"There is no forecast of '{self.question.target}' that has an outcome and that "
                f"every model made from the same {self.reference.made_at}."
            )

        shared = {name: [own.loc[keys] for own in seeds] for name, seeds in tables.items()}
        outcomes = first_of(shared)[0]["outcome"]
        for name, seeds in shared.items():
            gaps = (seeds[0]["outcome"] - outcomes).abs()
            if gaps.max() > _ROUNDING * outcomes.abs().max():
                key = gaps.idxmax()
                raise InputError(
                    f"Cannot compare {next(iter(shared))} with {name} on "
                    f"'{self.question.target}': its outcome for {key[1]} is {outcomes[key]:g} "
                    f"against {seeds[0]['outcome'][key]:g}. Give them the same data for it."
                )
        return shared

    def _bound_of(self, entrant: Entrant) -> float:
        return bound_in(self.question.measure.units, entrant.stored.table, entrant.k)

    def _at_common_bound(self, entrant: Entrant, release: Release) -> pd.DataFrame:
        forecasts = entrant.forecasts(release)
        has_that_bound = self._bound_of(entrant) == self.bound
        return forecasts if has_that_bound else scored_at_bound(forecasts, self.bound)

    def _in_window(self, forecasts: pd.DataFrame) -> Array:
        """Return (n,): whether each forecast is of a period that ends from `start` to `end`."""
        calendar = self.reference.stored.table.calendar
        start = self.question.start
        end = self.question.end
        first_row = -np.inf if start is None else rows_of_date(calendar, start, "start")[0]
        last_row = np.inf if end is None else rows_of_date(calendar, end, "end")[1]

        dates = forecasts.index.get_level_values("date")
        last_rows = {date: rows_of_date(calendar, date, "date")[1] for date in dates.unique()}
        is_inside = dates.map(last_rows).to_series().between(first_row, last_row).to_numpy()
        if not is_inside.any():
            raise InputError(
                f"No scored forecast is of a date from start to end. They run from "
                f"{min(last_rows, key=last_rows.__getitem__)} to "
                f"{max(last_rows, key=last_rows.__getitem__)}."
            )
        return is_inside

    @cached_property
    def _of_models(self) -> dict[str, pd.DataFrame]:
        return {name: mixture(seeds) for name, seeds in self.by_seed.items()}

    @cached_property
    def _log_weights(self) -> Array:
        judged = first_of(self._of_models)[self._is_judged]
        return past_log_scores(list(self.first_releases.values()), judged)

    @cached_property
    def _benchmarks(self) -> dict[str, pd.DataFrame]:
        judged = first_of(self._of_models)[self._is_judged]
        return benchmark_forecasts(self.reference, judged, self.bound)

    @cached_property
    def outsiders(self) -> dict[str, pd.DataFrame]:
        """Each outsider's forecasts of the dates and horizons that the models have."""
        if self.outside is None:
            return {}
        theirs = self.outside.forecasts
        horizon = self.reference.horizons(theirs["made"].to_numpy(int), list(theirs["date"]))
        ours = first_of(self._of_models).loc[self._is_judged, ["horizon", "outcome"]].reset_index()

        tables = {}
        for name, own in theirs.assign(horizon=horizon).groupby("forecaster", sort=False):
            table = ours.merge(last_at_each_horizon(own), on=["date", "horizon"]).set_index(KEYS)
            table = table.rename(columns={"value": MEDIAN})
            table[MEDIAN] = table[MEDIAN].clip(lower=self.bound)
            label = distinct_label(name, [*self.models, POOL])
            tables[label] = table.reindex(columns=["horizon", *QUANTILES, *SCORES])
        return tables

    def _test_pair(self, model: str, against: str) -> Iterator[tuple[object, ...]]:
        """Yield the horizon, the score and the fields of each test between two forecasters."""
        first = self._losses(model)
        second = self._losses(against).reindex(first.index)
        steps = first_of(self._benchmarks)["steps"].reindex(first.index).fillna(1)
        error = math.hypot(self._score_error(model), self._score_error(against))

        for horizon, rows in first.groupby("horizon").indices.items():
            overlap = math.ceil(steps.iloc[rows].median())
            for score in _TESTED:
                ours = first[score].to_numpy()[rows]
                theirs = second[score].to_numpy()[rows]
                if np.isnan(ours - theirs).all():
                    continue
                unit = 1.0 if score == "log_score" else np.nanmean(ours + theirs) / 2
                test = diebold_mariano(ours - theirs, overlap, error * math.sqrt(overlap) * unit)
                if self._are_twins(model, against):
                    test = test._replace(statistic=np.nan, p_value=np.nan)
                yield horizon, score, *test

    def _losses(self, name: str) -> pd.DataFrame:
        own = self.forecasters[name]
        return own[["horizon", "crps"]].assign(
            squared_error=(own["outcome"] - own[MEDIAN]) ** 2,
            log_score=own["log_score"].mask(own.index.isin(self.noisy_keys)),
        )

    def _score_error(self, name: str) -> float:
        seeds = self.models.get(name, [])
        return math.hypot(*(entrant.score_error for entrant in seeds)) / max(len(seeds), 1)

    def _are_twins(self, one: str, other: str) -> bool:
        """Say whether two forecasters are one model on one table, computed in two ways."""
        if one not in self.models or other not in self.models:
            return False
        first = self.models[one][0].stored
        second = self.models[other][0].stored
        return first.table.difference(second.table) is None and is_same_model(first, second)
