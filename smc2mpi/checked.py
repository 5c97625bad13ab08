"""What `check` returns."""

import textwrap

import numpy as np
import pandas as pd

from smc2mpi.analysis.summary.text import describe_model, warning_lines
from smc2mpi.record.notes import find_notes
from smc2mpi.record.problem import Problem
from smc2mpi.runner import resources
from smc2mpi.runner.pilot import Pilot, run_pilot


class Checked:
    """A job whose settings and data are fit to run. Print it for the details."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    @property
    def data(self) -> pd.DataFrame:
        """The transformed table, initial rows included."""
        return self._problem.table.frame()

    @property
    def warnings(self) -> list[str]:
        return self._problem.warnings()

    @property
    def notes(self) -> list[str]:
        return find_notes(self._problem)

    def pilot(self, std_error: float = 0.5) -> Pilot:
        """From a small run: this one's time and error, and the chains that reach `std_error`."""
        return run_pilot(self._problem, std_error)

    def __str__(self) -> str:
        return _describe(self._problem)


def _describe(problem: Problem) -> str:
    table = problem.table
    columns = {
        "transform": table.transforms,
        "scale": table.scales,
        "mean": np.nanmean(table.values, axis=0),
        "sd": np.nanstd(table.values, axis=0),
        "empty": np.isnan(table.values).sum(axis=0),
        "prior scale": problem.calibration.scales,
        "persistence": problem.calibration.persistence,
    }
    if problem.calibration.resolution.any():
        columns["resolution"] = problem.calibration.resolution
    words, chains = resources.size_in_words, problem.chains
    priors = "; ".join(part.prior_words for part in problem.model if part.prior_words)
    memory = ", ".join(
        f"{words(resources.memory_per_rank(problem, ranks))} on {ranks}"
        for ranks in sorted({1, min(2, chains), chains})
    )
    parts = [
        f"{describe_model(problem)}, after initial rows from {table.calendar.label(0)}\n"
        + problem.sampler_words,
        pd.DataFrame(columns, list(table.names)).to_string(float_format="{:.4g}".format),
        textwrap.fill(f"Priors: {priors}", 96, subsequent_indent="  "),
        f"Memory per rank, by number of ranks: about {memory}\n"
        f"Draws on disk: {words(resources.results_size(problem))}",
    ]
    warnings = problem.warnings()
    if refusal := resources.memory_refusal(problem, 1, 1):
        warnings.append(str(refusal))
    return "\n\n".join(parts + warning_lines(find_notes(problem), "Note") + warning_lines(warnings))
