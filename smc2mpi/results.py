"""A finished run or fit, labelled with names and dates.

This is a front: each member hands over to `analysis` or `record`. Its docstrings are the manual's
Python reference, and are written for the user.
"""

import os
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from smc2mpi.analysis.arguments import DEFAULT_DRAWS, Choice
from smc2mpi.analysis.collecting import Output
from smc2mpi.analysis.draws import Draws
from smc2mpi.analysis.forecasting import forecasts
from smc2mpi.analysis.interpolation import interpolated, notes_on_latent_values
from smc2mpi.analysis.structural import reduced_form, responses, shock_series
from smc2mpi.analysis.structural.connectedness import connectedness
from smc2mpi.analysis.structural.historical import historical_decomposition
from smc2mpi.analysis.structural.identification.identify import Identified, identify
from smc2mpi.analysis.structural.identification.scheme import SchemeSource
from smc2mpi.analysis.summary.diagnostics import diagnostics_table, find_warnings
from smc2mpi.analysis.summary.marginals import missing_table, parameter_table
from smc2mpi.analysis.summary.text import summarise
from smc2mpi.errors import InputError
from smc2mpi.record.caveats import notes_on_results
from smc2mpi.record.stored import as_run, open_stored
from smc2mpi.reliability import methods_issue_warnings
from smc2mpi.storage.draws import open_posterior

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure


