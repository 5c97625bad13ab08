"""The figures by name, for `Results.plot` and `Comparison.plot`."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from smc2mpi.analysis.contest import Contest
from smc2mpi.errors import InputError, suggestion
from smc2mpi.record.stored import Stored, as_run
from smc2mpi.reporting import comparison_plots, sampler_plots, score_plots, series_plots
from smc2mpi.reporting.response_plot import plot_responses
from smc2mpi.reporting.subject import Subject

BY_SERIES = {
    "data": series_plots.plot_data,
    "forecast": series_plots.plot_forecast,
    "volatility": series_plots.plot_volatility,
    "outliers": series_plots.plot_outliers,
    "missing": series_plots.plot_gaps,
    "calibration": score_plots.plot_calibration,
    "coverage": score_plots.plot_coverage,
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

Choice = str | Sequence[str] | None


def plot_results(results: Stored, kind: str, series: Choice, shocks: Choice) -> Figure:
    _check_among("kind", kind, [*BY_SERIES, "impulse_responses", *_OF_SAMPLER])
    if shocks is not None and kind != "impulse_responses":
        raise InputError(f"shocks: only 'impulse_responses' takes them, not '{kind}'.")
    if kind in _OF_SAMPLER:
        if series is not None:
            raise InputError(f"series: '{kind}' is about the whole model, so leave them out.")
        return _OF_SAMPLER[kind](results)
    names = _chosen("series", series, results)
    if kind in BY_SERIES:
        return BY_SERIES[kind](Subject(results), names)
    shocks = _chosen("shocks", shocks, results)
    if len(names) * len(shocks) > _MOST_RESPONSES:
        raise InputError(
            f"{len(names)} series by {len(shocks)} shocks are too many panels for one figure. "
            f"Choose `series` or `shocks` to leave at most {_MOST_RESPONSES}."
        )
    return plot_responses(Subject(results), names, shocks)


def plot_comparison(comparison: Contest, kind: str) -> Figure:
    _check_among("kind", kind, list(_OF_COMPARISON))
    return _OF_COMPARISON[kind](comparison)


def _chosen(argument: str, choice: Choice, results: Stored) -> list[str]:
    known = results.table.names
    names = [choice] if isinstance(choice, str) else list(known if choice is None else choice)
    if not names:
        raise InputError(f"{argument}: the list is empty. Leave it out to take all.")
    for name in names:
        _check_among(argument, name, known)
    return names


def _check_among(argument: str, word: str, known: Sequence[str]) -> None:
    if word not in known:
        hint = suggestion(str(word), known) or f" Choose from {', '.join(known)}."
        raise InputError(f"{argument}: there is no {word!r}.{hint}")
