"""Whether the numbers of a run or fit can be trusted, in figures and in plain words."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from smc2mpi.model.held import COLLAPSED, collapse_in_words, log_usual_variances
from smc2mpi.record.stored import Stored, StoredRun
from smc2mpi.record.tables import ALL_SERIES

_LARGEST_RHAT, _LARGEST_RHAT_OF_A_MOVE = 1.05, 1.2
_SEPARATE_MODES = 2.0  # an R-hat
_SMALLEST_ESS = 100
_CHAIN_LENGTH_IN_TIMES = 20  # autocorrelation times; with fewer, the error bars come out too small
_LARGEST_ERROR = 1.0
_MANY_STAGES = 5
_SOME_DRAWS = 20
_NAMED = 5  # cells in one warning


def diagnostics_table(results: Stored) -> pd.DataFrame:
    rows, figures = {}, results.figures
    for name, *_ in results.problem.model.unknowns:
        ess, rhat = (figures.get(f"{figure}_{name}", np.empty(0)) for figure in ("ess", "rhat"))
        if (free := ~np.isnan(ess)).any():
            rows[name] = free.sum(), ess[free].mean(), ess[free].min(), rhat[free].max()
    columns = ["elements", "ess_mean", "ess_min", "rhat_max"]
    return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("block")


def find_warnings(results: Stored) -> list[str]:
    found = results.problem.warnings()
    if isinstance(results, StoredRun):
        found += [*_collapses(results), *_outliers(results), *_noise(results)]
    found += list(_vanishing(results)) or _mixing(results)
    if results.job.kernel.paths == "mixture":
        found.append("The mixture sampler of the volatilities approximates the posterior.")
    if results.explosive_share > 0.5:
        found.append(
            f"{results.explosive_share:.0%} of the draws are explosive VARs, so forecasts and "
            "responses at long horizons fan out. Consider differencing the trending series."
        )
    return found


def _mixing(results: Stored) -> Iterator[str]:
    table = diagnostics_table(results)
    if not isinstance(results, StoredRun):
        poor = table[(table["rhat_max"] > _LARGEST_RHAT) | (table["ess_min"] < _SMALLEST_ESS)]
        chains, mend = "The chains", "Raise mcmc.draws, and the same command carries them on."
    else:  # A run's chains are short by design, and only need to forget where they started.
        poor = table[table["rhat_max"] > _LARGEST_RHAT_OF_A_MOVE]
        chains, mend = (
            "The chains of the last move",
            "Run again in a new folder with a larger smc.chain_length.",
        )
    if not results.problem.model.impact.ordered and poor["rhat_max"].get("A", 0) > _SEPARATE_MODES:
        yield (
            f"{chains} seem to sit in different modes of the full A (R-hat "
            f"{poor.at['A', 'rhat_max']:.1f}), which longer ones may not join. Trust only what "
            'several seeds agree on, or set model.impact = "triangular".'
        )
        return
    for block, row in poor.iterrows():
        yield (
            f"{chains} have not mixed well in {block}: the worst element has R-hat "
            f"{row['rhat_max']:.2f} and is worth {row['ess_min']:,.0f} independent draws, so its "
            f"posterior is unreliable. {mend}"
        )


def _vanishing(results: Stored) -> Iterator[str]:
    """More draws would not mend a collapsed volatility, so this comes in place of that advice."""
    paths = results.problem.model.labelled(results.particles(_SOME_DRAWS))["log_lambda"]
    depths = np.quantile(paths, 0.25, axis=0) - log_usual_variances(results.table)[:, None]
    for name, depth in zip(results.table.names, depths, strict=True):
        if depth.min() < COLLAPSED:
            yield collapse_in_words(name, results.problem.date(depth.argmin()))


def _cell(date: str, name: str) -> str:
    return date if name == ALL_SERIES else f"'{name}' at {date}"


def _listed(cells: list[str]) -> str:
    more = f" and {len(cells) - _NAMED} more" if len(cells) > _NAMED else ""
    return ", ".join(cells[:_NAMED]) + more


def _collapses(results: StoredRun) -> Iterator[str]:
    settings, trace = results.job.smc, results.trace
    count = settings.chains * settings.chain_length
    collapsed = trace[trace["ess"] < settings.ess_collapse * count].sort_values("ess")
    if settings.algorithm == "paper" and len(collapsed):
        cells = [
            f"{_cell(row.date, row.series)} (ESS {row.ess:,.0f})" for row in collapsed.itertuples()
        ]
        yield (
            f"The {count:,} particles collapsed on {_listed(cells)}. From there on the evidence "
            'may be too low by far more than its std_error. Use smc.algorithm = "tempered".'
        )


def _outliers(results: StoredRun) -> Iterator[str]:
    trace, problem = results.trace, results.problem
    if not problem.training_dates:  # Under a wide prior the first dates are all surprises.
        early = 2 * len(problem.table.names) * (problem.job.model.lags + 1)
        early = max(early, -(-problem.startup_steps // len(problem.table.names)))
        trace = trace[~trace["date"].isin(trace["date"].unique()[:early])]
    stages = trace.groupby(["date", "series"]).size().sort_values(ascending=False, kind="stable")
    cells = [
        f"{_cell(date, name)} ({n} stages)"
        for (date, name), n in stages.items()
        if n >= _MANY_STAGES
    ]
    if cells:
        yield (
            f"Far outside the model's predictions: {_listed(cells)}. Tempering kept the evidence "
            "valid, but such values weigh heavily on it. Check that they are not typos."
        )


def _noise(results: StoredRun) -> Iterator[str]:
    trace, length = results.trace, results.job.smc.chain_length
    ends = trace[trace["moved"] | (trace.index == len(trace) - 1)]
    # The stretches between moves count by what each adds to the variance.
    shares = np.diff(ends["variance"], prepend=0.0).clip(1e-300)
    time = np.average(ends["autocorrelation_time"], weights=shares)
    if time * _CHAIN_LENGTH_IN_TIMES > length:
        yield (
            f"smc.chain_length = {length} is too short: the weights stay correlated for {time:.0f} "
            "sweeps or more, so std_error is too small and the evidence may be too low. Raise "
            f"it to {100 * np.ceil(time * _CHAIN_LENGTH_IN_TIMES / 50):.0f} or more, in a new "
            "folder."
        )
    elif (error := results.evidence["std_error"].iloc[-1]) > _LARGEST_ERROR:
        yield (
            f"The log evidence has a standard error of {error:.1f}, and is biased down by "
            "half its square or more. Four times smc.chains would halve that error."
        )
