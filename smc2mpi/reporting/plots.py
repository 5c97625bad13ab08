"""The figures by name, for `Results.plot` and `Comparison.plot`."""

from matplotlib.figure import Figure

from smc2mpi.analysis.arguments import Choice, check_among, chosen
from smc2mpi.analysis.comparison.tables import Contest
from smc2mpi.analysis.structural.identification.scheme import SchemeSource
from smc2mpi.errors import InputError
from smc2mpi.record.stored import Stored, as_run
from smc2mpi.reporting import comparison_plots, sampler_plots, score_plots, series_plots
from smc2mpi.reporting.decomposition_plots import plot_connectedness, plot_history
from smc2mpi.reporting.response_plot import plot_responses, plot_shares
from smc2mpi.reporting.subject import Subject

BY_SERIES = {
    "data": series_plots.plot_data,
    "forecast": series_plots.plot_forecast,
    "volatility": series_plots.plot_volatility,
    "outliers": series_plots.plot_outliers,
    "missing": series_plots.plot_gaps,
    "calibration": score_plots.plot_calibration,
    "coverage": score_plots.plot_coverage,
    "connectedness": plot_connectedness,
}
_BY_SHOCK = {
    "impulse_responses": plot_responses,
    "variance_decomposition": plot_shares,
    "historical_decomposition": plot_history,
}
_OF_SAMPLER = {
    "ess": lambda results: sampler_plots.plot_ess({results.folder.name: as_run(results)}),
    "convergence": sampler_plots.plot_convergence,
}
_OF_COMPARISON = {
    "bayes_factors": comparison_plots.plot_bayes_factors,
    "scores": comparison_plots.plot_scores,
}
_MOST_RESPONSES = 400


def plot_results(
    results: Stored, kind: str, series: Choice, shocks: Choice, identification: SchemeSource | None
) -> Figure:
    check_among("kind", kind, [*BY_SERIES, *_BY_SHOCK, *_OF_SAMPLER])
    for argument, given in {"shocks": shocks, "identification": identification}.items():
        if given is not None and kind not in _BY_SHOCK:
            raise InputError(
                f"{argument}: only 'impulse_responses' and the decompositions take this, "
                f"not '{kind}'."
            )
    if kind in _OF_SAMPLER:
        if series is not None:
            raise InputError(f"series: '{kind}' is about the whole model, so leave them out.")
        return _OF_SAMPLER[kind](results)
    names, subject = chosen("series", series, results.table.names), Subject(results, identification)
    if kind in BY_SERIES:
        return BY_SERIES[kind](subject, names)
    if subject.identified:
        subject.identified.findings.warn()
    shocks = chosen("shocks", shocks, subject.shock_names)
    if len(names) * len(shocks) > _MOST_RESPONSES:
        raise InputError(
            f"{len(names)} series by {len(shocks)} shocks are too many panels for one figure. "
            f"Choose `series` or `shocks` to leave at most {_MOST_RESPONSES}."
        )
    return _BY_SHOCK[kind](subject, names, shocks)


def plot_comparison(comparison: Contest, kind: str) -> Figure:
    check_among("kind", kind, list(_OF_COMPARISON))
    return _OF_COMPARISON[kind](comparison)
