"""The texts that close `run`, `fit` and `update`, and that `check` and `forecast` print."""

import textwrap
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from smc2mpi.analysis import bands
from smc2mpi.runner import resources
from smc2mpi.runner.problem import Problem
from smc2mpi.storage.results import read_draws

if TYPE_CHECKING:
    from smc2mpi.analysis.forecasts import Forecast
    from smc2mpi.analysis.results import Results

_MOST_CELLS = 12


def describe_model(problem: Problem) -> str:
    job, table = problem.job, problem.table
    dates = len(table.values) - job.model.lags
    variance = (
        "stochastic volatility" if job.model.volatility == "stochastic" else "constant variance"
    )
    return (
        f"VAR({job.model.lags}) with {variance}: {len(table.names)} series, "
        f"{problem.date(0)} to {problem.date(dates - 1)} ({dates:,} dates)"
    )


def warning_lines(warnings: list[str]) -> list[str]:
    return [textwrap.fill(f"Warning: {text}", 96, subsequent_indent="  ") for text in warnings]


def summarise(results: "Results") -> str:
    problem, stored = results._problem, results._stored
    parts = [describe_model(problem) + "\n" + _describe_sampler(problem)]
    if results.kind == "run":
        evidence = results.evidence
        last = evidence.iloc[-1]
        parts.append(
            f"Log evidence, {evidence.index[0]} to {evidence.index[-1]}: "
            f"{last['log_evidence']:.2f} ± {last['std_error']:.2f}\n"
            f"Moves: {evidence['moves'].sum():,}. Final ESS: {last['ess']:,.0f}"
        )
    elif len(results.diagnostics):
        formats = {
            "ess_mean": "{:,.0f}".format,
            "ess_min": "{:,.0f}".format,
            "rhat_max": "{:.3f}".format,
        }
        parts.append(results.diagnostics.rename_axis(None).to_string(formatters=formats))
    if problem.job.model.volatility == "stochastic":
        quantiles = bands.quantiles(read_draws(stored.file, "Phi", stored.rows(1000)))
        Phi = pd.DataFrame(quantiles, list(problem.table.names), list(bands.COLUMNS))
        parts.append("Volatility of volatility, Phi:\n" + _bands(Phi))
    if len(missing := results.missing):
        shown = missing.tail(_MOST_CELLS)
        part = f", the last {len(shown)} of {len(missing):,}" if len(shown) < len(missing) else ""
        parts.append(
            f"Empty cells{part}:\n"
            + _bands(shown.set_axis(list(shown["date"] + " " + shown["series"])))
        )
    parts.append(f"Explosive draws: {results.explosive_share:.1%}. Results are in {results.path}.")
    return "\n\n".join(parts + warning_lines(results.warnings))


def _bands(table: pd.DataFrame) -> str:
    shown = table[["q50", "q05", "q95"]].set_axis(["median", "5%", "95%"], axis=1)
    return shown.to_string(float_format="{:#.3g}".format)


def _describe_sampler(problem: Problem) -> str:
    job = problem.job
    if problem.kind == "fit":
        thinned = f", one in {job.mcmc.thin} kept" if job.mcmc.thin > 1 else ""
        return (
            f"Particle Gibbs: {job.mcmc.chains} × {job.mcmc.draws:,} draws after "
            f"{job.mcmc.burn_in:,} of burn-in{thinned}"
        )
    start = (
        f"trained to {problem.date(problem.training_dates - 1)}"
        if problem.training_dates
        else "from the prior"
    )
    sizes = f"{job.smc.chains} chains × {job.smc.chain_length:,} particles"
    if job.model.volatility == "constant":
        return f"IBIS: {sizes}, {start}"
    return f"SMC²: {sizes}, filters of {job.smc.inner_particles:,}, {start}"


def describe_problem(problem: Problem) -> str:
    job, table, prior = problem.job, problem.table, problem.target().prior
    columns = {
        "transform": table.transforms,
        "scale": table.scales,
        "mean": np.nanmean(table.values, axis=0),
        "sd": np.nanstd(table.values, axis=0),
        "empty": np.isnan(table.values).sum(axis=0),
        "prior scale": problem.calibration.scales,
        "persistence": problem.calibration.persistence,
    }
    settings, words = job.prior, resources.size_in_words
    chains = resources.chain_count(problem)
    memory = ", ".join(
        f"{words(resources.memory_per_rank(problem, ranks))} on {ranks}"
        for ranks in sorted({1, min(2, chains), chains})
    )
    parts = [
        f"{describe_model(problem)}, after initial rows from {table.calendar.label(0)}\n"
        + _describe_sampler(problem),
        pd.DataFrame(columns, list(table.names)).to_string(float_format="{:.4g}".format),
        f"Priors: Minnesota with rho = ({settings.rho1:g}, {settings.rho2:g}, {settings.rho3:g}); "
        f"intercepts N(0, {settings.intercept_variance:g}); A N(0, {settings.a_variance:g});\n  "
        + (
            ""
            if prior.constant_variance
            else f"Phi IG({prior.paths.phi_shape:g}, {settings.phi_scale:g}); initial "
        )
        + f"log variances N(0, {settings.initial_variance:g})",
        f"Memory per rank, by number of ranks: about {memory}\n"
        f"Draws on disk: {words(resources.results_size(problem))}",
    ]
    warnings = problem.warnings()
    if refusal := resources.memory_refusal(problem, 1, 1):
        warnings.append(str(refusal))
    return "\n\n".join(parts + warning_lines(warnings))


def describe_forecast(forecast: "Forecast") -> str:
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
