"""Which shock bears which series' name, when A is full.

Row j of A can stand in place i if it is divided by A[j, i] to keep the unit diagonal, with its
shock's variance divided by A[j, i]². The likelihood stays the same, so the posterior has a mode for
each of the K! labellings, and no small step joins them. Given everything else a labelling's
probability is a product over rows: the prior's density there, times the Jacobian |A[j, i]|^−K.
"""

import math
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.jit import helper, kernel
from smc2mpi.kernels.random import seed_stream, uniform


class Levels(NamedTuple):
    """The one number of each log λ whose prior is not indifferent to a shift. It is Gaussian."""

    values: Array  # (C, K)
    means: Array  # (K,)
    variances: Array  # (C, K)


@helper
def _fill_merits(A: Array, precision: Array, levels: Levels, c: int, merits: Array) -> None:
    """merits[j, i]: the log weight of row j in place i."""
    K = len(A)
    for j in range(K):
        for i in range(K):
            squares, log_pivot = 0.0, math.log(abs(A[j, i]))
            for m in range(K):
                squares += (m != i) * precision[i, m] * A[j, m] ** 2
            gap = levels.values[c, j] - 2 * log_pivot - levels.means[i]
            distance = squares / A[j, i] ** 2 + gap * gap / levels.variances[c, j]
            merits[j, i] = -K * log_pivot - distance / 2


@kernel
def draw_labels(A: Array, precision: Array, levels: Levels, numbers: Array, key: int) -> Array:
    """(C, K): the row that goes to each place, after Metropolis swaps of two and turns of three.

    Together they are reversible, so the result can serve as a proposal.
    """
    chains, K, _ = A.shape
    out, merits, stream = np.empty((chains, K), np.int64), np.empty((K, K)), np.empty(1, np.uint64)
    for c in range(chains):
        seed_stream(stream, key, numbers[c])
        _fill_merits(A[c], precision[c], levels, c, merits)
        rows = out[c]
        for i in range(K):
            rows[i] = i
        for _ in range(2 * K * K):
            i, j, m = int(uniform(stream) * K), int(uniform(stream) * K), int(uniform(stream) * K)
            if i == j:
                continue
            gain = merits[rows[j], i] - merits[rows[i], i] - merits[rows[j], j]
            turning = m != i and m != j and uniform(stream) < 0.5
            if turning:
                gain += merits[rows[m], j] + merits[rows[i], m] - merits[rows[m], m]
            else:
                gain += merits[rows[i], j]
            if gain > -40 and math.log(uniform(stream)) < gain:
                rows[i], rows[j] = rows[j], rows[i]
                if turning:
                    rows[j], rows[m] = rows[m], rows[j]
    return out
