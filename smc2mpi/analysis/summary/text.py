"""The texts that close `run`, `fit` and `update`, and that `check` and `forecast` print."""

import textwrap
from collections.abc import Iterator

import numpy as np
import pandas as pd

from smc2mpi.analysis.draws import Draws
from smc2mpi.analysis.forecasting.forecasts import Forecast
from smc2mpi.analysis.structural.shock_series import outlier_probabilities
from smc2mpi.analysis.summary.diagnostics import diagnostics_table, find_warnings
from smc2mpi.analysis.summary.marginals import likely_outliers, missing_table, parameter_table
from smc2mpi.record.notes import find_notes
from smc2mpi.record.problem import Problem
from smc2mpi.record.stored import Stored, StoredRun
from smc2mpi.storage.folder import Folder

_MOST_CELLS = 12


def describe_model(problem: Problem) -> str:
    job, table = problem.job, problem.table
    dates = len(table.values) - job.model.lags
    given = f" and {len(table.exogenous.names)} exogenous" * bool(table.exogenous.names)
    return (
        f"VAR({job.model.lags}) with {problem.model.words}: {len(table.names)} series{given}, "
        f"{problem.date(0)} to {problem.date(dates - 1)} ({dates:,} dates)"
    )


def warning_lines(warnings: list[str], word: str = "Warning") -> list[str]:
    return [textwrap.fill(f"{word}: {text}", 96, subsequent_indent="  ") for text in warnings]


def summarise(results: Stored) -> str:
    problem = results.problem
    parts = [describe_model(problem) + "\n" + problem.sampler_words]
    if isinstance(results, StoredRun):
        evidence = results.evidence
        last = evidence.iloc[-1]
        parts.append(
            f"Log evidence, {evidence.index[0]} to {evidence.index[-1]}: "
            f"{last['log_evidence']:.2f} ± {last['std_error']:.2f}\n"
            f"Moves: {evidence['moves'].sum():,}. Final ESS: {last['ess']:,.0f}"
        )
    elif len(diagnostics := diagnostics_table(results)):
        formats = {
            "ess_mean": "{:,.0f}".format,
            "ess_min": "{:,.0f}".format,
            "rhat_max": "{:.3f}".format,
        }
        parts.append(diagnostics.rename_axis(None).to_string(formatters=formats))
    parts += _learned(results)
    if len(missing := missing_table(results)):
        shown = missing.tail(_MOST_CELLS)
        part = f", the last {len(shown)} of {len(missing):,}" if len(shown) < len(missing) else ""
        parts.append(
            f"Empty cells{part}:\n"
            + _bands(shown.set_axis(list(shown["date"] + " " + shown["series"])))
        )
    parts.append(f"Explosive draws: {results.explosive_share:.1%}. Results are in {results.path}.")
    outdated = Folder(results.folder).notice_of_outdated()
    warnings = find_warnings(results) + ([outdated] if outdated else [])
    return "\n\n".join(parts + warning_lines(find_notes(problem), "Note") + warning_lines(warnings))


def _learned(results: Stored) -> Iterator[str]:
    draws = Draws.some_of(results, 1000, paths=results.problem.model.shocks.sets_outliers_apart)
    table = parameter_table(draws, results.table)
    titles, common = {u.name: u.title for u in draws.model.unknowns}, table["series"] == ""
    for name, rows in table[~common].groupby("parameter", sort=False):
        yield f"{titles[name]}:\n" + _bands(rows.set_axis(list(rows["series"])))
    if common.any():
        rows = table[common]
        yield "Shrinkage:\n" + _bands(rows.set_axis([titles[name] for name in rows["parameter"]]))
    if (chances := outlier_probabilities(draws, results.table)) is not None:
        cells = likely_outliers(chances, _MOST_CELLS)
        lines = [f"{date} {name}: {chance:.2f}" for (date, name), chance in cells.items()]
        yield "\n  ".join(
            ["The most probable outliers:", *(lines or ["none is more likely than not"])]
        )


def _bands(table: pd.DataFrame) -> str:
    shown = table[["q50", "q05", "q95"]].set_axis(["median", "5%", "95%"], axis=1)
    return shown.to_string(float_format="{:#.3g}".format)


def describe_forecast(forecast: Forecast) -> str:
    parts = []
    for name, rows in forecast.quantiles.groupby("series", sort=False):
        shown = rows.set_index("date")[["q50", "q16", "q84", "q05", "q95"]].rename_axis(None)
        shown.columns = ["median", "16%", "84%", "5%", "95%"]
        # Enough decimals for three digits of the narrowest band.
        widths = (shown["84%"] - shown["16%"]).to_numpy()
        # A scenario's fixed dates have none, but for rounding.
        wide = widths > np.maximum(1e-9, 1e-12 * shown["median"].abs().to_numpy())
        narrowest = widths.min(where=wide, initial=1e3)
        decimals = max(2 - int(np.log10(narrowest) // 1), 0) if wide.any() else 3
        parts.append(f"{name}\n{shown.to_string(float_format=f'{{:,.{decimals}f}}'.format)}\n")
    return "\n".join(parts + [textwrap.fill(note, 96) for note in forecast.notes])
