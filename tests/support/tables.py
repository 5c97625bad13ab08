"""Comparing tables exactly, where `Table.difference` would let rounding pass."""

import numpy as np


def assert_identical(table, other):
    assert table.difference(other) is None
    np.testing.assert_array_equal(table.values, other.reordered(table.names).values)
