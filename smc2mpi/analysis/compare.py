"""What `compare` returns."""

import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from smc2mpi.analysis import verdict
from smc2mpi.analysis.averaging import average_forecasts, horizon_of
from smc2mpi.analysis.comparable import check_comparable
from smc2mpi.analysis.evidence import evidence_by_date
from smc2mpi.analysis.gathering import AVERAGE, Runs, by_model, named_warnings
from smc2mpi.analysis.track_record import summarise_scores
from smc2mpi.data.csv_out import csv_text
from smc2mpi.storage.atomic import write_csv_files

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Comparison:
    """Models weighed on the same observations. docs/comparing.md describes each member."""

    def __init__(self, runs: Runs) -> None:
        check_comparable(runs)
        self._runs, self._copies = runs, list[str]()
        self._models = {name: self._one_per_seed(group) for name, group in by_model(runs).items()}

    def _one_per_seed(self, replicates: Runs) -> Runs:
        """The same job and seed give the same numbers, and pooling those would fake precision."""
        names: dict[int, str] = {}
        for name, run in replicates.items():
            if (first := names.setdefault(run._problem.job.seed, name)) != name:
                self._copies.append(f"{name} has the job and seed of {first}, and is left out.")
        return {name: replicates[name] for name in names.values()}

    def __repr__(self) -> str:
        return f"<smc2mpi comparison of {', '.join(self.table.index)}>"

    @cached_property
    def by_date(self) -> pd.DataFrame:
        """compare.csv: evidence, Bayes factors and probabilities by `date` and `model`."""
        return evidence_by_date(self._models)

    @cached_property
    def table(self) -> pd.DataFrame:
        """The standing at the last date, indexed by model, best first."""
        last = self.by_date.tail(len(self._models)).set_index("model")
        table = last.drop(columns=["date", "log_predictive", "vintage"])
        close = -table["log_bayes_factor"] <= verdict.NOISE * table["bayes_factor_error"]
        return table.assign(
            runs=[len(self._models[name]) for name in table.index],
            within_noise=close & (table.index != table.index[0]),
        )

    @cached_property
    def _mixture(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        return average_forecasts(self._models)

    @cached_property
    def average(self) -> pd.DataFrame:
        """compare_average.csv: forecasts averaged over models, scored where outcomes are known."""
        predictive, scores = self._mixture
        cell = [name for name in predictive if name in scores]
        flags = {name: "Int64" for name in scores if name.startswith("in_")}
        return predictive.merge(scores.astype(flags), "left", cell)

    @cached_property
    def scores(self) -> pd.DataFrame:
        """compare_scores.csv: forecast scores by `model`, `series` and `horizon`."""
        scored = {
            name: [run.scores for run in self._models[name].values()] for name in self.table.index
        }
        if sum(horizon_of(runs) > 0 for runs in self._models.values()) > 1:
            scored[AVERAGE] = [self._mixture[1]]
        tables = {
            name: pd.concat(map(summarise_scores, seeds)).groupby(level=[0, 1], sort=False).mean()
            for name, seeds in scored.items()
        }
        table = pd.concat(tables, names=["model"]).reset_index().astype({"forecasts": int})
        series = next(iter(self._runs.values()))._table.names
        ranks = {"model": list(scored).index, "series": series.index, "horizon": int}
        return table.sort_values(list(ranks), key=lambda c: c.map(ranks[c.name]), ignore_index=True)

    @cached_property
    def notes(self) -> list[str]:
        """The verdict, and what it rests on."""
        return verdict.find_notes(self.table, self._models) + self._copies

    @cached_property
    def warnings(self) -> list[str]:
        """Where seeds disagree by more than their errors allow, then the runs' own warnings."""
        return [*verdict.spread_warnings(self.table), *named_warnings(self._runs)]

    def summary(self) -> str:
        return verdict.summarise(self)

    def write(self, folder: str | os.PathLike[str]) -> list[Path]:
        """The three CSV files, in a folder that is made if need be."""
        tables = {
            "compare.csv": self.by_date,
            "compare_scores.csv": self.scores,
            "compare_average.csv": self.average,
        }
        write_csv_files(Path(folder), {name: csv_text(table) for name, table in tables.items()})
        return [Path(folder, name) for name in tables]

    def plot(self, kind: str = "bayes_factors") -> "Figure":
        """A matplotlib figure: "bayes_factors" by date, or forecast "scores" by horizon."""
        from smc2mpi.reporting.plots import plot_comparison

        return plot_comparison(self, kind)
