"""What `compare` returns."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from smc2mpi.analysis.comparison.tables import ComparisonTables
from smc2mpi.analysis.comparison.text import summarise_comparison
from smc2mpi.data.csv_out import csv_text
from smc2mpi.reliability import methods_issue_warnings
from smc2mpi.results import Results
from smc2mpi.storage.atomic import write_csv_files

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The files of another comparison, or of an earlier release, may lack these and are still replaced.
_OPTIONAL_COLUMNS = ("looks_ahead_by", "noisy")


@methods_issue_warnings
class Comparison:
    """Models compared on the same data, by marginal likelihood and by forecast accuracy.

    ``smc2mpi.compare`` makes one from the folders of finished runs. The models may differ in
    their lags, volatility, ordering, priors, sampler settings and forecast horizon. They must
    share the series, their values and their resolutions, the evaluation dates (those after
    ``smc.train_end``) and the data vintages.

    Runs that differ only by seed count as one model: ``p4-seed1`` and ``p4-seed2`` appear as
    ``p4``. Runs that differ in any other setting count as separate models.

    The evidence, which is the marginal likelihood, judges all series jointly. Forecast scores
    judge one series at a time, so the two may rank the models differently.

    Args:
        runs: Finished runs as ``smc2mpi.load`` returns them, each under the name to show for it.
        start: The first date to judge the models on, such as ``"2010-01"``; by default the first
            evaluation date. The evidence is then that of the dates from ``start`` on, given all
            earlier ones, and its standard error is approximate. The models are equally probable
            at ``start``. Scores and tests use the forecasts of these dates, whenever they were
            made.
        end: The last date to judge the models on; by default the last evaluation date.

    Raises:
        InputError: If the runs cannot be compared, if one of them is a ``fit``, or if ``start``
            or ``end`` is not an evaluation date. The message names the cause.
    """

    def __init__(
        self, runs: Mapping[str, Results], *, start: str | None = None, end: str | None = None
    ) -> None:
        stored = {name: results._stored for name, results in runs.items()}
        self._tables = ComparisonTables(stored, start, end)

    def __repr__(self) -> str:
        return f"<smc2mpi comparison of {', '.join(self.table.index)}>"

    @property
    def by_date(self) -> pd.DataFrame:
        """The evidence, Bayes factors and model probabilities, as they build up date by date.

        There is a row for each ``date`` and ``model``. The other columns are:

        - ``log_predictive``: the log density of that date's data, given all earlier data.
        - ``log_evidence``: the running sum of ``log_predictive``, which is the log marginal
          likelihood given the training sample. With several seeds it is the log of their mean
          evidence.
        - ``std_error``: the Monte Carlo standard error of ``log_evidence``. It measures the noise
          of the computation, and not sampling uncertainty in the data.
        - ``log_bayes_factor``: ``log_evidence`` less that of the model that is best at the last
          date.
        - ``bayes_factor_error``: the Monte Carlo standard error of ``log_bayes_factor``. It is
          approximate for runs with the same seed, which share random numbers.
        - ``probability``: the model's posterior probability given the data through that date,
          when all models are equally probable beforehand.
        - ``run_error``: the standard error that a single run reports, as a root mean square over
          the seeds.
        - ``spread``: the standard deviation of the log evidence over the seeds, which should be
          near ``run_error``. It is empty for a model with one run.
        - ``vintage``: 0, plus 1 for each update so far that revised earlier data.
        """
        return self._tables.by_date

    @property
    def table(self) -> pd.DataFrame:
        """The ranking of the models at the last date, indexed by model, best first.

        The columns ``log_evidence``, ``std_error``, ``log_bayes_factor``, ``bayes_factor_error``,
        ``probability``, ``run_error`` and ``spread`` are those of ``by_date``. Two are added:

        - ``runs``: the number of seeds that were pooled.
        - ``within_noise``: whether the model trails the best by at most two Monte Carlo standard
          errors, so that the computation cannot tell the two apart. It is false for the best
          itself. A lead beyond the noise may still be too small to matter.
        """
        return self._tables.table

    @property
    def average(self) -> pd.DataFrame:
        """The forecasts of Bayesian model averaging, scored where the outcome is known.

        At each origin, the models' predictive distributions are mixed by the probabilities that
        the models had then. The average holds the models that made forecasts, up to their
        shortest horizon. ``start`` and ``end`` do not change it.

        There is a row for each ``origin`` (the last date seen), ``horizon`` and ``series``. Values
        are in the units in which the series is modelled. The other columns are:

        - ``date``: the date that is forecast, or the period of a slower series.
        - ``vintage``: the data vintage at the origin, as in ``by_date``.
        - ``q05`` to ``q95``: quantiles of the forecast. ``q50`` is the median.
        - ``outcome``: the value as it was first known. This column and those below are empty
          until then.
        - ``log_score``: the log predictive density at the outcome. Higher is better.
        - ``crps``: the continuous ranked probability score. Lower is better.
        - ``pit``: the probability integral transform, which is the predictive probability of a
          value below the outcome.
        - ``median_error``: the outcome less the median.
        - ``in_50``, ``in_68``, ``in_90``: 1 if the outcome is in that central band, else 0.

        The log score and the PIT follow exactly from the models'. The quantiles and the CRPS are
        interpolated from the quantiles that each run stores.
        """
        return self._tables.average

    @property
    def scores(self) -> pd.DataFrame:
        """The accuracy of the out-of-sample forecasts that each model made during its run.

        There is a row for each ``model``, ``series`` and ``horizon``. If several models made
        forecasts, their average is among the models as ``(average)``. The other columns are
        averaged over a model's seeds:

        - ``forecasts``: the number of forecasts that have an outcome.
        - ``log_score``: the mean log predictive density at the outcomes. Higher is better.
        - ``crps``: the mean continuous ranked probability score, in the units in which the series
          is modelled. Lower is better.
        - ``coverage_50``, ``coverage_68``, ``coverage_90``: the share of outcomes inside the
          central 50%, 68% and 90% bands.
        - ``median_mae``, ``median_rmse``: the mean absolute error and the root mean square error
          of the median forecast.
        - ``pit_mean``: the mean of the probability integral transforms (PITs). It is near 0.5 for
          well-calibrated forecasts.
        - ``pit_distance``: the Kolmogorov distance of the PITs from the uniform distribution. It
          is near 0 for well-calibrated forecasts.
        - ``noisy``: the number of forecasts that ``log_score`` and its tests leave out, because
          some model's log score for them rests on a few draws.
        """
        return self._tables.scores

    @property
    def benchmark(self) -> pd.DataFrame:
        """The accuracy of a random-walk forecast, named ``(naive)``, in the columns of ``scores``.

        It forecasts no change from the last value seen, in the units in which the series is
        modelled. Its errors are Gaussian, with the root mean square of the past changes over as
        many dates, and it waits until it has seen five such changes. After an update that revised
        the data it sees the revised history, which the models did not.
        """
        return self._tables.benchmark

    @property
    def tests(self) -> pd.DataFrame:
        """Diebold–Mariano tests of equal forecast accuracy between every two models.

        The average and the naive benchmark count as models. A test uses the dates that both
        models have scored, after averaging over seeds. The columns are:

        - ``model``, ``against``: the two models.
        - ``series``: the series that is forecast. ``(all)`` tests the mean difference over all
          series, with each one's CRPS first divided by the two models' mean CRPS.
        - ``horizon``: the number of dates ahead.
        - ``score``: ``"log_score"`` or ``"crps"``.
        - ``forecasts``: the number of dates in the test.
        - ``difference``: the mean score of ``model`` less that of ``against``. ``model`` is the
          better if this is positive for the log score, or negative for the CRPS.
        - ``statistic``: ``difference`` over its standard error, which allows for serial
          correlation (by the equal-weighted cosine estimate) and for the runs' simulation error.
        - ``p_value``: its two-sided p-value, from Student's t with a few degrees of freedom. This
          and the statistic are empty if there are no more forecasts than twice the horizon, if
          the difference never varies, or if the two are one model computed with other settings.

        The tests are only a guide between nested models, or where one date such as April 2020
        dominates. They are not adjusted for the number of tests.
        """
        return self._tables.tests

    @property
    def notes(self) -> list[str]:
        """Sentences that say which model leads, by how much, and what that finding assumes.

        They name every way in which a model looks ahead: by an exogenous regressor, by a prior
        calibrated beyond the training sample, or by a resolution chosen from later data.
        """
        return self._tables.notes

    @property
    def warnings(self) -> list[str]:
        """Reasons to doubt the numbers, as sentences.

        First come the models whose seeds disagree by more than their standard errors allow, then
        the warnings of the runs themselves.
        """
        return self._tables.warnings

    def summary(self) -> str:
        """Return the text that the command ``smc2mpi compare`` prints.

        Returns:
            The warnings, the ranking and the notes, the forecast scores, and the tests of the most
            probable model and those against the benchmark.
        """
        return summarise_comparison(self._tables)

    def write(self, folder: str | os.PathLike[str], *, tests: bool = False) -> list[Path]:
        """Write ``by_date``, ``scores`` and ``average`` as CSV files.

        The files are ``compare.csv``, ``compare_scores.csv`` and ``compare_average.csv``. If any
        model looks ahead, the files of the evidence, the scores and the tests end with a column
        ``looks_ahead_by``, which names the later data that each row's models use.

        Args:
            folder: Where to put them. It is made if it does not exist.
            tests: Whether to write ``tests`` and ``benchmark`` too, as ``compare_tests.csv`` and
                ``compare_benchmark.csv``.

        Returns:
            The paths of the files.
        """
        tables = {
            "compare.csv": self._tables.with_look_ahead(self.by_date),
            "compare_scores.csv": self._tables.with_look_ahead(self.scores),
            "compare_average.csv": self.average,
        }
        if tests:
            tables["compare_tests.csv"] = self._tables.with_look_ahead(self.tests)
            tables["compare_benchmark.csv"] = self.benchmark

        texts = {name: csv_text(table) for name, table in tables.items()}
        write_csv_files(Path(folder), texts, optional=_OPTIONAL_COLUMNS)
        return [Path(folder, name) for name in tables]

    def plot(self, kind: str = "bayes_factors") -> "Figure":
        """Draw the comparison, with a line for each model.

        Args:
            kind: ``"bayes_factors"`` shows the cumulative log Bayes factors and the posterior
                probabilities by date. ``"scores"`` shows the forecast scores and the coverage of
                the bands by horizon, averaged over series.

        Returns:
            A matplotlib figure, to adjust or to save with its ``savefig``.

        Raises:
            InputError: If ``kind`` is unknown, or is ``"scores"`` and no forecast has been scored.
        """
        from smc2mpi.reporting.plots import plot_comparison

        return plot_comparison(self._tables, kind)
