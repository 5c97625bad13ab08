"""The members of `Results` that trace the effects of shocks."""

from collections.abc import Sequence

from smc2mpi.analysis.arguments import DEFAULT_DRAWS, Choice
from smc2mpi.analysis.collecting import Output
from smc2mpi.analysis.draws import Draws
from smc2mpi.analysis.structural import responses, shock_series
from smc2mpi.analysis.structural.connectedness import connectedness
from smc2mpi.analysis.structural.historical import historical_decomposition
from smc2mpi.analysis.structural.identification.identify import Identified, identify
from smc2mpi.analysis.structural.identification.scheme import SchemeSource
from smc2mpi.errors import InputError
from smc2mpi.reliability import methods_issue_warnings
from smc2mpi.results.contents import Contents


@methods_issue_warnings
class StructuralAnalyses(Contents):
    """Responses, decompositions and spillovers."""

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
        pairwise: bool = False,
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
            pairwise: Give net pairwise connectedness instead: the share of a ``source`` in the
                variance of a ``series``, less that series' share in the variance of the source.
                Summed over the series, it is the source's ``net``.
            draws: The number of posterior draws to use.
            as_draws: Whether to return the draws in place of the table.

        Returns:
            A table with a row for each ``date``, ``measure`` (or ``source``) and ``series``, and
            its ``mean`` and bands.
        """
        sampled = Draws.of(self._stored, draws)
        output = connectedness(
            sampled, self._table, horizon=horizon, date=date, pairwise=pairwise, as_draws=as_draws
        )
        return self._noting_latent(output)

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
