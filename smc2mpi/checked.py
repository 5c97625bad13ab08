"""What `check` returns."""

import textwrap
from collections.abc import Iterator

import numpy as np
import pandas as pd

from smc2mpi.analysis.summary.entering import empty_counts, how_series_enter
from smc2mpi.analysis.summary.text import describe_model, warning_lines
from smc2mpi.record.notes import find_notes
from smc2mpi.record.problem import Problem
from smc2mpi.reliability import methods_issue_warnings
from smc2mpi.runner import resources
from smc2mpi.runner.smc.pilot import Pilot, run_pilot

_LINE_WIDTH = 96


@methods_issue_warnings
class Checked:
    """A job whose settings and data are fit to run, as ``check`` and ``init`` return it.

    Print it to see the model, the series, the priors, and the memory and disk that it needs.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    @property
    def data(self) -> pd.DataFrame:
        """The transformed data, by date and series. The first ``lags`` rows are initial values."""
        return self._problem.table.frame()

    @property
    def warnings(self) -> list[str]:
        """What looks doubtful, such as a series whose scale does not suit the prior."""
        return self._problem.warnings()

    @property
    def notes(self) -> list[str]:
        """What smc2mpi has chosen or left out on your behalf."""
        return find_notes(self._problem)

    def pilot(self, std_error: float = 0.5) -> Pilot:
        """Predict the time and the Monte Carlo error of ``run`` from a small trial run.

        The trial covers the whole sample, and costs about 4% of a run of the default size. It
        writes no files.

        Args:
            std_error: The standard error that you would like the log evidence (the log marginal
                likelihood) to have.

        Returns:
            The job's CPU time and standard error, and the ``smc.chains`` that give the error
            you asked for.

        Raises:
            InputError: If the job has no ``smc.train_end``, or ``std_error`` is not positive.
        """
        return run_pilot(self._problem, std_error)

    def __str__(self) -> str:
        problem = self._problem
        warnings = problem.warnings()
        refusal = resources.memory_refusal(problem, ranks=1, ranks_here=1)
        if refusal is not None:  # Only a warning, since the job may be meant for another machine.
            warnings.append(str(refusal))

        paragraphs = [
            _describe_method(problem),
            *warning_lines(warnings),
            _describe_series(problem),
            *_describe_entering(problem),
            _describe_priors(problem),
            _describe_resources(problem),
            *warning_lines(self.notes, "Note"),
        ]
        return "\n\n".join(paragraphs)


def _describe_method(problem: Problem) -> str:
    first_date = problem.table.calendar.label(0)
    model = f"{describe_model(problem)}, after initial rows from {first_date}"
    return f"{model}\n{problem.sampler_words}"


def _describe_series(problem: Problem) -> str:
    table = problem.table
    columns = {
        "transform": table.transforms,
        "scale": table.scales,
        "mean": np.nanmean(table.values, axis=0),
        "sd": np.nanstd(table.values, axis=0),
        "empty": empty_counts(table),
        "prior scale": problem.calibration.scales,
        "persistence": problem.calibration.persistence,
    }
    if problem.calibration.resolution.any():
        columns["resolution"] = problem.calibration.resolution
    return pd.DataFrame(columns, index=list(table.names)).to_string(float_format="{:.4g}".format)


def _describe_entering(problem: Problem) -> Iterator[str]:
    texts = how_series_enter(problem)
    if texts:
        yield "\n".join(textwrap.fill(text, _LINE_WIDTH, subsequent_indent="  ") for text in texts)


def _describe_priors(problem: Problem) -> str:
    priors = "; ".join(part.prior_words for part in problem.model if part.prior_words)
    return textwrap.fill(f"Priors: {priors}", _LINE_WIDTH, subsequent_indent="  ")


def _describe_resources(problem: Problem) -> str:
    """Return the memory per rank on one, two and the most useful ranks, and the disk space."""
    estimates = []
    for ranks in sorted({1, min(2, problem.chains), problem.chains}):
        memory = resources.size_in_words(resources.memory_per_rank(problem, ranks))
        estimates.append(f"{memory} on {ranks}")

    disk = resources.size_in_words(resources.results_size(problem))
    return (
        f"Memory per rank, by number of ranks: about {', '.join(estimates)}\nDraws on disk: {disk}"
    )
