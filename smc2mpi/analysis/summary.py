"""The texts that close `run`, `fit` and `update`, and that `check` and `forecast` print."""

import textwrap

import numpy as np
import pandas as pd

from smc2mpi.analysis.diagnostics import diagnostics_table, find_warnings
from smc2mpi.analysis.forecasts import Forecast
from smc2mpi.analysis.marginals import missing_table, parameter_tables
from smc2mpi.record.problem import Problem
from smc2mpi.record.stored import Stored, StoredRun

_MOST_CELLS = 12


def describe_model(problem: Problem) -> str:
    job, table = problem.job, problem.table
    dates = len(table.values) - job.model.lags
    return (
        f"VAR({job.model.lags}) with {problem.model.words}: {len(table.names)} series, "
        f"{problem.date(0)} to {problem.date(dates - 1)} ({dates:,} dates)"
    )


def warning_lines(warnings: list[str]) -> list[str]:
    return [textwrap.fill(f"Warning: {text}", 96, subsequent_indent="  ") for text in warnings]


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
    parts += [f"{title}:\n{_bands(table)}" for title, table in parameter_tables(results).items()]
    if len(missing := missing_table(results)):
        shown = missing.tail(_MOST_CELLS)
        part = f", the last {len(shown)} of {len(missing):,}" if len(shown) < len(missing) else ""
        parts.append(
            f"Empty cells{part}:\n"
            + _bands(shown.set_axis(list(shown["date"] + " " + shown["series"])))
        )
    parts.append(f"Explosive draws: {results.explosive_share:.1%}. Results are in {results.path}.")
    return "\n\n".join(parts + warning_lines(find_warnings(results)))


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
        narrowest = widths.min(where=widths > 1e-9, initial=1e3)  # A scenario's dates have none.
        decimals = max(2 - int(np.log10(narrowest) // 1), 0) if (widths > 1e-9).any() else 3
        parts.append(f"{name}\n{shown.to_string(float_format=f'{{:,.{decimals}f}}'.format)}\n")
    return "\n".join(parts + [textwrap.fill(note, 96) for note in forecast.notes])
