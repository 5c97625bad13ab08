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

FORMAT_VERSION = 2

STAMP = {"format_version": FORMAT_VERSION, "package_version": __version__}


def check_version(version: int, path: Path) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, from a newer smc2mpi. This one ({__version__}) "
            f"reads up to version {FORMAT_VERSION}: upgrade it. The file is untouched."
        )


def upgraded(tree: dict[str, Any]) -> dict[str, Any]:
    """The tree of a checkpoint or of results, in place, as this release would have stored it."""
    if tree["format_version"] < 2:  # It had no resolution, and no narrowed start.
        lags, constants = json.loads(tree["job"])["model"]["lags"], tree["calibration"]
        constants["resolution"] = np.zeros_like(constants["scales"])
        constants["initial_means"] = tree["data"]["values"][:lags].mean(axis=0)
        tree["startup_steps"] = 0
        for name in tree.get("resume", {}).keys() & {"last_move", "closing"}:
            tree["resume"][name]["narrowing"] = 0.0
    return tree
