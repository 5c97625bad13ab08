"""A Gaussian whose precision is banded, given some exact linear combinations of its elements.

The log density of x is b · x − x′ Q x / 2. A known combination *ties* its last element to the
earlier ones. `factor` integrates the elements out from the last to the first, and so finds the law
of each given those before it and all the combinations:

    x_i = intercept_i + Σ_{j < i} slope_ij · x_j + √variance_i · z_i.

The shocks z are independent standard normals, and a tied element has the variance 0. This recursion
is stable, because each law allows for the combinations that are still to come.

Row i of Q is stored from its first column that may differ from 0 to the diagonal. Nothing is filled
in outside that envelope, so the cost is linear in the number of rows.
"""

import math
from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.base.jit import helper, inline
from smc2mpi.kernels.base.simd import RUN, aligned_zeros, fma, load_run, store_run

PIVOTS_PER_LOG = 4  # So many can be multiplied without overflow, which saves logarithms.
FREE = -1  # in place of a combination's number


class Skyline(NamedTuple):
    """A Gaussian of n elements. Its rows go on to whole vectors, whose ends mean nothing."""

    firsts: Array  # (n,): each row's first column. They never fall.
    offsets: Array  # (n,): element (i, j) is `elements[offsets[i] + j]`
    elements: Array  # Q, and after `factor` the slopes
    vector: Array  # (n,): b, and after `factor` the intercepts
    variances: Array  # (n,), after `factor`
    ties: Array  # (n,): the number of the combination that ends with each element, or FREE
    tied_slopes: Array  # laid out as `elements`
    tied_intercepts: Array  # (n,)


