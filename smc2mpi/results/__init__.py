"""A finished run or fit, labelled with names and dates.

This is a front: each member hands over to `analysis` or `record`. The members are grouped by job
in the modules of this package. Their docstrings are the manual's Python reference, and are written
for the user.
"""

from typing import TYPE_CHECKING

from smc2mpi.analysis.arguments import Choice
from smc2mpi.analysis.structural.identification.scheme import SchemeSource
from smc2mpi.reliability import methods_issue_warnings
from smc2mpi.results.estimates import Estimates
from smc2mpi.results.forecasting import Forecasting
from smc2mpi.results.structural import StructuralAnalyses

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure


@methods_issue_warnings
class Results(Forecasting, StructuralAnalyses, Estimates):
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

    def plot(
        self,
        kind: str = "forecast",
        *,
        series: Choice = None,
        shocks: Choice = None,
        identification: SchemeSource | None = None,
        start: str | None = None,
        end: str | None = None,
        by: str | None = None,
        units: str | None = None,
    ) -> "Figure":
        """Draw one of the report's figures.

        For a forecast in other units or periods, or under a scenario, see ``Forecast.plot``.

        Args:
            kind: Which figure. Those by series are ``"forecast"``, ``"data"``, ``"volatility"``,
                ``"outliers"``, ``"missing"``, ``"shadow_rate"``, ``"connectedness"`` and, for a
                run, ``"news"``, ``"calibration"`` and ``"coverage"``. Those by series and shock
                are ``"impulse_responses"``, ``"variance_decomposition"``,
                ``"historical_decomposition"``, which has bands, and ``"historical_bars"``, which
                stacks the shocks' effects. Those of the sampler are ``"convergence"`` and, for a
                run, ``"ess"``.
            series: The name or names of the series to show, by default all.
            shocks: The name or names of the shocks to show in a figure by shock, by default all.
            identification: As for ``impulse_responses``, in a figure by shock.
            start: The first date of ``"news"`` or ``"historical_bars"``, such as ``"2020-03"`` or
                ``"2020"``.
            end: Their last date.
            by: ``"month"``, ``"quarter"`` or ``"year"``, for their bars.
            units: Those of ``"news"``, as for ``forecast``.

        Returns:
            A matplotlib Figure, to adjust or to save with ``savefig``. Stacked bars have a real
            date axis. On the other charts by date, the horizontal coordinate is the row of
            ``data``, counted from 0.
        """
        from smc2mpi.reporting.plots import Choices, plot_results

        choices = Choices(series, shocks, identification, start, end, by, units)
        return plot_results(self._stored, kind, choices)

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
