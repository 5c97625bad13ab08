"""The members of `Results` that give what an output folder holds."""

import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from smc2mpi.analysis.collecting import Output
from smc2mpi.analysis.interpolation import notes_on_latent_values
from smc2mpi.analysis.realtime.accuracy import scored_forecasts
from smc2mpi.analysis.realtime.outcomes import read_release
from smc2mpi.analysis.realtime.quantiles import Measure
from smc2mpi.analysis.shadow_rates import notes_on_shadow_rates
from smc2mpi.analysis.summary.diagnostics import diagnostics_table, find_warnings
from smc2mpi.analysis.summary.marginals import missing_table
from smc2mpi.analysis.summary.text import summarise
from smc2mpi.record.caveats import notes_on_results
from smc2mpi.record.stored import as_replay, as_run, open_stored
from smc2mpi.reliability import methods_issue_warnings
from smc2mpi.storage.draws import open_posterior

if TYPE_CHECKING:
    import xarray as xr


@methods_issue_warnings
class Contents:
    """An opened folder, on which the analyses build."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self._stored = open_stored(self.path)
        self._problem = self._stored.problem
        self._table = self._problem.table

    def __repr__(self) -> str:
        return f"<smc2mpi {self.kind} in {self.path}>"

    @property
    def kind(self) -> str:
        """Which command made the results, ``"run"``, ``"fit"`` or ``"replay"``."""
        return self._problem.kind

    @property
    def job(self) -> dict[str, Any]:
        """Every key of the job, defaults included, as a nested dictionary."""
        return self._problem.job.model_dump()

    @property
    def data(self) -> pd.DataFrame:
        """The data in model units, with dates in rows and series in columns.

        The initial rows are included, and a missing value is NaN. A slow series stands at the last
        date of each period, and is NaN at the others.
        """
        return self._table.frame()

    @property
    def calibration(self) -> pd.DataFrame:
        """The constants of the Minnesota prior, with a row for each series.

        ``scales`` is by default the residual variance of an autoregression of the series.
        ``persistence`` is the prior mean of the coefficient on its own first lag.
        """
        calibration = self._problem.calibration
        columns = {"scales": calibration.scales, "persistence": calibration.persistence}
        return pd.DataFrame(columns, index=pd.Index(self._table.names, name="series"))

    @property
    def resolution(self) -> pd.Series:
        """The step to which each series is taken to be rounded, in model units, or 0 for none.

        It is as the job states, or else taken from the data. A resolution h keeps the variance of
        the series' shock above h² / 12, which matters for a policy rate that stays unchanged.
        """
        resolution = self._problem.calibration.resolution
        return pd.Series(resolution, index=self.calibration.index, copy=True)

    @property
    def notes(self) -> list[str]:
        """What was chosen or left out on your behalf, in plain words."""
        return notes_on_results(self._stored)

    @cached_property
    def warnings(self) -> list[str]:
        """What a reader of these numbers must know, such as that the chains mixed poorly."""
        return find_warnings(self._stored)

    @property
    def posterior(self) -> "xr.Dataset":
        """All posterior draws, as an xarray Dataset by ``chain`` and ``draw``, read on demand.

        It holds the coefficients ``Pi``, the matrix ``A``, the log variances ``log_lambda``, the
        variance ``Phi`` of their changes, and whatever else the model has.

        A run's draws are weighted. The other methods resample them first, but here you must weight
        them yourself::

            with results.posterior as posterior:
                weights = np.exp(posterior["log_weight"])
                posterior["Phi"].weighted(weights).mean(("chain", "draw"))
        """
        return open_posterior(self._stored.file)

    @cached_property
    def evidence(self) -> pd.DataFrame:
        """The log marginal likelihood of a run, with a row for each date after training.

        It is indexed by date, and has these columns. A fit has no such table.

        * ``log_predictive`` is the log density of the date's observations, given all before.
        * ``log_evidence`` is their running sum, the log marginal likelihood given the training
          sample.
        * ``std_error`` is the Monte Carlo standard error of ``log_evidence``.
        * ``ess`` is the effective sample size at the end of the date, before any move there.
        * ``moves`` counts the times at that date that the draws were resampled and moved by MCMC.
        * ``vintage`` is 0, plus 1 for each update so far that revised the history.
        """
        return as_run(self._stored).evidence

    @cached_property
    def trace(self) -> pd.DataFrame:
        """The progress of a run's sampler, with a row for each reweighting of its draws.

        A fit has no such table.

        * ``date`` and ``series`` name the observation that was being taken in.
        * ``exponent`` is the power of its likelihood reached so far. At 1 it is wholly taken in.
        * ``log_increment`` is what the step adds to the log marginal likelihood.
        * ``ess`` is the effective sample size after the step.
        * ``moved`` says whether the draws were then resampled and moved by MCMC.
        * ``variance`` is the Monte Carlo variance of the log marginal likelihood so far, and
          ``autocorrelation_time`` says how slowly the chains mix. Both are NaN except at the end of
          a date and at a move.
        """
        return as_run(self._stored).trace

    @cached_property
    def predictive(self) -> pd.DataFrame:
        """The out-of-sample forecasts that a run made at each date, in model units.

        There is a row for each ``origin`` (the last date seen), ``horizon`` and ``series``, with
        the ``date`` forecast, the ``vintage`` of the origin and the bands ``q05`` to ``q95``. A fit
        has no such table.
        """
        return as_run(self._stored).predictive

    @cached_property
    def scores(self) -> pd.DataFrame:
        """The forecasts of ``predictive`` against their outcomes, labelled in the same way.

        A fit has no such table.

        * ``outcome`` is the value as it was first known to the run, on the forecast's base if the
          series was rebased in between.
        * ``log_score`` is the log predictive density there. Higher is better.
        * ``crps`` is the continuous ranked probability score. Lower is better.
        * ``pit`` is the predictive probability of a value below the outcome.
        * ``median_error`` is the outcome less the median.
        * ``in_50``, ``in_68`` and ``in_90`` are 1 if the outcome is in that central interval.
        * ``noisy`` is 1 if the log score rests on a few draws, and is probably far too low.
        """
        return as_run(self._stored).scores

    @cached_property
    def realtime(self) -> pd.DataFrame:
        """The backcasts, nowcasts and forecasts that a replay made, in model units.

        There is a row for each ``vintage``, ``series`` and ``date``, with the bands ``q05`` to
        ``q95``. A quarter is written like ``2008Q4``. Only a replay has this table.
        """
        return as_replay(self._stored).realtime.bands()

    def realtime_scores(
        self, *, release: int | str = "first", units: str = "model", by: str | None = None
    ) -> pd.DataFrame:
        """Score the forecasts of a replay. For their means and tests, see ``smc2mpi.compare``.

        Args:
            release: The release that is the outcome: ``"first"``, a number such as 3, or
                ``"latest"``.
            units: ``"model"``, ``"yoy"`` or ``"annualised"``, as for ``forecast``.
            by: ``"quarter"`` or ``"year"``, to score averages over those periods.

        Returns:
            A row for each ``vintage``, ``series`` and ``date`` that has an outcome, with the bands
            and the columns of ``scores``. The ``horizon`` counts the months from the vintage to the
            end of the period, and is below 0 for a backcast.

        Raises:
            InputError: If these are not the results of a replay, or an argument is bad.
        """
        replay = as_replay(self._stored)
        return scored_forecasts(replay, Measure(units, by), read_release(release))

    @cached_property
    def missing(self) -> pd.DataFrame:
        """Estimates of the missing values, the nowcast of a ragged edge included.

        There is a row for each empty cell, with its ``date``, its ``series`` and the bands.
        Every date of a slow series is such a cell: see also ``interpolated``. Where a differenced
        series lacks a level, the changes into and out of that date are both missing, and in every
        draw they sum to the change across the gap.
        """
        return missing_table(self._stored)

    @cached_property
    def diagnostics(self) -> pd.DataFrame:
        """How well the chains mixed, with a row for each block of parameters.

        For a run, they are the chains of its last move.

        * ``elements`` counts the block's free parameters.
        * ``ess_mean`` and ``ess_min`` are the mean and the least of their effective sample sizes.
        * ``rhat_max`` is their largest split R-hat, which is near 1 if the chains agree.
        """
        return diagnostics_table(self._stored)

    @property
    def explosive_share(self) -> float:
        """The share of draws whose VAR is not stable, from 0 to 1."""
        return self._stored.explosive_share

    def summary(self) -> str:
        """Describe the results in words.

        Returns:
            The text that ``fit`` or ``run`` prints at its end, notes and warnings included.
        """
        return summarise(self._stored)

    def _noting_latent(self, output: Output) -> Output:
        """Return the `output` of an analysis, with a note on each latent series in its `attrs`."""
        notes = [*notes_on_latent_values(self._table), *notes_on_shadow_rates(self._table)]
        if notes:
            output.attrs["notes"] = [*output.attrs.get("notes", []), *notes]
        return output
