"""The figures by name, for `Results.plot` and `Comparison.plot`."""

from typing import NamedTuple

from matplotlib.figure import Figure

from smc2mpi.analysis.arguments import Choice, check_among, chosen
from smc2mpi.analysis.comparison.tables import ComparisonTables
from smc2mpi.analysis.structural.identification.scheme import SchemeSource
from smc2mpi.errors import InputError
from smc2mpi.record.stored import Stored, as_run
from smc2mpi.reporting.analyses import Analyses
from smc2mpi.reporting.plots.calibration import plot_calibration, plot_coverage
from smc2mpi.reporting.plots.comparison import plot_bayes_factors, plot_scores
from smc2mpi.reporting.plots.decompositions import plot_connectedness, plot_historical_decomposition
from smc2mpi.reporting.plots.historical_bars import plot_historical_bars
from smc2mpi.reporting.plots.news import plot_news
from smc2mpi.reporting.plots.responses import plot_responses, plot_variance_decomposition
from smc2mpi.reporting.plots.samplers import plot_convergence, plot_ess
from smc2mpi.reporting.plots.series import (
    plot_data,
    plot_forecast,
    plot_missing,
    plot_outliers,
    plot_shadow_rate,
    plot_volatility,
)
from smc2mpi.reporting.plots.window import Window

# These take the analyses and the names of some series.
PLOTS_BY_SERIES = {
    "data": plot_data,
    "forecast": plot_forecast,
    "volatility": plot_volatility,
    "outliers": plot_outliers,
    "missing": plot_missing,
    "shadow_rate": plot_shadow_rate,
    "calibration": plot_calibration,
    "coverage": plot_coverage,
    "connectedness": plot_connectedness,
}
# These also take the names of some shocks.
_DECOMPOSITIONS = {
    "variance_decomposition": plot_variance_decomposition,
    "historical_decomposition": plot_historical_decomposition,
}
_PLOTS_BY_SHOCK = {"impulse_responses": plot_responses, **_DECOMPOSITIONS}
_BARS = "historical_bars"
_NEWS = "news"
# These take the stored results alone.
_PLOTS_OF_SAMPLER = {
    "ess": lambda results: plot_ess({results.folder.name: as_run(results)}),
    "convergence": plot_convergence,
}
_PLOTS_OF_COMPARISON = {
    "bayes_factors": plot_bayes_factors,
    "scores": plot_scores,
}

_MOST_PANELS = 400  # of series by shocks, in one figure


class Choices(NamedTuple):
    """What a user may choose about a figure. `Results.plot` describes them."""

    series: Choice = None
    shocks: Choice = None
    identification: SchemeSource | None = None
    start: str | None = None
    end: str | None = None
    by: str | None = None
    units: str | None = None


# The kinds of figure that take each choice.
_KINDS_TAKING = {
    "shocks": (*_PLOTS_BY_SHOCK, _BARS),
    "identification": (*_PLOTS_BY_SHOCK, _BARS),
    "start": (_BARS, _NEWS),
    "end": (_BARS, _NEWS),
    "by": (_BARS, _NEWS),
    "units": (_NEWS,),
}


def plot_results(results: Stored, kind: str, choices: Choices) -> Figure:
    """Draw one kind of figure of a run or fit, and refuse the choices that it has no use for."""
    known = [*PLOTS_BY_SERIES, *_PLOTS_BY_SHOCK, _BARS, _NEWS, *_PLOTS_OF_SAMPLER]
    check_among("kind", kind, known)
    for argument, kinds in _KINDS_TAKING.items():
        if getattr(choices, argument) is not None and kind not in kinds:
            listed = ", ".join(map(repr, kinds))
            advice = " Use the `plot` of a forecast." if kind == "forecast" else ""
            raise InputError(f"{argument}: only {listed} can take this, not '{kind}'.{advice}")

    series, shocks, identification, start, end, by, units = choices
    window = Window(start, end)
    if kind in _PLOTS_OF_SAMPLER:
        if series is not None:
            raise InputError(f"series: '{kind}' is about the whole model, so leave them out.")
        return _PLOTS_OF_SAMPLER[kind](results)

    names = chosen("series", series, results.table.names)
    analyses = Analyses(results, identification)
    if kind == _NEWS:
        horizon = window.dates_ahead(results.table.calendar) or analyses.forecast_horizon
        return plot_news(analyses.news(horizon, units or "model", by), results.table, names, window)
    if kind in PLOTS_BY_SERIES:
        return PLOTS_BY_SERIES[kind](analyses, names)

    if analyses.identified:
        findings = analyses.identified.findings
        if kind in (*_DECOMPOSITIONS, _BARS):
            findings = findings.for_decomposition()
        findings.warn()
    shock_names = chosen("shocks", shocks, analyses.shock_names)
    if kind == _BARS:
        stacked = None if shocks is None else shock_names
        return plot_historical_bars(analyses, names, stacked, window, by)
    if len(names) * len(shock_names) > _MOST_PANELS:
        raise InputError(
            f"{len(names)} series by {len(shock_names)} shocks are too many panels for one figure. "
            f"Choose `series` or `shocks` to leave at most {_MOST_PANELS}."
        )
    return _PLOTS_BY_SHOCK[kind](analyses, names, shock_names)


def plot_comparison(comparison: ComparisonTables, kind: str) -> Figure:
    """Draw one kind of figure of a comparison."""
    check_among("kind", kind, list(_PLOTS_OF_COMPARISON))
    return _PLOTS_OF_COMPARISON[kind](comparison)
