"""`skyline.log_integral` for LANES matrices of one shape at once."""

from typing import NamedTuple

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper
from smc2mpi.kernels.base.simd import Vector, doubles, fma, load, store
from smc2mpi.kernels.base.vector_math import log64, maximum
from smc2mpi.kernels.observation.skyline import PIVOTS_PER_LOG, Skyline


class LaneSystems(NamedTuple):
    """A matrix and a right-hand side in each lane."""

    elements: Array  # (elements, LANES): laid out as those of a `Skyline`
    vector: Array  # (rows, LANES)


@helper
def fill_lanes(matrix: Skyline, vector: Array, out: LaneSystems) -> None:
    """Give every lane the same system."""
    for i, element in enumerate(matrix.elements):
        store(out.elements, i, doubles(element))
    for row, element in enumerate(vector):
        store(out.vector, row, doubles(element))


@helper
def copy_lanes(source: LaneSystems, out: LaneSystems) -> None:
    """Copy the systems of all lanes."""
    for i in range(len(source.elements)):
        store(out.elements, i, load(source.elements, i))
    for row in range(len(source.vector)):
        store(out.vector, row, load(source.vector, row))


@helper
def leave_out(shape: Skyline, row: int, systems: LaneSystems) -> None:
    """Make a row that no later row refers to one of the identity matrix, which adds nothing."""
    for column in range(shape.firsts[row], row):
        store(systems.elements, shape.offsets[row] + column, doubles(0.0))
    store(systems.elements, shape.offsets[row] + row, doubles(1.0))
    store(systems.vector, row, doubles(0.0))


@helper
def log_integrals(shape: Skyline, systems: LaneSystems) -> Vector:
    """Factor each lane's matrix in place, as `skyline.factor` does, and return its log integral."""
    elements = systems.elements
    twice_the_log = doubles(0.0)
    inverse_pivots = doubles(1.0)
    for i in range(len(shape.firsts)):
        first = shape.firsts[i]
        row = shape.offsets[i]
        for j in range(first + 1, i):
            taken = doubles(0.0)
            for k in range(max(first, shape.firsts[j]), j):
                taken = fma(load(elements, row + k), load(elements, shape.offsets[j] + k), taken)
            store(elements, row + j, load(elements, row + j) - taken)

        pivot = load(elements, row + i)
        solved = load(systems.vector, i)
        for j in range(first, i):
            multiplier = load(elements, row + j) * load(elements, shape.offsets[j] + j)
            pivot -= multiplier * load(elements, row + j)
            solved -= multiplier * load(systems.vector, j)
            store(elements, row + j, multiplier)
        inverse_pivot = 1.0 / pivot
        store(elements, row + i, inverse_pivot)
        store(systems.vector, i, solved)

        twice_the_log = fma(solved * solved, inverse_pivot, twice_the_log)
        inverse_pivots *= maximum(inverse_pivot, 0.0 - inverse_pivot)
        if i % PIVOTS_PER_LOG == PIVOTS_PER_LOG - 1:
            twice_the_log += log64(inverse_pivots)
            inverse_pivots = doubles(1.0)
    return (twice_the_log + log64(inverse_pivots)) * 0.5
