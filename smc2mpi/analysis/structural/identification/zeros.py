"""The importance weights of zero restrictions (Arias, Rubio-Ramírez and Waggoner, 2018).

Their posterior is that of the structural form G y_t = C z_t + e_t, restricted to the surface on
which the zeros β(G, C) hold and taken with respect to that surface's volume. The paper finds the
volume elements by numerical derivatives. By the coarea formula their ratio is, but for a constant,

    √det(Dβ Dβ') / Π_j √det(M_j M_j')

where M_j holds shock j's zero rows, projected off the shocks drawn before it. The denominator falls
out of drawing the rotation, and this module has the numerator.
"""

from collections.abc import Sequence

import numpy as np

from smc2mpi.analysis.structural.identification.constraints import Constraints, Effects
from smc2mpi.arrays import Array


def log_volume(shocks: Sequence[Constraints], effects: Effects, draws: Array, Q: Array) -> Array:
    """(n,) log √det(Dβ Dβ'), where the columns of Q (n, K, shocks) belong to `shocks`.

    A zero is an element Θ[i, j] of G⁻¹, or in the long run of (G − C_1 − ... − C_p)⁻¹. Its gradient
    in each matrix that it involves is ± Θ[i, :]' Θ[:, j]', whose inner products no rotation of the
    other shocks changes.
    """
    rows, columns, far = [], [], []
    for j, shock in enumerate(shocks):
        for in_long_run, k in shock.zeros:
            matrix = (effects.long_run if in_long_run else effects.on_impact)[draws]
            rows.append(matrix[:, k])
            columns.append((matrix @ Q[:, :, j, None])[..., 0])
            far.append(in_long_run)
    left, right = np.stack(rows, axis=1), np.stack(columns, axis=1)
    lags = effects.slopes.shape[2] // len(effects.series)
    shared = 1 + lags * np.outer(far, far)
    return np.linalg.slogdet((left @ left.mT) * (right @ right.mT) * shared)[1] / 2
