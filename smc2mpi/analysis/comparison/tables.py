"""The tables and the verdict of a comparison of runs."""

import textwrap
from functools import cached_property

import pandas as pd

from smc2mpi.analysis.arguments import apart
from smc2mpi.analysis.comparison import text
from smc2mpi.analysis.comparison.averaging import average_forecasts, horizon_of
from smc2mpi.analysis.comparison.comparable import comparable_runs
from smc2mpi.analysis.comparison.diebold_mariano import all_series, pairwise_tests
from smc2mpi.analysis.comparison.evidence import evidence_by_date
from smc2mpi.analysis.comparison.find_runs import AVERAGE, Found, Runs, by_model, named_warnings
from smc2mpi.analysis.comparison.naive import CELL, NAIVE, naive_scores
from smc2mpi.analysis.comparison.score_summary import summarise_scores
from smc2mpi.analysis.comparison.window import Window
from smc2mpi.analysis.summary.text import warning_lines


class Contest:
    """Models weighed on the same observations."""

    def __init__(self, found: Found, start: str | None = None, end: str | None = None) -> None:
        self.runs, self._copies = comparable_runs(found), list[str]()
        self.models = {
            name: self._one_per_seed(group) for name, group in by_model(self.runs).items()
        }
        self._first = next(iter(self.runs.values()))
        self.window = Window.of(self._first, start, end)

    def _one_per_seed(self, replicates: Runs) -> Runs:
        """The same job and seed give the same numbers, and pooling those would fake precision."""
        names: dict[int, str] = {}
        for name, run in replicates.items():
            if (first := names.setdefault(run.job.seed, name)) != name:
                self._copies.append(f"{name} has the job and seed of {first}, and is left out.")
        return {name: replicates[name] for name in names.values()}

    @cached_property
    def by_date(self) -> pd.DataFrame:
        return evidence_by_date(self.models, self.window)

    @cached_property
    def table(self) -> pd.DataFrame:
        last = self.by_date.tail(len(self.models)).set_index("model")
        table = last.drop(columns=["date", "log_predictive", "vintage"])
        close = -table["log_bayes_factor"] <= text.NOISE * table["bayes_factor_error"]
        return table.assign(
            runs=[len(self.models[name]) for name in table.index],
            within_noise=close & (table.index != table.index[0]),
        )

    @cached_property
    def _mixture(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        return average_forecasts(self.models)

    @cached_property
    def average(self) -> pd.DataFrame:
        predictive, scores = self._mixture
        cell = [name for name in predictive if name in scores]
        flags = {name: "Int64" for name in scores if name.startswith("in_")}
        return predictive.merge(scores.astype(flags), "left", cell)

    @cached_property
    def _scored(self) -> dict[str, list[pd.DataFrame]]:
        """Every score in the window, by model and seed."""
        scored = {
            name: [run.scores for run in self.models[name].values()] for name in self.table.index
        }
        if sum(horizon_of(runs) > 0 for runs in self.models.values()) > 1:
            scored[AVERAGE] = [self._mixture[1]]
        return {name: list(map(self.window.scores, seeds)) for name, seeds in scored.items()}

    @cached_property
    def _naive(self) -> dict[str, list[pd.DataFrame]]:
        forecasts = pd.concat([seeds[0] for seeds in self._scored.values()], ignore_index=True)
        scores = naive_scores(forecasts.drop_duplicates(CELL), self._first.table)
        return {apart(NAIVE, self.models): [scores]}

    @cached_property
    def scores(self) -> pd.DataFrame:
        return self._summarised(self._scored)

    @cached_property
    def benchmark(self) -> pd.DataFrame:
        return self._summarised(self._naive)

    @cached_property
    def tests(self) -> pd.DataFrame:
        names = self._first.table.names
        return pairwise_tests(self._scored | self._naive, names, self.window.dates)

    def _summarised(self, scored: dict[str, list[pd.DataFrame]]) -> pd.DataFrame:
        tables = {
            name: pd.concat(map(summarise_scores, seeds)).groupby(level=[0, 1], sort=False).mean()
            for name, seeds in scored.items()
        }
        table = pd.concat(tables, names=["model"]).reset_index().astype({"forecasts": int})
        series = self._first.table.names
        ranks = {"model": list(scored).index, "series": series.index, "horizon": int}
        return table.sort_values(list(ranks), key=lambda c: c.map(ranks[c.name]), ignore_index=True)

    def forecast_texts(self) -> list[tuple[str, pd.DataFrame]]:
        """The scores and the tests as they are printed, each with its legend."""
        if not len(self.scores):
            return []
        scores = text.scores_text(pd.concat([self.scores, self.benchmark]))
        tests = self.tests[self.tests["series"] == all_series(self._first.table.names)]
        tests = tests[tests["horizon"].isin(scores.index.get_level_values("horizon"))]
        leading = tests["model"] == self.scores["model"].iloc[0]
        tests = tests[leading | tests["against"].isin(list(self._naive))]
        texts = [(text.SCORES_LEGEND, scores)]
        if len(tests):
            texts.append((text.TESTS_LEGEND, text.tests_text(tests)))
        return texts

    @cached_property
    def notes(self) -> list[str]:
        return text.find_notes(self.table, self.models) + self._copies

    @cached_property
    def warnings(self) -> list[str]:
        return [*text.spread_warnings(self.table), *named_warnings(self.runs)]


def summarise_contest(contest: Contest) -> str:
    dates = contest.by_date["date"].unique()
    parts = [
        f"Evidence for {dates[0]} to {dates[-1]} ({len(dates):,} dates), ± one standard error; "
        "equal prior probabilities",
        _printed(text.evidence_text(contest.table).rename_axis(None)),
        "\n".join(textwrap.fill(note, 96, subsequent_indent="  ") for note in contest.notes),
    ]
    for legend, table in contest.forecast_texts():
        parts += [textwrap.fill(legend, 96), _printed(table)]
    return "\n\n".join(parts + warning_lines(contest.warnings))


def _printed(table: pd.DataFrame) -> str:
    widths = {name: max(len(name), table[name].str.len().max()) + 2 for name in table}
    return "\n".join(line.rstrip() for line in table.to_string(col_space=widths).splitlines())