def make_skyline(firsts: Array, ties: Array) -> Skyline:
    """Allocate a Gaussian whose rows of Q, and whose combinations, begin at these columns."""
    firsts = np.minimum.accumulate(firsts[::-1])[::-1].copy()
    first_stored = firsts // RUN * RUN
    lengths = (np.arange(len(firsts)) // RUN + 1) * RUN - first_stored
    starts = np.cumsum(lengths) - lengths
    return Skyline(
        firsts=firsts,
        offsets=starts - first_stored,
        elements=aligned_zeros((lengths.sum(),)),
        vector=np.zeros(len(firsts)),
        variances=np.zeros(len(firsts)),
        ties=ties,
        tied_slopes=aligned_zeros((lengths.sum(),)),
        tied_intercepts=np.zeros(len(firsts)),
    )


@helper
def factor(gaussian: Skyline) -> float:
    """Replace Q and b by each element's law given those before it.

    Returns the log of the density's integral over the free elements, less log √(2π) for each.
    """
    twice_the_log = 0.0
    variances = 1.0
    for i in range(len(gaussian.firsts) - 1, -1, -1):
        if gaussian.ties[np.uint64(i)] == FREE:
            twice_the_log += _integrate_out(gaussian, i)
            variances *= gaussian.variances[np.uint64(i)]
        else:
            twice_the_log += _substitute(gaussian, i)
        if i % PIVOTS_PER_LOG == 0:
            twice_the_log += math.log(variances)
            variances = 1.0
    return twice_the_log / 2


@inline
def _integrate_out(gaussian: Skyline, i: int) -> float:
    """Integrate out the free element i, and return twice what it adds to the exponent.

    Unsigned indexes spare a test for their sign.
    """
    elements = gaussian.elements
    first = gaussian.firsts[np.uint64(i)]
    first_stored = first & -RUN
    row = gaussian.offsets[np.uint64(i)]
    variance = 1 / elements[np.uint64(row + i)]
    linear_term = gaussian.vector[np.uint64(i)]

    for j in range(i - 1, first - 1, -1):
        slope = -elements[np.uint64(row + j)] * variance
        if slope == 0:  # as most are under a long combination
            continue
        gaussian.vector[np.uint64(j)] += slope * linear_term
        earlier_row = gaussian.offsets[np.uint64(j)]
        k = first_stored
        while k <= j:
            updated = fma(load_run(elements, row + k), slope, load_run(elements, earlier_row + k))
            store_run(elements, earlier_row + k, updated)
            k += RUN

    k = first_stored
    while k < i:
        store_run(elements, row + k, load_run(elements, row + k) * -variance)
        k += RUN
    gaussian.vector[np.uint64(i)] = linear_term * variance
    gaussian.variances[np.uint64(i)] = variance
    return linear_term * linear_term * variance


@inline
def _substitute(gaussian: Skyline, i: int) -> float:
    """Put c + v · x in place of the tied element i, and return twice what it adds to the exponent.

    Let u be row i of Q plus Q_ii v / 2. Then the earlier rows gain u v′ + v u′.
    """
    elements = gaussian.elements
    slopes = gaussian.tied_slopes
    first = gaussian.firsts[np.uint64(i)]
    first_stored = first & -RUN
    row = gaussian.offsets[np.uint64(i)]
    half_precision = elements[np.uint64(row + i)] / 2
    c = gaussian.tied_intercepts[np.uint64(i)]
    linear_term = gaussian.vector[np.uint64(i)] - half_precision * c

    for j in range(i - 1, first - 1, -1):
        v_j = slopes[np.uint64(row + j)]
        u_j = elements[np.uint64(row + j)] + half_precision * v_j
        gaussian.vector[np.uint64(j)] += v_j * linear_term - u_j * c
        earlier_row = gaussian.offsets[np.uint64(j)]
        k = first_stored
        while k <= j:
            v = load_run(slopes, row + k)
            u = fma(v, half_precision, load_run(elements, row + k))
            updated = fma(u, v_j, fma(v, u_j, load_run(elements, earlier_row + k)))
            store_run(elements, earlier_row + k, updated)
            k += RUN

    k = first_stored
    while k < i:
        store_run(elements, row + k, load_run(slopes, row + k))
        k += RUN
    gaussian.vector[np.uint64(i)] = c
    gaussian.variances[np.uint64(i)] = 0.0
    return 2 * linear_term * c


# The functions below take a Gaussian that has been factored.


@helper
def shocks_at_zero(gaussian: Skyline, out: Array) -> None:
    """Put in `out` (n,) the shocks z that give x = 0. A tied element gets 0."""
    for i in range(len(out)):
        sd = math.sqrt(gaussian.variances[i])
        out[i] = -gaussian.vector[i] / sd if gaussian.ties[i] == FREE else 0.0


@helper
def generate(gaussian: Skyline, shocks: Array, out: Array) -> None:
    """Put in `out` (n,) the x that these `shocks` give. The two may be the same array."""
    for i in range(len(out)):
        out[i] = gaussian.vector[i] + math.sqrt(gaussian.variances[i]) * shocks[i]
    _add_earlier_elements(gaussian, out)


@helper
def mean(gaussian: Skyline, out: Array) -> None:
    """Put the mean of x in `out` (n,)."""
    for i in range(len(out)):
        out[i] = gaussian.vector[i]
    _add_earlier_elements(gaussian, out)


@helper
def variance_of_sum(gaussian: Skyline, weights: Array) -> float:
    """Return the variance of weights · x. It overwrites the `weights` (n,)."""
    _restate_on_shocks(gaussian, weights)
    variance = 0.0
    for i in range(len(weights)):
        variance += gaussian.variances[i] * weights[i] * weights[i]
    return variance


@helper
def covariances_with_sum(gaussian: Skyline, weights: Array) -> None:
    """Replace `weights` (n,) by the covariances of x with weights · x."""
    _restate_on_shocks(gaussian, weights)
    for i in range(len(weights)):
        weights[i] *= gaussian.variances[i]
    _add_earlier_elements(gaussian, weights)


@helper
def _add_earlier_elements(gaussian: Skyline, x: Array) -> None:
    """Add Σ_j slope_ij · x_j to each x_i in turn."""
    for i in range(len(x)):
        row = gaussian.offsets[i]
        value = x[i]
        for j in range(gaussian.firsts[i], i):
            value += gaussian.elements[np.uint64(row + j)] * x[np.uint64(j)]
        x[i] = value


@helper
def _restate_on_shocks(gaussian: Skyline, weights: Array) -> None:
    """Replace the `weights` of a sum of the x_i by those of the √variance_i · z_i in it."""
    for i in range(len(weights) - 1, -1, -1):
        row = gaussian.offsets[i]
        weight = weights[i]
        for j in range(gaussian.firsts[i], i):
            weights[np.uint64(j)] += gaussian.elements[np.uint64(row + j)] * weight
