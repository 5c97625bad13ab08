"""Rebasings, as against revisions."""

import numpy as np
import pytest

from smc2mpi.data.rebasing import find_rebasing, on_base_of

RNG = np.random.default_rng(1)
CHANGES = RNG.normal(size=60)
INDEX = 100 + CHANGES.cumsum()


@pytest.mark.parametrize(
    ("series", "rebased"),
    [
        (INDEX, 0.9 * INDEX),
        (100 * np.log(INDEX), 100 * np.log(0.9 * INDEX)),
        (CHANGES, 0.9 * CHANGES),
    ],
    ids=["level", "log", "difference"],
)
def test_later_values_go_back_on_the_old_base(series, rebased):
    old = series[:50].copy()
    old[[7, -1]] = np.nan
    np.testing.assert_allclose(on_base_of(old[:, None], rebased[:, None])[:, 0], series)


def test_a_logarithm_is_shifted_even_if_its_older_revisions_drift():
    logs = np.linspace(300, 460, 200)
    rebasing = find_rebasing(logs, logs + np.linspace(3, -6, 200), "log")
    assert rebasing == pytest.approx((1, -6))


def test_a_logarithm_that_ends_far_from_its_old_value_is_spliced():
    logs = 100 * np.log(INDEX)
    revisions = np.append(np.full(57, 0.1), [-2, -4, -6])
    assert find_rebasing(logs, logs + revisions, "log") == pytest.approx((1, -6))


def test_ordinary_revisions_are_no_rebasing():
    assert find_rebasing(INDEX, INDEX) is None
    assert find_rebasing(INDEX, INDEX + 5 * (np.arange(60) >= 48)) is None
    assert find_rebasing(INDEX, INDEX + CHANGES[::-1]) is None
