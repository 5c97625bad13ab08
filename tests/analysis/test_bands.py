import numpy as np
import pytest

from smc2mpi.analysis.bands import COLUMNS, LEVELS, quantiles


@pytest.mark.parametrize("count", [1, 2, 101, 500])
def test_quantiles_are_numpys_and_leave_the_draws_alone(count):
    values = np.random.default_rng(0).normal(size=(count, 3, 2))
    before = values.copy()
    expected = np.moveaxis(np.quantile(values, LEVELS, axis=0), 0, -1)
    np.testing.assert_allclose(quantiles(values), expected, atol=1e-14)
    np.testing.assert_array_equal(values, before)
    assert COLUMNS == ("q05", "q16", "q25", "q50", "q75", "q84", "q95")


def test_infinite_draws_spoil_no_quantile():
    values = np.arange(101.0)
    values[:10], values[76:] = -np.inf, np.inf
    np.testing.assert_allclose(quantiles(values), [-np.inf, 16, 25, 50, 75, np.inf, np.inf])


def test_nan_is_not_swallowed():
    with pytest.raises(FloatingPointError):
        quantiles(np.array([1.0, np.nan, 2.0]))
