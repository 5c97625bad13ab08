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


def test_every_empty_cell_is_latent_and_a_ragged_date_is_not_settled():
    sample = Sample(HOLED, LAGS)
    observations = sample.up_to(sample.steps)
    assert (observations.exponents == 1).all()
    assert (observations.cells.dates * K + observations.cells.series).tolist() == [1, 6, 8, 15, 17]
    assert sample.settled == (DATES - 1) * K


@pytest.mark.parametrize(("late", "ragged"), [(0, 0), (1, 1), (3, 3), (12, 12), (13, 0)])
def test_a_ragged_edge_begins_with_the_latest_series_unless_that_is_discontinued(late, ragged):
    values = np.ones((LAGS + 20, K))
    values[len(values) - late :, 1] = np.nan
    assert Sample(values, LAGS).settled == (20 - ragged) * K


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


def test_new_rows_and_a_filled_edge_need_no_bridge_but_a_filled_gap_does():
    old, longer = Sample(HOLED, LAGS), np.vstack([HOLED, np.ones((2, K))])
    longer[LAGS + DATES - 1, 2] = 0.7
    assert not Bridge(old, Sample(longer, LAGS), np.zeros((2, old.K))).needed
    longer[LAGS + 2, 0] = 0.0  # the value that an empty cell is stored as
    assert Bridge(old, Sample(longer, LAGS), np.zeros((2, old.K))).needed
