"""Short hashes that tell whether two tables hold the same data.

They are stored in results and name checkpoints, so the way they are computed must not change.
"""

import json
from hashlib import sha256

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.data.table import Table

_LENGTH = 16  # hexadecimal digits


def digest(table: Table) -> str:
    """Return a hash that is equal for the same observations, in whatever order of series."""
    table = table.reordered(sorted(table.names))
    description = [table.names, table.transforms, table.scales, table.calendar.labels]
    description += sorted(table.aggregations.items())
    return _hash(json.dumps(description), table.values)


def whole_digest(table: Table) -> str:
    """Return a hash like `digest` that also covers the exogenous regressors."""
    exogenous = table.exogenous
    if not exogenous.names:
        return digest(table)
    # One row past the stored ones shows how the regressors go on.
    return _hash(digest(table), exogenous.rows(0, len(exogenous.values) + 1))


def _hash(text: str, values: Array) -> str:
    # Equal numbers need equal bytes: adding 0 turns −0 into 0, and NaN has many bit patterns.
    canonical = np.nan_to_num(values + 0.0, nan=np.inf).astype("<f8")
    return sha256(text.encode() + canonical.tobytes()).hexdigest()[:_LENGTH]
