"""The log integral of `skyline.factor`, for LANES Gaussians of one shape and the same ties."""

from typing import NamedTuple

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper, inline
from smc2mpi.kernels.base.simd import Vector, doubles, fma, load, store
from smc2mpi.kernels.base.vector_math import log64
from smc2mpi.kernels.observation.skyline import FREE, PIVOTS_PER_LOG, Skyline


class LaneSystems(NamedTuple):
    """A precision Q and a linear term b in each lane."""

    elements: Array  # (elements, LANES): laid out as those of a `Skyline`
    vector: Array  # (rows, LANES)


@helper
def fill_lanes(gaussian: Skyline, out: LaneSystems) -> None:
    """Give every lane the same Q and b."""
    for i, row in enumerate(gaussian.offsets):
        for element in range(row + gaussian.firsts[i], row + i + 1):
            store(out.elements, element, doubles(gaussian.elements[element]))
        store(out.vector, i, doubles(gaussian.vector[i]))


@helper
def copy_lanes(shape: Skyline, source: LaneSystems, out: LaneSystems) -> None:
    """Copy the systems of all lanes."""
    for i, row in enumerate(shape.offsets):
        for element in range(row + shape.firsts[i], row + i + 1):
            store(out.elements, element, load(source.elements, element))
        store(out.vector, i, load(source.vector, i))


@helper
def log_integrals(shape: Skyline, combinations: int, systems: LaneSystems) -> Vector:
    """Return each lane's log integral, given only the first so many `combinations`.

    It overwrites the `systems`.
    """
    twice_the_log = doubles(0.0)
    variances = doubles(1.0)
    for i in range(len(shape.firsts) - 1, -1, -1):
        if shape.ties[i] == FREE or shape.ties[i] >= combinations:
            variance = 1.0 / load(systems.elements, shape.offsets[i] + i)
            twice_the_log += _integrate_out(shape, i, variance, systems)
            variances *= variance
        else:
            twice_the_log += _substitute(shape, i, systems)
        if i % PIVOTS_PER_LOG == 0:
            twice_the_log += log64(variances)
            variances = doubles(1.0)
    return twice_the_log * 0.5


@inline
def _integrate_out(shape: Skyline, i: int, variance: Vector, systems: LaneSystems) -> Vector:
    """Do what `skyline._integrate_out` does to the earlier rows, and return the same."""
    elements = systems.elements
    first = shape.firsts[i]
    row = shape.offsets[i]
    linear_term = load(systems.vector, i)
    for j in range(first, i):
        slope = 0.0 - load(elements, row + j) * variance
        store(systems.vector, j, fma(slope, linear_term, load(systems.vector, j)))
        earlier_row = shape.offsets[j]
        for k in range(first, j + 1):
            updated = fma(load(elements, row + k), slope, load(elements, earlier_row + k))
            store(elements, earlier_row + k, updated)
    return linear_term * linear_term * variance


@inline
def _substitute(shape: Skyline, i: int, systems: LaneSystems) -> Vector:
    """Do what `skyline._substitute` does to the earlier rows, and return the same."""
    elements = systems.elements
    first = shape.firsts[i]
    row = shape.offsets[i]
    half_precision = load(elements, row + i) * 0.5
    c = shape.tied_intercepts[i]
    linear_term = load(systems.vector, i) - half_precision * c
    for j in range(first, i):
        v_j = shape.tied_slopes[row + j]
        u_j = fma(half_precision, v_j, load(elements, row + j))
        store(elements, row + j, u_j)
        store(systems.vector, j, load(systems.vector, j) + linear_term * v_j - u_j * c)
        earlier_row = shape.offsets[j]
        for k in range(first, j + 1):
            updated = fma(u_j, shape.tied_slopes[row + k], load(elements, earlier_row + k))
            store(elements, earlier_row + k, fma(load(elements, row + k), v_j, updated))
    return linear_term * (2 * c)
