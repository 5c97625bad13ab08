"""The tables of a comparison of runs. The public class `Comparison` describes their columns."""

from collections.abc import Iterable
from functools import cached_property
from itertools import combinations

import pandas as pd

from smc2mpi.analysis.arguments import distinct_label
from smc2mpi.analysis.comparison.averaging import AverageForecasts, average_forecasts
from smc2mpi.analysis.comparison.comparable import comparable_runs
from smc2mpi.analysis.comparison.diebold_mariano import SimulationNoise, pairwise_tests
from smc2mpi.analysis.comparison.evidence import NOISE_STANDARD_ERRORS, evidence_by_date
from smc2mpi.analysis.comparison.find_runs import Runs, RunsAndFits
from smc2mpi.analysis.comparison.naive import FORECAST_KEYS, NAIVE, real_time_naive_scores
from smc2mpi.analysis.comparison.noisy_scores import (
    noisy_forecasts,
    notes_on_noisy_scores,
    without_log_scores,
)
from smc2mpi.analysis.comparison.notes import comparison_notes, named_warnings, spread_warnings
from smc2mpi.analysis.comparison.replicates import (
    AVERAGE,
    find_copies,
    first_run,
    forecast_horizon,
    group_by_model,
    is_same_model,
)
from smc2mpi.analysis.comparison.score_summary import summarise_scores
from smc2mpi.analysis.comparison.window import Window
from smc2mpi.record.caveats import notes_on_updates
from smc2mpi.record.look_ahead import find_look_ahead
from smc2mpi.record.stored import StoredRun

# For each model's name, a table like a run's `scores` for each of its seeds.
ScoresByModel = dict[str, list[pd.DataFrame]]