@methods_issue_warnings
class Results:
    """A finished ``fit`` or ``run``, with its forecasts and structural analysis.

    ``smc2mpi.load``, ``fit``, ``run`` and ``update`` return one. Values are in model units, that
    is transformed and scaled as the job says, unless a method is given other ``units``.

    Most methods return a pandas table of *bands*: the columns ``q05``, ``q16``, ``q25``, ``q50``,
    ``q75``, ``q84`` and ``q95`` are posterior percentiles. So ``q50`` is the median, and ``q16`` to
    ``q84`` is the 68% band. Read those rather than means: stochastic volatility gives very heavy
    tails, and explosive draws are kept. Tables by date leave out the first rows of the data, one
    for each lag, which are initial conditions.

    With ``as_draws=True`` a method returns its equally weighted draws instead, as an xarray
    DataArray by ``draw`` and the table's labels, of at most 2 GB. Methods called with the same
    ``draws``, ``seed``, ``date`` and ``identification`` use the same draws in the same order, so
    their results can be combined. All take 2,000 draws by default.

    Opening the results, and each method but ``summary``, issues their ``warnings`` as Python
    warnings of the category ``Smc2mpiWarning``. A method adds any on its own analysis.

    A *slow* series, such as quarterly GDP in a monthly model, is forecast as it is published. The
    other analyses are of its latent values at the model's dates, as the ``notes`` in their
    ``attrs`` say.

    Without an ``identification`` the shocks are the model's own, and each bears the name of a
    series. With a triangular A they are identified recursively, in the order of ``model.order``;
    with a full A, by their volatilities and tails. With an ``identification``, the result's
    ``attrs`` hold ``notes``, ``warnings`` and the ``date`` at which the shocks are identified; for
    restrictions also the ``acceptance_rate`` and ``ess``, and for instruments the ``first_stage``.

    Args:
        path: The output folder of a finished ``fit`` or ``run``.

    Attributes:
        path: That folder.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self._stored = open_stored(self.path)
        self._problem = self._stored.problem
        self._table = self._problem.table

    def __repr__(self) -> str:
        return f"<smc2mpi {self.kind} in {self.path}>"

    @property
    def kind(self) -> str:
        """Which command made the results, ``"run"`` or ``"fit"``."""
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

    def forecast(
        self,
        *,
        horizon: int = 12,
        units: str = "model",
        scenario: str | os.PathLike[str] | pd.DataFrame | None = None,
        scenario_units: str = "model",
        shocks: Choice = None,
        identification: SchemeSource | None = None,
        draws: int = DEFAULT_DRAWS,
        seed: int = 0,
    ) -> forecasts.Forecast:
        """Forecast from the end of the sample, freely or conditional on a scenario.

        A scenario alone answers "what else should we expect if this happens?", and every shock may
        help to meet it. With ``shocks`` or an ``identification`` it answers "what would this policy
        cause?", and only those shocks do.

        Args:
            horizon: How many dates ahead.
            units: ``"model"`` for the series as modelled, ``"levels"`` for the series as in the
                data file, or ``"yoy"`` for percentage changes on a year earlier. Only series
                modelled in logarithms or growth rates have those; the others stay in levels.
            scenario: A file or DataFrame with future dates in rows and series in columns. A number
                fixes that series at that date, and a blank leaves it free. Columns such as
                ``UNRATE_min`` and ``UNRATE_max`` give a range. A column may also give the values of
                an exogenous regressor. A slow series' number is its published value, dated by its
                period or by that period's last date.
            scenario_units: The units of the scenario's numbers, whatever ``units`` the result is
                in. They hold for its exogenous regressors too.
            shocks: The name or names of the shocks that alone bring the scenario about. With an
                ``identification`` the default is all that it names.
            identification: A TOML file, or a dictionary with the same keys, that identifies those
                shocks by restrictions or instruments. Without it they are the model's own.
            draws: The number of posterior draws, each of which gives one path.
            seed: The seed of the random numbers. The same seed gives the same paths.

        Returns:
            A ``Forecast``, with the bands in ``quantiles`` and the paths in ``draws``. Values
            that are not yet out for the data's last dates come first, at the horizons up to 0.

        Example:
            Condition on an unemployment rate of 5.5 in June 2021::

                scenario = pd.DataFrame({"UNRATE": [5.5]}, index=["2021-06"])
                results.forecast(scenario=scenario, units="yoy").quantiles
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

    def interpolated(
        self, *, units: str = "levels", draws: int = DEFAULT_DRAWS, as_draws: bool = False
    ) -> Output:
        """Estimate each slow series at every date of the model, such as monthly GDP.

        In every draw the path agrees with the published levels. A period's level is the mean of its
        dates' levels, geometric for a series in logarithms, or else the last of them, as the
        series' ``aggregation`` says. So a flow stays at the rate at which it is published.

        Args:
            units: ``"levels"`` for the series as in the data file, or ``"model"`` for the values
                that ``missing`` lists.
            draws: The number of posterior draws to use.
            as_draws: Whether to return the draws in place of the table.

        Returns:
            A table with a row for each ``date`` and slow ``series``, and the bands.

        Raises:
            InputError: If all series have the model's frequency.
        """
        sampled = Draws.of(self._stored, draws, paths=False)
        return interpolated(sampled, self._table, units=units, as_draws=as_draws)

    def impulse_responses(
        self,
        *,
        horizon: int = 24,
        date: str | None = None,
        identification: SchemeSource | None = None,
        exogenous: Choice = None,
        cumulative: bool | str | Sequence[str] = False,
        units: str = "model",
        draws: int = DEFAULT_DRAWS,
        seed: int = 0,
        as_draws: bool = False,
    ) -> Output:
        """Compute the response of each series to each structural shock.

        By default each of the model's own shocks moves its series by one unit on impact. An
        identified shock is of one standard deviation, unless its ``unit`` key says otherwise.

        Args:
            horizon: The last horizon. Horizon 0 is the impact.
            date: A date such as ``"2008-10"``. The model's own shocks are then of one standard
                deviation at that date, fat tails aside. Identified shocks are identified from its
                covariance; by default from that of their file's ``date``, or else the last.
            identification: A TOML file, or a dictionary with the same keys, that identifies shocks
                by sign, zero or narrative restrictions or by instruments. ``"generalised"`` gives
                the responses of Pesaran and Shin (1998).
            exogenous: The name or names of exogenous regressors, to take the place of the shocks.
                Each is higher by one model unit at horizon 0 only, and acts through all its lags.
                These dynamic multipliers take no ``date`` or ``identification``.
            cumulative: True to sum all responses over the horizons, or the series to do so for.
            units: ``"model"``, or ``"levels"`` for the series as in the data file. Those modelled
                in logarithms or growth rates are then in percent, to first order.
            draws: The number of posterior draws to use.
            seed: The seed for choosing the draws and any rotations.
            as_draws: Whether to return the draws in place of the table.

        Returns:
            A table with a row for each ``shock``, ``series`` and ``horizon``, and the bands of the
            response.
        """
        if exogenous is not None:
            if date is not None or identification is not None:
                raise InputError(
                    "Responses to an exogenous regressor take no date or identification."
                )
            output = responses.exogenous_responses(
                Draws.of(self._stored, draws, seed, paths=False),
                self._table,
                exogenous,
                horizon=horizon,
                cumulative=cumulative,
                units=units,
                as_draws=as_draws,
            )
            return self._noting_latent(output)

        sampled, identified = self._draws_and_shocks(draws, seed, identification, date)
        output = responses.impulse_responses(
            sampled,
            self._table,
            horizon=horizon,
            date=date,
            identified=identified,
            cumulative=cumulative,
            units=units,
            as_draws=as_draws,
        )
        return self._noting_latent(output)

    def variance_decomposition(
        self,
        *,
        horizon: int = 24,
        date: str | None = None,
        identification: SchemeSource | None = None,
        draws: int = DEFAULT_DRAWS,
        seed: int = 0,
        as_draws: bool = False,
    ) -> Output:
        """Compute each shock's share of each series' forecast error variance.

        Args:
            horizon: The last horizon. Horizon 1 is the one-step error.
            date: The date at whose volatilities the shocks are held. The default is the
                identification's own ``date``, or else the last.
            identification: As for ``impulse_responses``. If it names fewer shocks than there are
                series, the rest count as one, ``other``. Generalised shares are scaled to sum to 1.
            draws: The number of posterior draws to use.
            seed: The seed for choosing the draws and any rotations.
            as_draws: Whether to return the draws in place of the table.

        Returns:
            A table with a row for each ``shock``, ``series`` and ``horizon``, and the ``mean`` and
            bands of the share, from 0 to 1. The means sum to 1 over the shocks; quantiles do not.
        """
        sampled, identified = self._draws_and_shocks(
            draws, seed, identification, date, decomposing=True
        )
        output = responses.variance_decomposition(
            sampled,
            self._table,
            horizon=horizon,
            date=date,
            identified=identified,
            as_draws=as_draws,
        )
        return self._noting_latent(output)

    def historical_decomposition(
        self,
        *,
        identification: SchemeSource | None = None,
        draws: int = DEFAULT_DRAWS,
        seed: int = 0,
        as_draws: bool = False,
    ) -> Output:
        """Split the data into the accumulated effect of each shock, and a baseline.

        The ``baseline`` is the path that the initial rows, the intercept and any exogenous
        regressors would have given without shocks. This is by far the slowest analysis.

        Args:
            identification: As for ``impulse_responses``, but not ``"generalised"``. If it names
                fewer shocks than there are series, the rest count as one, ``other``.
            draws: The number of posterior draws to use. The time taken is proportional to it.
            seed: The seed for choosing the draws and any rotations.
            as_draws: Whether to return the draws in place of the table.

        Returns:
            A table with a row for each ``date``, ``series`` and ``component``, and the ``mean`` and
            bands of that component. The means sum to the data; quantiles do not. A few explosive
            draws can dominate the means, and a warning says so if rounding then spoils the sum.
        """
        sampled, identified = self._draws_and_shocks(draws, seed, identification, decomposing=True)
        output = historical_decomposition(
            sampled, self._table, identified=identified, as_draws=as_draws
        )
        return self._noting_latent(output)

    def shocks(
        self,
        *,
        identification: SchemeSource | None = None,
        standardised: bool = False,
        draws: int = DEFAULT_DRAWS,
        seed: int = 0,
        as_draws: bool = False,
    ) -> Output:
        """Estimate the structural shocks at each date.

        Args:
            identification: As for ``impulse_responses``, but not ``"generalised"``. The shocks are
                then in multiples of those that the responses are to.
            standardised: Whether to divide each shock by its standard deviation at its own date.
            draws: The number of posterior draws to use.
            seed: The seed for choosing the draws and any rotations.
            as_draws: Whether to return the draws in place of the table.

        Returns:
            A table with a row for each ``date`` and ``shock``, and its ``mean`` and bands.
        """
        sampled, identified = self._draws_and_shocks(draws, seed, identification)
        output = shock_series.shocks(
            sampled,
            self._table,
            identified=identified,
            standardised=standardised,
            as_draws=as_draws,
        )
        return self._noting_latent(output)

    def connectedness(
        self,
        *,
        horizon: int = 10,
        date: str | None = None,
        draws: int = DEFAULT_DRAWS,
        as_draws: bool = False,
    ) -> Output:
        """Compute Diebold and Yilmaz's (2012) measures of spillovers, in percent.

        They sum up the generalised variance decomposition. Only the volatilities change with the
        date: the coefficients are those of the whole sample. The measures are these:

        * ``own`` is the share of a series' variance that is due to its own shock.
        * ``from`` is the share that is due to all others.
        * ``to`` is the sum of its shock's shares in the other series.
        * ``net`` is ``to`` less ``from``.
        * ``total`` is the mean of ``from``, and its series is ``(all)``.

        Args:
            horizon: The horizon of the forecast errors.
            date: One date to give the measures for. The default is every date.
            draws: The number of posterior draws to use.
            as_draws: Whether to return the draws in place of the table.

        Returns:
            A table with a row for each ``date``, ``measure`` and ``series``, and its ``mean`` and
            bands.
        """
        sampled = Draws.of(self._stored, draws)
        output = connectedness(sampled, self._table, horizon=horizon, date=date, as_draws=as_draws)
        return self._noting_latent(output)

    def fitted_values(self, *, draws: int = DEFAULT_DRAWS, as_draws: bool = False) -> Output:
        """Compute what the VAR expects of each date, given the dates before it.

        The coefficients are those of the whole sample, so these are not out-of-sample forecasts.

        Args:
            draws: The number of posterior draws to use.
            as_draws: Whether to return the draws in place of the table.

        Returns:
            A table with a row for each ``date`` and ``series``, and the ``mean`` and bands of the
            fitted value.
        """
        sampled = Draws.of(self._stored, draws)
        output = reduced_form.fitted_values(sampled, self._table, as_draws=as_draws)
        return self._noting_latent(output)

    def residuals(self, *, draws: int = DEFAULT_DRAWS, as_draws: bool = False) -> Output:
        """Compute the reduced-form residuals, which are the data less the fitted values.

        For a missing value, each draw uses its own estimate.

        Args:
            draws: The number of posterior draws to use.
            as_draws: Whether to return the draws in place of the table.

        Returns:
            A table with a row for each ``date`` and ``series``, and the ``mean`` and bands of the
            residual.
        """
        sampled = Draws.of(self._stored, draws)
        output = reduced_form.residuals(sampled, self._table, as_draws=as_draws)
        return self._noting_latent(output)

    def covariances(self, *, draws: int = DEFAULT_DRAWS, as_draws: bool = False) -> Output:
        """Compute the covariance matrix of the residuals at each date, fat tails included.

        Args:
            draws: The number of posterior draws to use.
            as_draws: Whether to return the draws in place of the table.

        Returns:
            A table with a row for each ``date``, ``series`` and ``other`` series, and the ``mean``
            and bands of the covariance of those two.
        """
        sampled = Draws.of(self._stored, draws)
        output = reduced_form.covariances(sampled, self._table, as_draws=as_draws)
        return self._noting_latent(output)

    def volatility(self, *, draws: int = DEFAULT_DRAWS, as_draws: bool = False) -> Output:
        """Estimate the volatility of each of the model's own shocks at each date.

        It is the shock's standard deviation if the shocks are Gaussian. Under Student t or outlier
        shocks it is their scale, which leaves the fat tails aside.

        Args:
            draws: The number of posterior draws to use.
            as_draws: Whether to return the draws in place of the table.

        Returns:
            A table with a row for each ``date`` and ``series``, and the bands of the volatility.
        """
        sampled = Draws.of(self._stored, draws)
        output = shock_series.volatility(sampled, self._table, as_draws=as_draws)
        return self._noting_latent(output)

    def parameters(self, *, draws: int = DEFAULT_DRAWS) -> pd.DataFrame:
        """Summarise the parameters of the volatilities, the tails and the shrinkage.

        Those are ``Phi``, the variance of the changes in log variance, and whichever of these the
        model has: the persistence and long-run mean of log variance, degrees of freedom, the
        probability of an outlier, and learned prior variances. The coefficients are in
        ``posterior``.

        Args:
            draws: The number of posterior draws to use.

        Returns:
            A table with a row for each ``parameter`` and ``series``, and its ``mean`` and bands.
            The series is empty for a parameter that all share.
        """
        sampled = Draws.of(self._stored, draws, paths=False)
        return parameter_table(sampled, self._table)

    def outliers(self, *, draws: int = DEFAULT_DRAWS) -> pd.DataFrame:
        """Estimate the probability that each shock was an outlier.

        Args:
            draws: The number of posterior draws to use.

        Returns:
            Probabilities from 0 to 1, with dates in rows and series in columns.

        Raises:
            InputError: Unless the job has ``model.shocks = "outliers"``.
        """
        sampled = Draws.of(self._stored, draws)
        probabilities = shock_series.outlier_probabilities(sampled, self._table)
        if probabilities is None:
            raise InputError('This model has no outliers. They need model.shocks = "outliers".')
        return probabilities

    def plot(
        self,
        kind: str = "forecast",
        *,
        series: Choice = None,
        shocks: Choice = None,
        identification: SchemeSource | None = None,
    ) -> "Figure":
        """Draw one of the report's figures.

        For other horizons, units or scenarios, plot the tables that the other methods return.

        Args:
            kind: Which figure. Those by series are ``"forecast"``, ``"data"``, ``"volatility"``,
                ``"outliers"``, ``"missing"``, ``"connectedness"`` and, for a run, ``"calibration"``
                and ``"coverage"``. Those by series and shock are ``"impulse_responses"``,
                ``"variance_decomposition"`` and ``"historical_decomposition"``. Those of the
                sampler are ``"convergence"`` and, for a run, ``"ess"``.
            series: The name or names of the series to show, by default all.
            shocks: The name or names of the shocks to show in a figure by shock, by default all.
            identification: As for ``impulse_responses``, in a figure by shock.

        Returns:
            A matplotlib Figure, to adjust or to save with ``savefig``. On a chart by date, the
            horizontal coordinate is the row of ``data``, counted from 0.
        """
        from smc2mpi.reporting.plots import plot_results

        return plot_results(self._stored, kind, series, shocks, identification)

    def to_arviz(self, *, seed: int = 0) -> "xr.DataTree":
        """Convert the posterior and the data for ArviZ.

        ArviZ knows no weights, so a run's draws are resampled, and the result says so in its
        attributes. They then form one chain, on which R-hat and ESS mean nothing.

        Args:
            seed: The seed for resampling a run's draws.

        Returns:
            An xarray DataTree with the groups ``posterior`` and ``observed_data``, as ArviZ 1 and
            arviz-stats take it. For ArviZ 0.x, pass it through ``arviz.from_datatree``.
        """
        from smc2mpi.analysis.to_arviz import data_tree

        return data_tree(self._stored, seed)

    def _noting_latent(self, output: Output) -> Output:
        """Return the `output` of an analysis, with a note on each slow series in its `attrs`."""
        notes = notes_on_latent_values(self._table)
        if notes:
            output.attrs["notes"] = [*output.attrs.get("notes", []), *notes]
        return output

    def _draws_and_shocks(
        self,
        draws: int,
        seed: int,
        identification: SchemeSource | None,
        date: str | None = None,
        decomposing: bool = False,
    ) -> tuple[Draws, Identified | None]:
        """Read equally weighted draws, identify any shocks in them, and issue the warnings."""
        sampled = Draws.of(self._stored, draws, seed)
        if identification is None:
            return sampled, None
        identified = identify(identification, sampled, self._table, date, seed)
        if decomposing:
            identified = identified.for_decomposition()
        identified.findings.warn()
        return sampled, identified
