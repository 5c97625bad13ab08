"""The texts that close `run`, `fit` and `update`, and that `check` and `forecast` print."""

import textwrap
from collections.abc import Iterator

import pandas as pd

from smc2mpi.analysis.arguments import DEFAULT_DRAWS
from smc2mpi.analysis.draws import Draws
from smc2mpi.analysis.shadow_rates import shadow_rate_table
from smc2mpi.analysis.steady_state import notes_on_steady_state, steady_state_table
from smc2mpi.analysis.structural.shock_series import outlier_probabilities
from smc2mpi.analysis.summary.diagnostics import diagnostics_table, find_warnings
from smc2mpi.analysis.summary.marginals import likely_outliers, missing_table, parameter_table
from smc2mpi.analysis.summary.nowcasts import nowcast_table, without_slow_series
from smc2mpi.analysis.summary.real_time import describe_real_time
from smc2mpi.errors import InputError
from smc2mpi.record.caveats import notes_on_results
from smc2mpi.record.problem import Problem
from smc2mpi.record.stored import Stored, StoredReplay, StoredRun
from smc2mpi.storage.folder import Folder

LINE_WIDTH = 96  # characters

_MOST_CELLS = 12  # in a list of empty cells or of outliers
_MOST_PERIODS = 3  # of one series, in the nowcast
_MOST_DRAWS = 1000  # behind the quantiles of the parameters


def describe_model(problem: Problem) -> str:
    """Describe the model, its series and its dates in one line."""
    table = problem.table
    lags = problem.job.model.lags
    T = len(table.values) - lags

    series = f"{len(table.names)} series"
    if table.exogenous.names:
        series += f" and {len(table.exogenous.names)} exogenous"
    return (
        f"VAR({lags}) with {problem.model.words}: {series}, "
        f"{problem.date(0)} to {problem.date(T - 1)} ({T:,} dates)"
    )


def warning_lines(warnings: list[str], word: str = "Warning") -> list[str]:
    """Wrap each text into a paragraph that begins with `word`."""
    return [
        textwrap.fill(f"{word}: {text}", LINE_WIDTH, subsequent_indent="  ") for text in warnings
    ]


def summarise(results: Stored) -> str:
    """Return the closing text of a run or fit."""
    problem = results.problem
    paragraphs = [describe_model(problem) + "\n" + problem.sampler_words]

    warnings = find_warnings(results)
    outdated_notice = Folder(results.folder).notice_of_outdated()
    if outdated_notice:
        warnings.append(outdated_notice)
    paragraphs += warning_lines(warnings)

    if isinstance(results, StoredReplay):
        paragraphs += describe_real_time(results)
    if isinstance(results, StoredRun):
        paragraphs.append(_describe_evidence(results))
    else:
        paragraphs += _describe_mixing(results)
    paragraphs += _describe_parameters(results)
    paragraphs += _describe_empty_cells(results)
    paragraphs += _describe_shadow_rates(results)
    paragraphs += _describe_nowcasts(results)
    paragraphs.append(
        f"Explosive draws: {results.explosive_share:.1%}. Results are in {results.path}."
    )
    paragraphs += warning_lines(notes_on_results(results), word="Note")
    return "\n\n".join(paragraphs)


def _describe_evidence(run: StoredRun) -> str:
    evidence = run.evidence
    last = evidence.iloc[-1]
    return (
        f"Log evidence, {evidence.index[0]} to {evidence.index[-1]}: "
        f"{last['log_evidence']:.2f} ± {last['std_error']:.2f}\n"
        f"Moves: {evidence['moves'].sum():,}. Final ESS: {last['ess']:,.0f}"
    )


def _describe_mixing(results: Stored) -> Iterator[str]:
    """Yield the table of ESS and R-hat, unless the chains are too short to have one."""
    diagnostics = diagnostics_table(results)
    if diagnostics.empty:
        return
    formats = {
        "ess_mean": "{:,.0f}".format,
        "ess_min": "{:,.0f}".format,
        "rhat_max": "{:.3f}".format,
    }
    yield diagnostics.rename_axis(None).to_string(formatters=formats)


