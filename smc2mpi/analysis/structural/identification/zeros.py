"""The importance weights of zero restrictions (Arias, Rubio-Ramírez and Waggoner, 2018).

Their posterior is that of the structural form G y_t = C z_t + e_t, restricted to the surface on
which the zeros β(G, C) hold and taken with respect to that surface's volume. The paper finds the
volume elements by numerical derivatives. By the coarea formula their ratio is, but for a constant,

    √det(Dβ Dβ') / Π_j √det(M_j M_j')

where M_j holds shock j's zero rows, projected off the shocks drawn before it. The denominator falls
out of drawing the rotation, and this module has the numerator.

That volume adds up lengths in the units of different series, so the weights depend on those units.
They also grow with the size of the impacts, and so favour draws with high volatility. That is why
they are used only on request.
"""

from collections.abc import Sequence

import numpy as np

from smc2mpi.analysis.structural.identification.constraints import Constraints, Effects
from smc2mpi.arrays import Array


def log_volume(
    shocks: Sequence[Constraints], effects: Effects, draw_numbers: Array, Q: Array
) -> Array:
    """Return log √det(Dβ Dβ') (n,), where the columns of Q (n, K, shocks) belong to `shocks`.

    A zero is an element Θ[i, j] of G⁻¹, or in the long run of (G − C_1 − ... − C_p)⁻¹. Its gradient
    in each matrix that it involves is ± Θ[i, :]' Θ[:, j]', whose inner products no rotation of the
    other shocks changes.
    """
    rows_by_zero = []  # Θ[i, :], but for a rotation
    columns_by_zero = []  # Θ[:, j]
    in_long_run = []
    for j, shock in enumerate(shocks):
        for zero in shock.zeros:
            unrotated = effects.restricted_by(zero)[draw_numbers]
            rows_by_zero.append(unrotated[:, zero.series])
            columns_by_zero.append((unrotated @ Q[:, :, j, None])[..., 0])
            in_long_run.append(zero.in_long_run)
    rows = np.stack(rows_by_zero, axis=1)
    columns = np.stack(columns_by_zero, axis=1)

    # Any two zeros both involve G, and two in the long run share the p matrices C as well.
    p = effects.slopes.shape[2] // len(effects.series)
    both_in_long_run = np.outer(in_long_run, in_long_run)
    shared_matrices = np.where(both_in_long_run, 1 + p, 1)

    # The inner product of two outer products is that of their rows times that of their columns.
    gram = (rows @ rows.mT) * (columns @ columns.mT) * shared_matrices
    return np.linalg.slogdet(gram).logabsdet / 2
