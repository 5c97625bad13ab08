import numpy as np
import pandas as pd
import pytest

from smc2mpi.data.series.transforms import apply, undo
from smc2mpi.job.series import TRANSFORMS

LEVELS = pd.Series(np.random.default_rng(1).uniform(50, 60, 20))
DEFINITIONS = {
    1: LEVELS,
    2: LEVELS - LEVELS.shift(),
    3: LEVELS - 2 * LEVELS.shift() + LEVELS.shift(2),
    4: np.log(LEVELS),
    5: np.log(LEVELS / LEVELS.shift()),
    6: np.log(LEVELS * LEVELS.shift(2) / LEVELS.shift() ** 2),
    7: LEVELS.pct_change().diff(),
}


@pytest.mark.parametrize("code", DEFINITIONS)
def test_each_code_follows_its_definition(code):
    values = apply(LEVELS.to_numpy(), TRANSFORMS[code - 1], 400)
    np.testing.assert_allclose(values, 400 * DEFINITIONS[code], rtol=0, atol=1e-10)


@pytest.mark.parametrize("code", DEFINITIONS)
def test_undo_recovers_the_levels_for_every_draw(code):
    future = np.broadcast_to(400 * DEFINITIONS[code].to_numpy()[12:], (2, 3, 8))
    expected = np.broadcast_to(LEVELS.to_numpy()[12:], (2, 3, 8))
    for history in (LEVELS.to_numpy()[:12], np.tile(LEVELS.to_numpy()[10:12], (2, 3, 1))):
        levels = undo(future, history, TRANSFORMS[code - 1], 400)
        np.testing.assert_allclose(levels, expected, rtol=1e-12)


def test_undo_needs_only_the_levels_that_the_transformation_reaches():
    history = np.array([np.nan, 2.0])
    np.testing.assert_array_equal(undo(np.ones(2), history, "diff", 1), [3, 4])
    assert np.isnan(undo(np.ones(2), history, "diff2", 1)).all()
