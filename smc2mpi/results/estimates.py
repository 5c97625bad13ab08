"""The members of `Results` that summarise the posterior within the sample."""

import pandas as pd

from smc2mpi.analysis.arguments import DEFAULT_DRAWS
from smc2mpi.analysis.collecting import Output
from smc2mpi.analysis.draws import Draws
from smc2mpi.analysis.interpolation import interpolated
from smc2mpi.analysis.shadow_rates import shadow_rate_table
from smc2mpi.analysis.steady_state import steady_state_table
from smc2mpi.analysis.structural import reduced_form, shock_series
from smc2mpi.analysis.summary.marginals import coefficient_table, parameter_table
from smc2mpi.errors import InputError
from smc2mpi.reliability import methods_issue_warnings
from smc2mpi.results.contents import Contents


@methods_issue_warnings
class Estimates(Contents):
    """Latent values, residuals, volatilities and parameters."""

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

    def shadow_rate(self, *, draws: int = DEFAULT_DRAWS) -> pd.DataFrame:
        """Estimate the shadow rate of each series that has a lower bound, given the whole sample.

        Args:
            draws: The number of posterior draws to use.

        Returns:
            A table with a row for each ``date`` and such ``series``: its ``published`` value,
            whether that is ``at_bound``, and the ``mean`` and bands of the shadow rate. Above the
            bound, the shadow rate is the published value.

        Raises:
            InputError: If no series has a ``lower_bound``.
        """
        return shadow_rate_table(Draws.of(self._stored, draws, paths=False), self._table)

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

    def coefficients(self, *, draws: int = DEFAULT_DRAWS) -> pd.DataFrame:
        """Summarise the coefficients of the reduced form, which are in model units.

        Args:
            draws: The number of posterior draws to use.

        Returns:
            A table with a row for each ``equation`` and ``regressor``, such as ``intercept`` or
            ``UNRATE[-2]``. It has the ``mean``, the ``sd``, the bands, and the
            ``probability_positive``.
        """
        sampled = Draws.of(self._stored, draws, paths=False)
        return coefficient_table(sampled, self._stored.problem)

    def parameters(self, *, draws: int = DEFAULT_DRAWS) -> pd.DataFrame:
        """Summarise the parameters of the volatilities, the tails and the shrinkage.

        Those are ``Phi``, the variance of the changes in log variance, and whichever of these the
        model has: the persistence and long-run mean of log variance, degrees of freedom, the
        probability of an outlier, and learned prior variances. See also ``coefficients``.

        Args:
            draws: The number of posterior draws to use.

        Returns:
            A table with a row for each ``parameter`` and ``series``, and its ``mean`` and bands.
            The series is empty for a parameter that all share.
        """
        sampled = Draws.of(self._stored, draws, paths=False)
        return parameter_table(sampled, self._table)

    def steady_state(self, *, draws: int = DEFAULT_DRAWS) -> pd.DataFrame:
        """Set the posterior of the steady state beside its prior, in model units.

        Args:
            draws: The number of posterior draws to use.

        Returns:
            A table with a row for each ``series``: the ``prior_mean`` and ``prior_sd``, the
            posterior ``mean`` and bands, and ``hardly_identified``. That is true if the 90% band
            is four fifths as wide as the prior's, or wider than the range of the series' data.

        Raises:
            InputError: Unless the job has ``prior.steady_state``.
        """
        sampled = Draws.of(self._stored, draws, paths=False)
        return steady_state_table(sampled, self._stored.problem)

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
