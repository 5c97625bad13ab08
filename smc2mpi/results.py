"""A finished run or fit, labelled with names and dates."""

import os
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from smc2mpi.analysis.arguments import Choice
from smc2mpi.analysis.collecting import Output
from smc2mpi.analysis.draws import Draws
from smc2mpi.analysis.forecasting import forecasts
from smc2mpi.analysis.structural import responses, shock_series
from smc2mpi.analysis.structural.connectedness import connectedness
from smc2mpi.analysis.structural.historical import historical_decomposition
from smc2mpi.analysis.structural.identification.identify import Identified, identify
from smc2mpi.analysis.structural.identification.scheme import SchemeSource
from smc2mpi.analysis.summary.diagnostics import diagnostics_table, find_warnings
from smc2mpi.analysis.summary.marginals import missing_table, parameter_table
from smc2mpi.analysis.summary.text import summarise
from smc2mpi.errors import InputError
from smc2mpi.record.notes import find_notes
from smc2mpi.record.stored import StoredRun, as_run, open_stored
from smc2mpi.storage.draws import open_posterior

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure


class Results:
    """What `smc2mpi.load` returns. docs/python.md describes each member.

    The analyses take `draws`, the number of equally weighted posterior draws to work on. They
    give a table of bands, or with `as_draws` the draws themselves as an xarray DataArray.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self._stored = open_stored(self.path)
        self._problem, self._table = self._stored.problem, self._stored.problem.table

    def __repr__(self) -> str:
        return f"<smc2mpi {self.kind} in {self.path}>"

    @property
    def kind(self) -> str:
        """'run' or 'fit'."""
        return self._problem.kind

    @property
    def job(self) -> dict[str, Any]:
        """Every key of the job, defaults included."""
        return self._problem.job.model_dump()

    @property
    def data(self) -> pd.DataFrame:
        """The transformed table, initial rows included."""
        return self._table.frame()

    @property
    def calibration(self) -> pd.DataFrame:
        """The Minnesota `scales` and `persistence` of each series."""
        scales, persistence, *_ = self._problem.calibration
        index = pd.Index(self._table.names, name="series")
        return pd.DataFrame({"scales": scales, "persistence": persistence}, index)

    @property
    def resolution(self) -> pd.Series:
        """Of each series, in model units: as stated, or taken from the data. 0 if it has none."""
        return pd.Series(self._problem.calibration.resolution, self.calibration.index, copy=True)

    @property
    def notes(self) -> list[str]:
        """What was chosen or left out on the user's behalf, in plain words."""
        return find_notes(self._problem)

    @property
    def posterior(self) -> "xr.Dataset":
        """All draws, read on demand. A run's are weighted by `log_weight`."""
        return open_posterior(self._stored.file)

    @cached_property
    def evidence(self) -> pd.DataFrame:
        """evidence.csv, indexed by date."""
        return as_run(self._stored).evidence

    @cached_property
    def trace(self) -> pd.DataFrame:
        """The ESS after every reweighting, and whether a move followed."""
        return as_run(self._stored).trace

    @cached_property
    def predictive(self) -> pd.DataFrame:
        """predictive.csv: quantiles of the forecasts made at each date of a run."""
        return as_run(self._stored).predictive

    @cached_property
    def scores(self) -> pd.DataFrame:
        """scores.csv: those forecasts against their outcomes."""
        return as_run(self._stored).scores

    @cached_property
    def missing(self) -> pd.DataFrame:
        """Posterior quantiles of each empty cell, the nowcast of a ragged edge included."""
        return missing_table(self._stored)

    @cached_property
    def diagnostics(self) -> pd.DataFrame:
        """ESS and R-hat by block of parameters. For a run, of the chains of its last move."""
        return diagnostics_table(self._stored)

    @property
    def explosive_share(self) -> float:
        """The share of draws whose VAR is not stable."""
        return self._stored.explosive_share

    @cached_property
    def warnings(self) -> list[str]:
        """What a reader of these numbers must know, in plain words."""
        return find_warnings(self._stored)

    def summary(self) -> str:
        return summarise(self._stored)

    def forecast(
        self,
        *,
        horizon: int = 12,
        units: str = "model",
        scenario: str | os.PathLike[str] | pd.DataFrame | None = None,
        scenario_units: str = "model",
        shocks: Choice = None,
        identification: SchemeSource | None = None,
        draws: int = 4000,
        seed: int = 0,
    ) -> forecasts.Forecast:
        """From the end of the sample, in "model" units, "levels" or "yoy" rates.

        With `shocks` or an `identification`, only those shocks bring the `scenario` about.
        """
        return forecasts.forecast(
            Draws.of(self._stored, draws, seed),
            self._table,
            horizon=horizon,
            units=units,
            scenario=scenario,
            scenario_units=scenario_units,
            shocks=shocks,
            identification=identification,
            seed=seed,
        )

    def impulse_responses(
        self,
        *,
        horizon: int = 24,
        date: str | None = None,
        identification: SchemeSource | None = None,
        cumulative: bool | str | Sequence[str] = False,
        units: str = "model",
        draws: int = 2000,
        seed: int = 0,
        as_draws: bool = False,
    ) -> Output:
        """To a unit shock, or to one of a standard deviation at `date`; or to identified shocks.

        `cumulative` sums over horizons, for all series or those named. `units` may be "levels".
        """
        sampled, identified = self._sample(draws, seed, identification, date)
        return responses.impulse_responses(
            sampled,
            self._table,
            horizon=horizon,
            date=date,
            identified=identified,
            cumulative=cumulative,
            units=units,
            as_draws=as_draws,
        )

    def variance_decomposition(
        self,
        *,
        horizon: int = 24,
        date: str | None = None,
        identification: SchemeSource | None = None,
        draws: int = 2000,
        seed: int = 0,
        as_draws: bool = False,
    ) -> Output:
        """With the volatilities of `date`, by default the last."""
        sampled, found = self._sample(draws, seed, identification, date)
        return responses.variance_decomposition(
            sampled, self._table, horizon=horizon, date=date, identified=found, as_draws=as_draws
        )

    def historical_decomposition(
        self,
        *,
        identification: SchemeSource | None = None,
        draws: int = 500,
        seed: int = 0,
        as_draws: bool = False,
    ) -> Output:
        """The data as the accumulated effects of the shocks, and a baseline."""
        sampled, found = self._sample(draws, seed, identification)
        return historical_decomposition(sampled, self._table, identified=found, as_draws=as_draws)

    def shocks(
        self,
        *,
        identification: SchemeSource | None = None,
        standardised: bool = False,
        draws: int = 2000,
        seed: int = 0,
        as_draws: bool = False,
    ) -> Output:
        """The structural shocks by date; if `standardised`, in that date's standard deviations."""
        sampled, found = self._sample(draws, seed, identification)
        return shock_series.shocks(
            sampled, self._table, identified=found, standardised=standardised, as_draws=as_draws
        )

    def connectedness(
        self,
        *,
        horizon: int = 10,
        date: str | None = None,
        draws: int = 500,
        as_draws: bool = False,
    ) -> Output:
        """Diebold and Yilmaz's measures in percent, at every date or at one."""
        sampled = Draws.of(self._stored, draws)
        return connectedness(sampled, self._table, horizon=horizon, date=date, as_draws=as_draws)

    def fitted_values(self, *, draws: int = 2000, as_draws: bool = False) -> Output:
        """Each date's mean given the dates before, under the posterior of the whole sample."""
        return shock_series.fitted_values(
            Draws.of(self._stored, draws), self._table, as_draws=as_draws
        )

    def residuals(self, *, draws: int = 2000, as_draws: bool = False) -> Output:
        """The data less the fitted values."""
        return shock_series.residuals(Draws.of(self._stored, draws), self._table, as_draws=as_draws)

    def covariances(self, *, draws: int = 2000, as_draws: bool = False) -> Output:
        """The residuals' covariance matrix at each date."""
        return shock_series.covariances(
            Draws.of(self._stored, draws), self._table, as_draws=as_draws
        )

    def volatility(self, *, draws: int = 2000, as_draws: bool = False) -> Output:
        """The scale of each structural shock by date: its standard deviation, if Gaussian."""
        return shock_series.volatility(
            Draws.of(self._stored, draws), self._table, as_draws=as_draws
        )

    def _sample(
        self, draws: int, seed: int, identification: SchemeSource | None, date: str | None = None
    ) -> tuple[Draws, Identified | None]:
        sampled = Draws.of(self._stored, draws, seed)
        if identification is None:
            return sampled, None
        identified = identify(identification, sampled, self._table, date, seed)
        identified.findings.warn()
        return sampled, identified

    def parameters(self, *, draws: int = 2000) -> pd.DataFrame:
        """The mean and quantiles of Phi, and of any persistence, tails and shrinkage."""
        return parameter_table(Draws.of(self._stored, draws, paths=False), self._table)

    def outliers(self, *, draws: int = 1000) -> pd.DataFrame:
        """The probability that each shock was an outlier, with dates in rows."""
        table = shock_series.outlier_probabilities(Draws.of(self._stored, draws), self._table)
        if table is None:
            raise InputError('This model has no outliers. They need model.shocks = "outliers".')
        return table

    def plot(
        self,
        kind: str = "forecast",
        *,
        series: Choice = None,
        shocks: Choice = None,
        identification: SchemeSource | None = None,
    ) -> "Figure":
        """One of the report's figures, for all series or some. docs/report.md lists the kinds."""
        from smc2mpi.reporting.plots import plot_results

        return plot_results(self._stored, kind, series, shocks, identification)

    def to_arviz(self, *, seed: int = 0) -> "xr.DataTree":
        """Equally weighted draws, as the DataTree that ArviZ takes.

        ArviZ knows no weights, so a run's draws are resampled, and the result says so in its
        attributes. They then form one chain, on which R-hat and ESS mean nothing.
        """
        import xarray as xr

        posterior = self.posterior
        if isinstance(self._stored, StoredRun):
            rows = self._stored.rows(posterior["log_weight"].size, seed)
            with posterior as weighted:
                posterior = weighted.drop_vars(["log_weight", "chain", "draw"]).load()
            chain, draw = (
                xr.DataArray(i, dims="sample") for i in divmod(rows, posterior.sizes["draw"])
            )
            posterior = posterior.isel(chain=chain, draw=draw).rename(sample="draw")
            posterior = posterior.expand_dims(chain=[0]).assign_coords(draw=np.arange(len(rows)))
            posterior.attrs["resampled"] = "systematically, from the weighted SMC² population"
        observed = xr.DataArray(
            self.data.to_numpy(),
            {"date": self.data.index.tolist(), "series": list(self._table.names)},
        )
        return xr.DataTree.from_dict(
            {"posterior": posterior, "observed_data": observed.to_dataset(name="y")}
        )
