"""The vector functions against libm, in units of the last place of the result."""

import numpy as np
import pytest

from smc2mpi.kernels.base.simd import LANES
from tests.support import probes

COUNT = 200_000


def evaluate(name, x):
    rows = np.resize(x, (-(-len(x) // LANES), LANES))
    probe = probes.single_precision if x.dtype == np.float32 else probes.double_precision
    return probe(rows)[["exp", "log", "sin", "cos"].index(name)].ravel()[: len(x)]


def last_places(name, x):
    exact = getattr(np, name)(x.astype(np.longdouble))
    return np.abs(evaluate(name, x) - exact) / np.spacing(np.abs(exact).astype(x.dtype))


@pytest.mark.parametrize(("dtype", "reach"), [(np.float32, 87), (np.float64, 708)])
def test_exp_is_accurate_over_its_whole_range(dtype, reach):
    x = np.concatenate([np.linspace(-reach, reach, COUNT), np.linspace(-1, 1, COUNT), [0]])
    assert last_places("exp", x.astype(dtype)).max() < 4


@pytest.mark.parametrize(("dtype", "reach"), [(np.float32, 1e37), (np.float64, 1e307)])
def test_log_is_accurate_over_its_whole_range(dtype, reach):
    x = np.concatenate([np.geomspace(1 / reach, reach, COUNT), np.linspace(0.5, 2, COUNT), [1]])
    assert last_places("log", x.astype(dtype)).max() < 5


@pytest.mark.parametrize("name", ["sin", "cos"])
def test_sine_and_cosine_are_accurate_on_the_half_circle(name):
    x = np.linspace(-np.pi / 2, np.pi / 2, COUNT, dtype=np.float32)
    exact = getattr(np, name)(x.astype(float))
    assert np.abs(evaluate(name, x) - exact).max() < 3 * np.finfo(np.float32).eps


def test_single_precision_exp_reaches_zero_but_never_infinity():
    values = evaluate("exp", np.array([-np.inf, -1e30, -89, 88, 1e30, np.inf, np.nan], np.float32))
    np.testing.assert_allclose(values, [0, 0, 0, *[np.exp(88)] * 3, np.nan], rtol=1e-6)


def test_double_precision_exp_reaches_zero_and_infinity():
    values = evaluate("exp", np.array([-np.inf, -1e300, -710, 710, 1e300, np.inf, np.nan]))
    np.testing.assert_array_equal(values, [0, 0, 0, np.inf, np.inf, np.inf, np.nan])
