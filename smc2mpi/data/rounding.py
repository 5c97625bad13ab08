"""When two versions of a series differ only by rounding.

The growth rates of a rebased index are the same but for their last digits.
"""

import numpy as np

from smc2mpi.arrays import Array

ROUNDING = 1e-9  # of a series' standard deviation


def same_but_for_rounding(ours: Array, theirs: Array) -> Array:
    """Tell for each cell of two arrays (rows, series) whether it is the same, or empty in both."""
    tolerances = np.zeros(ours.shape[1])
    for k, column in enumerate(ours.T):
        observed = column[~np.isnan(column)]
        if len(observed) > 0:
            tolerances[k] = ROUNDING * observed.std()

    both_empty = np.isnan(ours) & np.isnan(theirs)
    return np.asarray(both_empty | (np.abs(ours - theirs) <= tolerances))