def _describe_parameters(results: Stored) -> Iterator[str]:
    """Yield paragraphs on each series' own parameters, on the shrinkage and on the outliers."""
    needs_paths = results.problem.model.shocks.sets_outliers_apart
    draws = Draws.at_most(results, _MOST_DRAWS, paths=needs_paths)
    table = parameter_table(draws, results.table)
    titles = {unknown.name: unknown.title for unknown in draws.model.unknowns}

    of_series = table[table["series"] != ""]
    for parameter, rows in of_series.groupby("parameter", sort=False):
        yield f"{titles[parameter]}:\n" + _format_bands(rows, labels=list(rows["series"]))

    shared = table[table["series"] == ""]
    if not shared.empty:
        labels = [titles[parameter] for parameter in shared["parameter"]]
        yield "Shrinkage:\n" + _format_bands(shared, labels)

    if results.job.prior.steady_state:
        yield from _describe_steady_state(steady_state_table(draws, results.problem))

    probabilities = outlier_probabilities(draws, results.table)
    if probabilities is not None:
        yield _describe_outliers(probabilities)


def _describe_steady_state(table: pd.DataFrame) -> Iterator[str]:
    shown = table.set_index("series")[["prior_mean", "prior_sd", "q50", "q05", "q95"]]
    shown.columns = ["prior mean", "prior sd", "median", "5%", "95%"]
    yield "Steady state:\n" + shown.rename_axis(None).to_string(float_format="{:#.3g}".format)
    yield from warning_lines(list(notes_on_steady_state(table)), word="Note")


def _describe_outliers(probabilities: pd.DataFrame) -> str:
    outliers = likely_outliers(probabilities, _MOST_CELLS)
    lines = ["The most probable outliers:"]
    for (date, series), probability in outliers.items():
        lines.append(f"{date} {series}: {probability:.2f}")
    if outliers.empty:
        lines.append("none is more likely than not")
    return "\n  ".join(lines)


def _describe_empty_cells(results: Stored) -> Iterator[str]:
    """Yield the posterior of the latest empty cells, but for a slow series' latent values."""
    missing = without_slow_series(missing_table(results), results.table)
    if missing.empty:
        return

    shown = missing.tail(_MOST_CELLS)
    heading = "Empty cells"
    if len(shown) < len(missing):
        heading += f", the last {len(shown)} of {len(missing):,}"
    labels = list(shown["date"] + " " + shown["series"])
    yield f"{heading}:\n" + _format_bands(shown, labels)


def _describe_shadow_rates(results: Stored) -> Iterator[str]:
    """Yield each shadow rate where it is lowest, and at its last date at the bound."""
    if not results.table.is_at_bound[results.job.model.lags :].any():
        return
    table = shadow_rate_table(Draws.at_most(results, DEFAULT_DRAWS, paths=False), results.table)
    by_series = table[table["at_bound"]].groupby("series")
    shown = table.loc[sorted({*by_series["q50"].idxmin(), *by_series.tail(1).index})]
    labels = list(shown["date"] + " " + shown["series"])
    yield "Shadow rate, at its lowest and when last at the bound:\n" + _format_bands(shown, labels)


def _describe_nowcasts(results: Stored) -> Iterator[str]:
    """Yield the slow series' current periods, if the model has any such series."""
    table = results.table
    if not table.aggregations:
        return

    try:
        nowcasts = nowcast_table(Draws.at_most(results, DEFAULT_DRAWS), table)
    except InputError as error:  # such as for lack of a regressor's future values
        yield from warning_lines([f"The nowcast is left to `smc2mpi forecast`. {error}"], "Note")
        return

    shown = nowcasts.groupby("series").tail(_MOST_PERIODS)
    last_date = table.calendar.label(len(table.values) - 1)
    labels = list(shown["date"] + " " + shown["series"])
    yield f"Nowcast from {last_date}:\n" + _format_bands(shown, labels)


def _format_bands(quantiles: pd.DataFrame, labels: list[str]) -> str:
    """Lay out the median and the 90% band of each row, after its label."""
    shown = quantiles[["q50", "q05", "q95"]].set_axis(labels)
    shown.columns = ["median", "5%", "95%"]
    return shown.to_string(float_format="{:#.3g}".format)
