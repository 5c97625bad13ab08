import numpy as np
import pytest

from smc2mpi.analysis.interpolation import interpolated
from smc2mpi.errors import InputError
from tests.analysis.known_models import make_table, random_draws
from tests.analysis.mixed_economy import draws_with_true_months, economy


@pytest.mark.parametrize("transform", ["none", "log", "diff", "dlog"])
@pytest.mark.parametrize("method", ["average", "last"])
@pytest.mark.parametrize(("span", "lags"), [(3, 3), (12, 12)])
def test_the_true_months_give_the_true_monthly_level(transform, method, span, lags):
    world = economy("2021-01", "2020-09", transform, method, span)
    result = interpolated(draws_with_true_months(world, lags, 1), world.table)
    expected = world.monthly_levels[:"2021-01"].iloc[lags:]
    assert list(result.date) == list(expected.index.astype(str))
    np.testing.assert_allclose(result.q50, expected)


def test_a_model_of_one_frequency_has_nothing_to_interpolate():
    table = make_table(gaps=[(5, 1)])
    with pytest.raises(InputError, match="none to interpolate"):
        interpolated(random_draws(table, 1, 2), table)
