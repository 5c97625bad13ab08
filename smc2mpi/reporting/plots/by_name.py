"""The figures by name, for `Results.plot` and `Comparison.plot`."""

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
from smc2mpi.reporting.plots.responses import plot_responses, plot_variance_decomposition
from smc2mpi.reporting.plots.samplers import plot_convergence, plot_ess
from smc2mpi.reporting.plots.series import (
    plot_data,
    plot_forecast,
    plot_missing,
    plot_outliers,
    plot_volatility,
)

# These take the analyses and the names of some series.
PLOTS_BY_SERIES = {
    "data": plot_data,
    "forecast": plot_forecast,
    "volatility": plot_volatility,
    "outliers": plot_outliers,
    "missing": plot_missing,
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


def plot_results(
    results: Stored, kind: str, series: Choice, shocks: Choice, identification: SchemeSource | None
) -> Figure:
    """Draw one kind of figure of a run or fit, and refuse the arguments that it has no use for."""
    check_among("kind", kind, [*PLOTS_BY_SERIES, *_PLOTS_BY_SHOCK, *_PLOTS_OF_SAMPLER])
    for argument, value in {"shocks": shocks, "identification": identification}.items():
        if value is not None and kind not in _PLOTS_BY_SHOCK:
            raise InputError(
                f"{argument}: only 'impulse_responses' and the decompositions take this, "
                f"not '{kind}'."
            )

    if kind in _PLOTS_OF_SAMPLER:
        if series is not None:
            raise InputError(f"series: '{kind}' is about the whole model, so leave them out.")
        return _PLOTS_OF_SAMPLER[kind](results)

    names = chosen("series", series, results.table.names)
    analyses = Analyses(results, identification)
    if kind in PLOTS_BY_SERIES:
        return PLOTS_BY_SERIES[kind](analyses, names)

    if analyses.identified:
        findings = analyses.identified.findings
        if kind in _DECOMPOSITIONS:
            findings = findings.for_decomposition()
        findings.warn()
    shock_names = chosen("shocks", shocks, analyses.shock_names)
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
