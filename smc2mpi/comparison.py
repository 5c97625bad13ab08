"""What `compare` returns."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from smc2mpi.analysis.comparison.tables import Contest, summarise_contest
from smc2mpi.data.csv_out import csv_text
from smc2mpi.results import Results
from smc2mpi.storage.atomic import write_csv_files

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Comparison:
    """Models weighed on the same observations. docs/comparing.md describes each member."""

    def __init__(
        self, runs: Mapping[str, Results], *, start: str | None = None, end: str | None = None
    ) -> None:
        found = {name: results._stored for name, results in runs.items()}
        self._contest = Contest(found, start, end)

    def __repr__(self) -> str:
        return f"<smc2mpi comparison of {', '.join(self.table.index)}>"

    @property
    def by_date(self) -> pd.DataFrame:
        """compare.csv: evidence, Bayes factors and probabilities by `date` and `model`."""
        return self._contest.by_date

    @property
    def table(self) -> pd.DataFrame:
        """The standing at the last date, indexed by model, best first."""
        return self._contest.table

    @property
    def average(self) -> pd.DataFrame:
        """compare_average.csv: forecasts averaged over models, scored where outcomes are known."""
        return self._contest.average

    @property
    def scores(self) -> pd.DataFrame:
        """compare_scores.csv: forecast scores by `model`, `series` and `horizon`."""
        return self._contest.scores

    @property
    def benchmark(self) -> pd.DataFrame:
        """compare_benchmark.csv: the same scores of the naive forecast, which is no change."""
        return self._contest.benchmark

    @property
    def tests(self) -> pd.DataFrame:
        """compare_tests.csv: Diebold–Mariano tests between every two models, and the benchmark."""
        return self._contest.tests

    @property
    def notes(self) -> list[str]:
        """The verdict, and what it rests on."""
        return self._contest.notes

    @property
    def warnings(self) -> list[str]:
        """Where seeds disagree by more than their errors allow, then the runs' own warnings."""
        return self._contest.warnings

    def summary(self) -> str:
        return summarise_contest(self._contest)

    def write(self, folder: str | os.PathLike[str], *, tests: bool = False) -> list[Path]:
        """Three CSV files, or five with `tests`, in a folder that is made if need be."""
        tables = {
            "compare.csv": self.by_date,
            "compare_scores.csv": self.scores,
            "compare_average.csv": self.average,
        }
        if tests:
            tables |= {"compare_tests.csv": self.tests, "compare_benchmark.csv": self.benchmark}
        write_csv_files(Path(folder), {name: csv_text(table) for name, table in tables.items()})
        return [Path(folder, name) for name in tables]

    def plot(self, kind: str = "bayes_factors") -> "Figure":
        """A matplotlib figure: "bayes_factors" by date, or forecast "scores" by horizon."""
        from smc2mpi.reporting.plots import plot_comparison

        return plot_comparison(self._contest, kind)
