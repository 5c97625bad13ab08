"""What a posterior conditions on at each point of the data."""

import numpy as np
import pytest

from smc2mpi.kernels.mean.design import Coefficients
from smc2mpi.model.bridge import Bridge
from smc2mpi.model.sample import Sample
from tests.support import joint

K, LAGS, DATES = 3, 2, 6
RNG = np.random.default_rng(1)
WHOLE = RNG.normal(size=(LAGS + DATES, K))
EMPTY = np.isin(np.arange(WHOLE.size) - LAGS * K, [1, 6, 8, 15, 17]).reshape(WHOLE.shape)
HOLED = np.where(EMPTY, np.nan, WHOLE)
A, PI = np.eye(K) + np.tril(RNG.normal(size=(K, K)), -1), RNG.normal(size=(K, K * LAGS + 1))


def state():
    return Coefficients(A[None], PI[None], WHOLE[EMPTY][None])


def test_a_ragged_edge_is_never_reached_but_an_empty_cell_before_a_seen_one_is_latent():
    sample = Sample(HOLED, LAGS)
    observations = sample.up_to(sample.steps)
    assert observations.exponents[-1].tolist() == [1, 1, 0]
    assert (observations.cells.dates * K + observations.cells.series).tolist() == [1, 6, 8, 15]


@pytest.mark.parametrize("exponent", [0.0, 0.3])
def test_observations_hold_nothing_of_the_cells_to_come(exponent):
    for seen in range(1, DATES * K):
        other = WHOLE.copy()
        other[LAGS:].reshape(-1)[seen + (exponent > 0) :] = 99
        ours, theirs = (Sample(y, LAGS).up_to(seen, exponent) for y in (WHOLE, other))
        np.testing.assert_array_equal(ours.values, theirs.values)
        assert ours.exponents.sum() == pytest.approx(seen + exponent)


@pytest.mark.parametrize("first", range(DATES))
def test_residuals_from_any_date_on_use_the_latent_values(first):
    ours = Sample(HOLED, LAGS).up_to(DATES * K).residuals(state(), first)[0]
    np.testing.assert_allclose(ours, joint.residuals(A, PI, WHOLE)[:, first:], atol=1e-12)


def test_a_filled_gap_has_the_shock_that_was_asked_for():
    sample, filled, y = Sample(HOLED, LAGS), state(), WHOLE.copy()
    for step in sample.gaps:
        sample.fill_gap(filled, step, np.array([step / 10]))
    y[EMPTY] = filled.latent[0]
    np.testing.assert_allclose(joint.residuals(A, PI, y).T.ravel()[sample.gaps], sample.gaps / 10)


def test_new_rows_and_a_filled_edge_need_no_bridge_but_a_filled_gap_does():
    old, longer = Sample(HOLED, LAGS), np.vstack([HOLED, np.ones((2, K))])
    longer[LAGS + DATES - 1, 2] = 0.7
    assert not Bridge(old, Sample(longer, LAGS), np.zeros((2, old.K))).needed
    longer[LAGS + 2, 0] = 0.0  # the value that an empty cell is stored as
    assert Bridge(old, Sample(longer, LAGS), np.zeros((2, old.K))).needed
