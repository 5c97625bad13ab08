"""Responses to an exogenous regressor, also called dynamic multipliers.

The regressor is one model unit higher at one date, and as it was at all others. With B_l its
coefficients at lag l, and Ψ_h the VAR's response to its own errors, the response at horizon h is

    Σ_l Ψ_{h − l} B_l    over its lags l ≤ h.

No identification is needed, since the regressor is taken as given.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from smc2mpi.analysis import dynamics
from smc2mpi.analysis.arguments import Choice, chosen
from smc2mpi.analysis.draws import Draws
from smc2mpi.arrays import Array
from smc2mpi.data.exogenous import Regressor
from smc2mpi.data.table import Table
from smc2mpi.errors import InputError
from smc2mpi.model.exogenous.uninformed import listed_columns, uninformed_columns
from smc2mpi.reliability import warn


def chosen_regressors(choice: Choice, table: Table) -> list[Regressor]:
    """Return the regressors that `choice` names, each once."""
    known = table.exogenous.regressor_names
    if not known:
        raise InputError("exogenous: this model has no exogenous regressors.")
    names = dict.fromkeys(chosen("exogenous", choice, known))
    return [table.exogenous.regressors[known.index(name)] for name in names]


def multipliers_by_group(
    draws: Draws, table: Table, regressors: list[Regressor], steps: int
) -> Iterator[tuple[slice, Array]]:
    """Yield groups of m series, each with its responses (S, steps, m, n) to n `regressors`."""
    K = len(table.names)
    coefficients = draws.particles["Pi"][:, :, int(draws.has_intercept) :]
    most_lags = max(len(regressor.lags) for regressor in regressors)

    for group in dynamics.groups(K, draws.size * steps * (len(regressors) + most_lags)):
        series = np.arange(K)[group]
        responses = np.zeros((draws.size, steps, len(series), len(regressors)))
        for position, regressor in enumerate(regressors):
            B = coefficients[:, :, table.exogenous.columns_of(regressor)]
            with np.errstate(over="ignore", invalid="ignore"):
                by_lag = dynamics.responses(draws.slopes, B, series, steps)
                responses[..., position] = _sum_of_delayed(by_lag, regressor.lags)
        yield group, responses


def _sum_of_delayed(by_lag: Array, lags: tuple[int, ...]) -> Array:
    """Delay each of the responses (S, steps, m, lags) by its lag, and sum them: (S, steps, m)."""
    steps = by_lag.shape[1]
    total = np.zeros(by_lag.shape[:-1])
    for position, lag in enumerate(lags):
        if lag < steps:
            total[:, lag:] += by_lag[:, : steps - lag, :, position]
    return total


def describe_multipliers(draws: Draws, table: Table, regressors: list[Regressor]) -> dict[str, Any]:
    """Return the `notes` and `warnings` that go with the responses, and issue the warnings."""
    notes = [
        f"'{regressor.name}' is higher by 1 at horizon 0 only, in model units: transformation "
        f"{regressor.transform}, scale {regressor.scale:g}."
        for regressor in regressors
    ]

    is_chosen = np.zeros(len(table.exogenous.names), bool)
    for regressor in regressors:
        is_chosen[table.exogenous.columns_of(regressor)] = True
    sample = range(draws.lags, len(table.values))
    is_from_prior = is_chosen & uninformed_columns(table, sample, draws.has_intercept)

    found = []
    if is_from_prior.any():
        found.append(
            f"The data do not show the effect of {listed_columns(table, is_from_prior)}, so the "
            "responses come from the prior."
        )
    warn(*found)
    return {"notes": notes, "warnings": found}
