"""Whether the numbers of a run or fit can be trusted, in figures and in plain words.

The warnings that only a run can have, which are about its evidence, are in `run_warnings.py`.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from smc2mpi.analysis.summary.run_warnings import run_warnings
from smc2mpi.model.held import COLLAPSED, collapse_in_words, log_usual_variances
from smc2mpi.record.stored import Stored, StoredRun

# A block of a fit has mixed poorly if any of its elements is beyond one of these limits.
_LARGEST_RHAT_OF_A_FIT = 1.05
_SMALLEST_ESS_OF_A_FIT = 100
# A run's chains are short by design, and only need to forget where they started.
_LARGEST_RHAT_OF_A_MOVE = 1.2
# Beyond this, the chains of a full A are taken to sit in different modes.
_RHAT_OF_SEPARATE_MODES = 2.0

_LARGEST_EXPLOSIVE_SHARE = 0.5

# A volatility has collapsed if this quantile of so many draws is below `COLLAPSED` at some date.
_COLLAPSE_QUANTILE = 0.25
_COLLAPSE_DRAWS = 20


def diagnostics_table(results: Stored) -> pd.DataFrame:
    """Tabulate the ESS and R-hat of each block of unknowns, over the elements that have them.

    Elements that the model fixes have none, and a block without any is left out.
    """
    rows = {}
    for unknown in results.problem.model.unknowns:
        ess = results.diagnostics.get(f"ess_{unknown.name}", np.empty(0))
        rhat = results.diagnostics.get(f"rhat_{unknown.name}", np.empty(0))
        free = ~np.isnan(ess)
        if free.any():
            rows[unknown.name] = [free.sum(), ess[free].mean(), ess[free].min(), rhat[free].max()]

    columns = ["elements", "ess_mean", "ess_min", "rhat_max"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("block")


def find_warnings(results: Stored) -> list[str]:
    """Return every warning about a run or fit: on its data and job, then on its sampler."""
    warnings = results.problem.warnings()
    if isinstance(results, StoredRun):
        warnings += run_warnings(results)

    # More draws would not mend a collapsed volatility, so its warning replaces that advice.
    collapses = list(_collapsed_volatility_warnings(results))
    if collapses:
        warnings += collapses
    else:
        warnings += _mixing_warnings(results)

    if results.job.kernel.paths == "mixture":
        warnings.append("The mixture sampler of the volatilities approximates the posterior.")
    if results.explosive_share > _LARGEST_EXPLOSIVE_SHARE:
        warnings.append(
            f"{results.explosive_share:.0%} of the draws are explosive VARs, so forecasts and "
            "responses at long horizons fan out. Consider differencing the trending series."
        )
    return warnings


def _mixing_warnings(results: Stored) -> Iterator[str]:
    """Yield a warning on the blocks that have mixed poorly, or one on the modes of a full A."""
    table = diagnostics_table(results)
    if isinstance(results, StoredRun):
        poor = table[table["rhat_max"] > _LARGEST_RHAT_OF_A_MOVE]
        chains = "The chains of the last move"
        advice = "Run again in a new folder with a larger smc.chain_length."
    else:
        chains_disagree = table["rhat_max"] > _LARGEST_RHAT_OF_A_FIT
        too_few_draws = table["ess_min"] < _SMALLEST_ESS_OF_A_FIT
        poor = table[chains_disagree | too_few_draws]
        chains = "The chains"
        advice = "Raise mcmc.draws, and the same command carries them on."

    has_full_A = not results.problem.model.impact.ordered
    rhat_of_A = poor["rhat_max"].get("A", 0)
    if has_full_A and rhat_of_A > _RHAT_OF_SEPARATE_MODES:
        yield (
            f"{chains} seem to sit in different modes of the full A (R-hat "
            f"{rhat_of_A:.1f}), which longer ones may not join. Trust only what "
            'several seeds agree on, or set model.impact = "triangular".'
        )
        return

    if not poor.empty:
        yield (
            f"{chains} have not mixed well in {', '.join(poor.index)}. At worst, an element has "
            f"R-hat {poor['rhat_max'].max():.2f} and is worth {poor['ess_min'].min():,.0f} "
            f"independent draws, so its posterior is unreliable. {advice}"
        )


def _collapsed_volatility_warnings(results: Stored) -> Iterator[str]:
    """Yield a warning for each series whose shocks become tiny beside its usual changes."""
    particles = results.problem.model.with_common_labels(results.particles(_COLLAPSE_DRAWS))
    low_paths = np.quantile(particles["log_lambda"], _COLLAPSE_QUANTILE, axis=0)  # (K, T)
    relative_paths = low_paths - log_usual_variances(results.table)[:, None]

    for name, path in zip(results.table.names, relative_paths, strict=True):
        if path.min() < COLLAPSED:
            yield collapse_in_words(name, results.problem.date(path.argmin()))
