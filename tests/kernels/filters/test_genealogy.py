"""The pruned genealogy against storing every generation in full."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from smc2mpi.kernels.base.simd import LANES
from smc2mpi.kernels.filters.genealogy import Genealogy


def grow(shape, generations, rng):
    genealogy, full = Genealogy(shape), []
    for _ in range(generations):
        full.append(np.sort(rng.integers(shape[1], size=shape), axis=1))
        parents = genealogy.next_parents()
        parents[:] = full[-1]
        genealogy.record(parents)
    return genealogy, full


@given(st.integers(1, 3), st.sampled_from([1, 2, 7, 300]), st.integers(0, 40), st.integers(0, 99))
def test_every_lineage_is_that_of_full_storage(groups, particles, generations, seed):
    genealogy, full = grow((groups, particles, LANES), generations, np.random.default_rng(seed))
    group, slots, lane = np.indices(genealogy.shape).reshape(3, -1)
    expected = [slots]
    for parents in reversed(full):
        expected.insert(0, parents[group, expected[0], lane])
    np.testing.assert_array_equal(genealogy.lineages(group * LANES + lane, slots), expected)


def test_pruning_keeps_exactly_the_nodes_with_a_living_descendant():
    genealogy, full = grow((1, 30, LANES), 200, np.random.default_rng(1))
    genealogy.prune()
    living = [np.arange(30)] * LANES
    for generation, parents in zip(genealogy.generations[::-1], full[::-1], strict=True):
        assert len(generation.parents) == sum(map(len, living))
        living = [np.unique(parents[0, slots, lane]) for lane, slots in enumerate(living)]
    assert sum(len(generation.parents) for generation in genealogy.generations) < np.size(full) / 5
