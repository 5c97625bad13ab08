"""The `Forecast` that the user gets: its tables, and what can be made of them."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import pandas as pd

from smc2mpi.analysis.arguments import Choice, chosen
from smc2mpi.analysis.forecasting import events
from smc2mpi.analysis.forecasting.result import ForecastTables
from smc2mpi.errors import InputError
from smc2mpi.reliability import gathering, issues_warnings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Forecast(ForecastTables):
    """A predictive distribution, as ``Results.forecast`` returns it.

    Each posterior draw gives one path, with its own future volatilities and shocks, so the bands
    hold the uncertainty about all three. Read medians and bands rather than means: stochastic
    volatility gives very heavy tails.

    If some values up to the data's last date are not yet out, their dates come first, as the
    horizons 0, −1 and so on. Those hold their nowcasts, and the other series' observed values.

    A slow series, such as quarterly GDP in a monthly model, is forecast as it is published. In
    ``quantiles`` its ``date`` is its period, like ``2026Q1``, and its ``horizon`` is that of the
    period's last date. In ``draws`` it stands at that date, and is NaN at the others.

    A forecast ``by`` calendar period begins with some recent history, and ``quantiles`` has the
    further column ``status``. That is ``history`` for a value that rests on published data alone,
    ``estimate`` for a past period in which some value is missing, and else ``forecast``.

    Attributes:
        quantiles: A table with a row for each ``date``, ``horizon`` and ``series``. Its columns
            ``q05``, ``q16``, ``q25``, ``q50``, ``q75``, ``q84`` and ``q95`` are percentiles:
            ``q50`` is the median, and ``q16`` to ``q84`` is the 68% band.
        draws: The equally weighted paths, as an xarray DataArray by ``draw``, ``date`` and
            ``series``. For example, ``(forecast.draws < 0).mean("draw")`` is the probability of a
            negative value. For a slow series, first ``dropna("date")``.
        units: The units of both: ``"model"``, ``"levels"``, ``"yoy"`` or ``"annualised"``.
        ess: The effective sample size under a scenario: how many equally weighted draws the paths
            are worth. Below 200 the bands are unreliable. It is None if no series is fixed or
            bounded.
        notes: Sentences on what is conditioned on, which series are nowcast or left in levels, and
            any warning.
        by: The periods of both: ``"month"``, ``"quarter"``, ``"year"``, or None for the model's
            dates.
    """

    @issues_warnings
    def probability(
        self,
        series: str,
        *,
        above: float | None = None,
        below: float | None = None,
        between: Sequence[float] | None = None,
        falling: bool = False,
        in_a_row: int = 1,
        start: str | None = None,
        end: str | None = None,
    ) -> pd.DataFrame:
        """Give the probability of an event, in this forecast's units and periods.

        Args:
            series: The name of the series. Give one of the four conditions below.
            above: It is above this number.
            below: It is below this number.
            between: It is from the first of two numbers to the second.
            falling: Its level is lower than in the period before.
            in_a_row: The condition holds so many periods running, of which the earlier ones may be
                history. The event is dated by the last.
            start: The first date of the window. By default, the first that is not yet out.
            end: Its last date. By default, the forecast's.

        Returns:
            A table with a row for each ``date`` of the window. It has the ``probability`` at that
            date, and ``by_then``, that the event has happened at some time from ``start`` to that
            date. Each has its Monte Carlo standard error.

        Example:
            The probability of two falling quarters in a row::

                results.forecast(by="quarter").probability("GDPC1", falling=True, in_a_row=2)
        """
        event = events.Event(series, above, below, between, falling, in_a_row)
        table = events.probabilities(
            self._paths, event, units=self.units, by=self.by, start=start, end=end, ess=self.ess
        )
        table.attrs["notes"] = list(self._source.notes)
        return table

    def plot(
        self,
        series: Choice = None,
        *,
        beside: "Mapping[str, Forecast] | None" = None,
        start: str | None = None,
        difference: bool = False,
    ) -> "Figure":
        """Draw fan charts in this forecast's units and periods, after the recent history.

        Args:
            series: The name or names of the series to show, by default all.
            beside: Other forecasts to lay over it, by their names in the legend, such as
                ``{"last round": results.last_round()}``. They are converted to the same units and
                periods. Under a scenario the default is its baseline.
            start: The first date of the history to show.
            difference: Draw the scenario less the baseline instead.

        Returns:
            A matplotlib Figure with a real date axis, on which a period stands at its first day.
        """
        from smc2mpi.reporting.plots.fans import plot_difference, plot_fans

        names = chosen("series", series, self._table.names)
        if difference:
            return plot_difference(self, names)

        if beside is None:
            beside = {} if self.baseline is None else {"baseline": self.baseline}
        if not isinstance(beside, Mapping) or not all(
            isinstance(other, Forecast) for other in beside.values()
        ):
            raise InputError('beside: give forecasts by name, as in {"last round": forecast}.')
        with gathering():  # They have issued their warnings.
            others = {
                str(label): other.converted(self.units, self.by) for label, other in beside.items()
            }
        return plot_fans(self, names, others, start)
