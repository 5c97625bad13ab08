"""A finished run or fit, labelled with names and dates."""

import os
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from smc2mpi.analysis import bands, forecasts, structural
from smc2mpi.analysis.diagnostics import diagnostics_table, find_warnings
from smc2mpi.analysis.draws import Draws
from smc2mpi.analysis.dynamics import check_whole_number
from smc2mpi.arrays import Array
from smc2mpi.errors import InputError
from smc2mpi.runner import tables
from smc2mpi.runner.ledger import Ledger
from smc2mpi.runner.posterior import equally_weighted_rows
from smc2mpi.runner.problem import Problem
from smc2mpi.runner.resources import chain_count, draws_per_chain
from smc2mpi.storage.folder import Folder, only_folder
from smc2mpi.storage.results import open_posterior, read_array, read_draws, read_record

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure


class Stored:
    """results.h5 as the analyses and the report read it. Not part of the public interface."""

    def __init__(self, folder: Folder) -> None:
        if not folder.results.exists():
            raise InputError(f"{folder.path} is not finished. See `smc2mpi status {folder.path}`.")
        self._path, self._stamp = folder.results, folder.results.stat().st_mtime_ns
        record = read_record(folder.results)
        self.problem, self.figures = Problem.from_tree(record), record["diagnostics"]
        self.package_version: str = record["package_version"]
        self._ledger = Ledger.from_tree(record) if self.problem.kind == "run" else None

    @property
    def file(self) -> Path:
        """For reading on demand, which must not mix two states of the run."""
        if not self._path.exists() or self._path.stat().st_mtime_ns != self._stamp:
            raise InputError(f"{self._path} has changed since it was loaded. Load it again.")
        return self._path

    @property
    def ledger(self) -> Ledger:
        if self._ledger is None:
            raise InputError(
                f"{self._path.parent} holds a fit. Evidence and on-line forecasts come from `run`."
            )
        return self._ledger

    def rows(self, count: int, seed: int = 0) -> Array:
        """The numbers of `count` equally weighted draws: a run's resampled, a fit's thinned."""
        check_whole_number("draws", count, 1)
        check_whole_number("seed", seed, 0)
        if self._ledger is None:
            logs = np.zeros(chain_count(self.problem) * draws_per_chain(self.problem))
        else:
            logs = read_array(self.file, "posterior/log_weight")
        return equally_weighted_rows(logs, count, np.random.default_rng(seed).random())

    def missing(self, rows: Array) -> Array:
        has_gaps = np.isnan(self.problem.table.values).any()
        return read_draws(self.file, "missing", rows) if has_gaps else np.empty((len(rows), 0))

    def draws(self, count: int, seed: int = 0) -> Draws:
        rows = self.rows(count, seed)
        A, Pi, Phi, log_lambda = (read_draws(self.file, name, rows) for name in Draws._fields[:4])
        return Draws(A, Pi, Phi, log_lambda.astype(np.float64), self.missing(rows))


class Results:
    """What `smc2mpi.load` returns. docs/python.md describes each member.

    The analyses take `draws`, the number of equally weighted posterior draws to work on.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self._stored = Stored(only_folder(self.path))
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
        index = pd.Index(self._table.names, name="series")
        return pd.DataFrame(self._problem.calibration._asdict(), index)

    @property
    def posterior(self) -> "xr.Dataset":
        """All draws, read on demand. A run's are weighted by `log_weight`."""
        return open_posterior(self._stored.file)

    @cached_property
    def evidence(self) -> pd.DataFrame:
        """evidence.csv, indexed by date."""
        ledger = self._stored.ledger
        return tables.evidence_table(self._problem, ledger, ledger.published).set_index("date")

    @cached_property
    def trace(self) -> pd.DataFrame:
        """The ESS after every reweighting, and whether a move followed."""
        return tables.trace_table(self._problem, self._stored.ledger)

    @cached_property
    def predictive(self) -> pd.DataFrame:
        """predictive.csv: quantiles of the forecasts made at each date of a run."""
        return tables.forecast_table(self._problem, self._stored.ledger)

    @cached_property
    def scores(self) -> pd.DataFrame:
        """scores.csv: those forecasts against their outcomes."""
        return tables.score_table(self._problem, self._stored.ledger)

    @cached_property
    def missing(self) -> pd.DataFrame:
        """Posterior quantiles of each empty cell, the nowcast of a ragged edge included."""
        cells = [self._problem.cell(step) for step in self._problem.target().sample.gaps]
        table = pd.DataFrame(cells, columns=["date", "series"])
        table[list(bands.COLUMNS)] = bands.quantiles(self._stored.missing(self._stored.rows(4000)))
        return table

    @cached_property
    def diagnostics(self) -> pd.DataFrame:
        """ESS and R-hat by block of parameters. For a run, of the chains of its last move."""
        return diagnostics_table(self._stored.figures)

    @property
    def explosive_share(self) -> float:
        """The share of draws whose VAR is not stable."""
        return float((self._stored.figures["spectral_radius"] >= 1).mean())

    @cached_property
    def warnings(self) -> list[str]:
        """What a reader of these numbers must know, in plain words."""
        return find_warnings(self)

    def summary(self) -> str:
        from smc2mpi.analysis.summary import summarise

        return summarise(self)

    def forecast(
        self,
        *,
        horizon: int = 12,
        units: str = "model",
        scenario: str | os.PathLike[str] | pd.DataFrame | None = None,
        draws: int = 4000,
        seed: int = 0,
    ) -> forecasts.Forecast:
        """From the end of the sample, in "model" units, "levels" or "yoy" rates."""
        sampled = self._stored.draws(draws, seed)
        return forecasts.forecast(
            sampled, self._table, horizon=horizon, units=units, scenario=scenario, seed=seed
        )

    def impulse_responses(
        self, *, horizon: int = 24, date: str | None = None, draws: int = 2000
    ) -> pd.DataFrame:
        """To a unit shock, or to one of a standard deviation at `date`."""
        sampled = self._stored.draws(draws)
        return structural.impulse_responses(sampled, self._table, horizon=horizon, date=date)

    def variance_decomposition(
        self, *, horizon: int = 24, date: str | None = None, draws: int = 2000
    ) -> pd.DataFrame:
        """With the volatilities of `date`, by default the last."""
        sampled = self._stored.draws(draws)
        return structural.variance_decomposition(sampled, self._table, horizon=horizon, date=date)

    def historical_decomposition(self, *, draws: int = 500) -> pd.DataFrame:
        return structural.historical_decomposition(self._stored.draws(draws), self._table)

    def volatility(self, *, draws: int = 2000) -> pd.DataFrame:
        """The standard deviation of each structural shock by date."""
        return structural.volatility(self._stored.draws(draws), self._table)

    def plot(
        self,
        kind: str = "forecast",
        *,
        series: str | Sequence[str] | None = None,
        shocks: str | Sequence[str] | None = None,
    ) -> "Figure":
        """One of the report's figures, for all series or some. docs/report.md lists the kinds."""
        from smc2mpi.reporting.plots import plot_results

        return plot_results(self, kind, series, shocks)

    def to_arviz(self, *, seed: int = 0) -> "xr.DataTree":
        """Equally weighted draws, as the DataTree that ArviZ takes.

        ArviZ knows no weights, so a run's draws are resampled, and the result says so in its
        attributes. They then form one chain, on which R-hat and ESS mean nothing.
        """
        import xarray as xr

        posterior = self.posterior
        if self.kind == "run":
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
