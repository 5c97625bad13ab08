"""The format version that every stored file carries.

Every release must open what earlier ones stored. To change a layout, raise FORMAT_VERSION, extend
`upgraded`, and keep the old files under tests/ passing.
"""

import json
from pathlib import Path
from typing import Any

import numpy as np

from smc2mpi.errors import InputError
from smc2mpi.version import __version__

FORMAT_VERSION = 3

# It is added to the top of every stored tree, and to status.json.
STAMP = {"format_version": FORMAT_VERSION, "package_version": __version__}


def check_version(version: int, path: Path) -> None:
    """Raise an `InputError` if the file at `path` has a format too new for this release."""
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, from a newer smc2mpi. This one ({__version__}) "
            f"reads up to version {FORMAT_VERSION}: upgrade it. The file is untouched."
        )


def upgraded(tree: dict[str, Any]) -> dict[str, Any]:
    """Return the tree of a checkpoint or of results, changed in place to this release's layout."""
    if tree["format_version"] < 2:
        _upgrade_from_format_1(tree)
    if tree["format_version"] < 3:
        _upgrade_regressors_from_format_2(tree)
        _upgrade_ragged_edge_from_format_2(tree)
    if tree["format_version"] < 3 and "forecasts" in tree:
        _upgrade_history_from_format_2(tree)
    return tree


def _upgrade_ragged_edge_from_format_2(tree: dict[str, Any]) -> None:
    """Record where an update goes on: after the last observed cell, or before a ragged last date.

    The second was the rule under a full A.
    """
    model = json.loads(tree["job"])["model"]
    is_observed = ~np.isnan(tree["data"]["values"][model["lags"] :])
    if model.get("impact") == "full" and not is_observed[-1].all():
        tree["settled_steps"] = is_observed[:-1].size
    else:
        tree["settled_steps"] = int(np.flatnonzero(is_observed).max(initial=-1)) + 1


def _upgrade_history_from_format_2(tree: dict[str, Any]) -> None:
    """Mark as unknown a run's earlier vintages, and the effective draws of its log scores."""
    tree["earlier_values"] = {}

    forecasts = tree["forecasts"]
    unknown = np.full((*forecasts["scores"].shape[:-1], 1), np.nan)
    forecasts["scores"] = np.concatenate([forecasts["scores"], unknown], axis=-1)
    forecasts["score"] = [*forecasts["score"], "effective_draws"]


def _upgrade_from_format_1(tree: dict[str, Any]) -> None:
    """Add what format 1 lacks, with values that leave its model as it was."""
    # No series has a resolution.
    calibration = tree["calibration"]
    calibration["resolution"] = np.zeros_like(calibration["scales"])

    lags = json.loads(tree["job"])["model"]["lags"]
    initial_rows = tree["data"]["values"][:lags]
    calibration["initial_means"] = initial_rows.mean(axis=0)

    # No run starts under a narrowed prior.
    tree["startup_steps"] = 0
    resume = tree.get("resume", {})
    for name in ("last_move", "closing"):
        if name in resume:
            resume[name]["narrowing"] = 0.0


def _upgrade_regressors_from_format_2(tree: dict[str, Any]) -> None:
    """Describe the exogenous regressors, which have no lags, no levels and no scales."""
    tree["calibration"]["exogenous_scales"] = np.empty(0)
    if "exogenous" not in tree["data"]:
        return

    data = json.loads(tree["job"])["data"]
    regressors = {}
    for position, entry in enumerate(data["exogenous"]):
        is_dummy = any(entry[key] is not None for key in ("dates", "start", "end"))
        transform = entry["transform"] or data["transform"]
        regressors[str(position)] = {
            "name": entry["name"],
            "lags": np.array([0]),
            "transform": "none" if is_dummy else transform,
            "scale": entry["scale"],
            "levels": np.empty(0),
            "first_level_row": 0,
        }
    tree["data"]["exogenous"]["regressors"] = regressors