class ComparisonTables:
    """Runs on the same observations, and the tables that compare them, each made when first used.

    Attributes:
        runs: All the runs, by name.
        models: The replicates of each model, one for each seed.
        series: The names of the series, in the first run's order.
        window: The dates that the models are judged on.
        naive_name: What the naive benchmark is called among the models.
    """

    def __init__(
        self, results: RunsAndFits, start: str | None = None, end: str | None = None
    ) -> None:
        self.runs = comparable_runs(results)
        self.series = first_run(self.runs).table.names

        self.models: dict[str, Runs] = {}
        self._copies: dict[str, str] = {}
        for model, group in group_by_model(self.runs).items():
            copies = find_copies(group)
            self.models[model] = {name: run for name, run in group.items() if name not in copies}
            self._copies |= copies

        self.window = Window.of(first_run(self.runs), start, end)
        self.naive_name = distinct_label(NAIVE, self.models)

    @cached_property
    def by_date(self) -> pd.DataFrame:
        """The evidence, Bayes factors and probabilities, for each date and model."""
        return evidence_by_date(self.models, self.window)

    @cached_property
    def table(self) -> pd.DataFrame:
        """The ranking at the last date, indexed by model, best first."""
        at_last_date = self.by_date.tail(len(self.models)).set_index("model")
        table = at_last_date.drop(columns=["date", "log_predictive", "vintage"])

        shortfall = -table["log_bayes_factor"]
        is_close = shortfall <= NOISE_STANDARD_ERRORS * table["bayes_factor_error"]
        is_best = table.index == table.index[0]
        return table.assign(
            runs=[len(self.models[name]) for name in table.index],
            within_noise=is_close & ~is_best,
        )

    @cached_property
    def average(self) -> pd.DataFrame:
        """The mixture's forecasts at all origins, with their scores where the outcome is known."""
        predictive = self._mixture.predictive
        scores = self._mixture.scores
        shared_columns = [name for name in predictive if name in scores]
        # Unlike int, the type Int64 can be empty where a forecast has no outcome.
        indicator_types = {name: "Int64" for name in scores if name.startswith(("in_", "noisy"))}
        return predictive.merge(scores.astype(indicator_types), how="left", on=shared_columns)

    @cached_property
    def scores(self) -> pd.DataFrame:
        """The mean forecast scores, for each model, series and horizon."""
        return self._summarise(self._model_scores)

    @cached_property
    def benchmark(self) -> pd.DataFrame:
        """The naive forecast's mean scores, for each series and horizon."""
        return self._summarise(self._naive_scores)

    @cached_property
    def tests(self) -> pd.DataFrame:
        """The Diebold–Mariano tests among the models, their average and the benchmark."""
        all_scores = self._model_scores | self._naive_scores
        noise = SimulationNoise(self._score_errors(), self._twins())
        spans = first_run(self.runs).table.schedule.spans
        return pairwise_tests(all_scores, self.series, spans, self.window.dates, noise)

    @cached_property
    def look_ahead(self) -> dict[str, list[str]]:
        """The labels of each model's uses of later data. The average has those of its members."""
        labels = {}
        for name, replicates in self.models.items():
            labels[name] = [use.label for use in find_look_ahead(first_run(replicates).problem)]

        of_members = [label for name in self._forecasting_models for label in labels[name]]
        return labels | {AVERAGE: list(dict.fromkeys(of_members))}

    def look_ahead_of(self, models: Iterable[str]) -> list[str]:
        """Return the labels of these models' uses of later data, each once."""
        labels = [label for model in models for label in self.look_ahead.get(model, [])]
        return list(dict.fromkeys(labels))

    def with_look_ahead(self, table: pd.DataFrame) -> pd.DataFrame:
        """Add a last column that names how each row's models look ahead, if any model does."""
        if not any(self.look_ahead.values()):
            return table
        models_by_row = table.filter(["model", "against"]).itertuples(index=False)
        column = [", ".join(self.look_ahead_of(models)) for models in models_by_row]
        return table.assign(looks_ahead_by=column)

    @cached_property
    def notes(self) -> list[str]:
        """Which model leads, and what that finding assumes."""
        run = self._forecasting_run
        return [
            *comparison_notes(self.table, self.models, self._copies),
            *notes_on_updates(run.problem, run.history),
            *notes_on_noisy_scores(self._noisy_forecasts),
        ]

    @cached_property
    def warnings(self) -> list[str]:
        """The models whose seeds disagree, then the runs' own warnings."""
        return [*spread_warnings(self.table), *named_warnings(self.runs)]

    @cached_property
    def _forecasting_models(self) -> list[str]:
        return [name for name, runs in self.models.items() if forecast_horizon(runs) > 0]

    def _score_errors(self) -> dict[str, float]:
        """Return the Monte Carlo error of each forecaster's mean one-step log score.

        The log evidence is the sum of the joint one-step log scores, so its error gives theirs.
        """
        errors = (self.table["std_error"] / len(self.window.dates)).to_dict()
        of_members = [errors[name] for name in self._forecasting_models]
        return errors | {AVERAGE: max(of_members, default=0.0), self.naive_name: 0.0}

    def _twins(self) -> set[frozenset[str]]:
        """Return the pairs of forecasters that are one model, computed in two ways."""
        runs = {name: first_run(self.models[name]) for name in self._forecasting_models}
        pairs = list(combinations(runs, 2))
        twins = [(one, other) for one, other in pairs if is_same_model(runs[one], runs[other])]
        if twins == pairs:
            twins += [(name, AVERAGE) for name in runs]
        return {frozenset(pair) for pair in twins}

    @cached_property
    def _mixture(self) -> AverageForecasts:
        return average_forecasts(self.models)

    @cached_property
    def _model_scores(self) -> ScoresByModel:
        """Every score in the window: the models' from the best down, and then their average's."""
        scores = {}
        for name in self.table.index:
            scores[name] = [self._compared(run.scores) for run in self.models[name].values()]

        if len(self._forecasting_models) > 1:
            scores[AVERAGE] = [self._compared(self._mixture.scores)]
        return scores

    @cached_property
    def _naive_scores(self) -> ScoresByModel:
        """The benchmark's score for every forecast that some model has a score for."""
        first_seeds = [seeds[0] for seeds in self._model_scores.values()]
        forecasts = pd.concat(first_seeds, ignore_index=True).drop_duplicates(FORECAST_KEYS)
        scores = real_time_naive_scores(forecasts, self._forecasting_run)
        return {self.naive_name: [self._compared(scores)]}

    @cached_property
    def _forecasting_run(self) -> StoredRun:
        """A run that can stand for all in their vintages, and that made forecasts if any did."""
        return max(self.runs.values(), key=lambda run: run.problem.online_horizon > 0)

    @cached_property
    def _noisy_forecasts(self) -> pd.DataFrame:
        """The forecasts in the window whose log score is noisy in some run."""
        return noisy_forecasts(self.window.scores(run.scores) for run in self.runs.values())

    def _compared(self, scores: pd.DataFrame) -> pd.DataFrame:
        """Return the scores in the window, without the log scores that are noisy in any run."""
        return without_log_scores(self.window.scores(scores), self._noisy_forecasts)

    def _summarise(self, scores: ScoresByModel) -> pd.DataFrame:
        """Summarise each seed's scores, and average the summaries over each model's seeds."""
        summaries = {}
        for name, seeds in scores.items():
            of_seeds = pd.concat(map(summarise_scores, seeds))
            summaries[name] = of_seeds.groupby(level=["series", "horizon"], sort=False).mean()
        table = pd.concat(summaries, names=["model"]).reset_index()
        table = table.astype({"forecasts": int, "noisy": int})

        # Models and series are sorted by their own order, and not by the alphabet.
        position_in = {"model": list(scores).index, "series": self.series.index, "horizon": int}
        return table.sort_values(
            list(position_in),
            key=lambda column: column.map(position_in[column.name]),
            ignore_index=True,
        )
