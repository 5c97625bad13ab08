import numpy as np
import pandas as pd
import pytest
from scipy import stats

from smc2mpi.analysis.forecasting.conditioning import log_density
from smc2mpi.analysis.forecasting.forecasts import forecast
from smc2mpi.analysis.forecasting.futures import free_futures
from smc2mpi.analysis.forecasting.scenario_file import read_scenario
from smc2mpi.analysis.forecasting.targets import targets_of
from smc2mpi.data.read import read_table
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings
from tests.analysis.known_models import (
    assert_gaussian_moments,
    dense_future,
    fixed_draws,
    make_table,
    random_draws,
    repeated,
)
from tests.support.monte_carlo import assert_means

SCENARIO = pd.DataFrame({"y2": [None, 6.0], "y0": [-2.0, 3.0]}, ["2021-02", "2021-04"])
FIXED, VALUES = [3, 9, 11], np.array([-2.0, 3.0, 6.0])  # in the stacked future of three series


def fixed_cells(scenario, table):
    """Each condition's position in the stacked future, and its value."""
    conditions = read_scenario(scenario, table).conditions
    rows = len(table.values)
    return [(3 * (c.place.last_row - rows) + c.place.series, c.lower) for c in conditions]


def test_free_cells_follow_dense_gaussian_conditioning():
    count, table = 10_000, make_table()
    draws = fixed_draws(table, 3, count)
    result = forecast(draws, table, horizon=5, scenario=SCENARIO)
    paths = result.draws.values.reshape(count, -1)
    mean, cov = dense_future(table, draws, 0, np.tile(draws.log_lambda[0, -1], (5, 1)))
    free = np.setdiff1d(range(15), FIXED)
    gain = cov[np.ix_(free, FIXED)] @ np.linalg.inv(cov[np.ix_(FIXED, FIXED)])
    shift = gain @ (VALUES - mean[FIXED])
    remaining = cov[np.ix_(free, free)] - gain @ cov[np.ix_(FIXED, free)]
    assert abs(shift[0]) > 10 * np.sqrt(cov[0, 0] / count)  # later conditions move horizon 1
    assert_gaussian_moments(paths[:, free], mean[free] + shift, remaining)
    assert (paths[:, FIXED] == VALUES).all()
    assert result.ess == pytest.approx(count)
    assert "'y0' = -2 at 2021-02, 3 at 2021-04" in result.notes[0]
    assert "'y2' = 6 at 2021-04" in result.notes[1]
    assert not any("Warning" in note for note in result.notes)


def test_the_density_is_the_dense_one_under_changing_volatility():
    table = make_table()
    draws = random_draws(table, 2, 5)
    log_lambda = np.random.default_rng(0).normal(0, 2, (5, 6, 3))
    free = free_futures(draws, table, np.empty((6, 0)), seed=0)
    free = free._replace(outlook=free.outlook._replace(deviations=np.exp(log_lambda / 2)))
    targets = targets_of(read_scenario(SCENARIO, table).lengthened(6), draws, table)
    densities = log_density(free, targets, np.random.default_rng(0))
    for s, density in enumerate(densities):
        mean, cov = dense_future(table, draws, s, log_lambda[s])
        dense = stats.multivariate_normal(mean[FIXED], cov[np.ix_(FIXED, FIXED)])
        assert density == pytest.approx(dense.logpdf(VALUES))


def test_parameters_are_reweighted_by_the_scenarios_density():
    table = make_table()
    models = random_draws(table, 2, 6)
    weights, first = np.empty(6), np.empty((6, 2))
    for s in range(6):
        mean, cov = dense_future(table, models, s, np.tile(models.log_lambda[s, -1], (4, 1)))
        inner = cov[np.ix_(FIXED, FIXED)]
        weights[s] = stats.multivariate_normal(mean[FIXED], inner).pdf(VALUES)
        gain = np.linalg.solve(inner, cov[FIXED, 1])
        first[s] = mean[1] + gain @ (VALUES - mean[FIXED]), cov[1, 1] - gain @ cov[FIXED, 1]
    weights /= weights.sum()
    result = forecast(repeated(models, 1000), table, horizon=4, scenario=SCENARIO)
    assert result.ess == pytest.approx(1000 / (weights @ weights))
    mean = weights @ first[:, 0]
    variance = weights @ (first[:, 1] + (first[:, 0] - mean) ** 2)
    found = result.draws.values[:, 0, 1]
    assert abs(first[:, 0].mean() - mean) > 10 * np.sqrt(variance / 6000)  # without the weights
    assert_means(np.column_stack([found, (found - mean) ** 2]), np.array([mean, variance]))


def test_a_large_fixed_value_raises_later_volatility_as_quadrature_says():
    count, table = 40_000, make_table(1, rows=4, frequency="Q")
    draws = fixed_draws(table, 1, count)
    draws.particles["Pi"][:], draws.log_lambda[:], draws.particles["Phi"][:] = 0, 0, 1
    result = forecast(draws, table, horizon=2, scenario=pd.DataFrame({"y0": [3.0]}, ["2021Q1"]))
    grid = np.linspace(-10, 10, 2001)
    prior, likelihood = stats.norm.pdf(grid), stats.norm.pdf(3, scale=np.exp(grid / 2))
    expected = np.average(grid, weights=prior * likelihood) - np.euler_gamma - np.log(2)
    logs = np.log(result.draws.values[:, 1, 0] ** 2)
    assert abs(logs.mean() - expected) < 5 * logs.std() / np.sqrt(result.ess)
    share = np.average(likelihood, weights=prior) ** 2 / np.average(likelihood**2, weights=prior)
    assert abs(result.ess / count - share) < 5 * np.sqrt(share * (1 - share) / count)


def test_an_implausible_scenario_is_warned_about():
    table = make_table()
    result = forecast(random_draws(table, 1, 500), table, scenario=SCENARIO * 100)
    assert result.ess < 2
    assert any(note.startswith("Warning") for note in result.notes)
    with pytest.raises(InputError, match="model units"):
        forecast(random_draws(table, 1, 5), table, scenario=SCENARIO * 1e200)


def test_files_and_frames_give_the_same_conditions(tmp_path):
    SCENARIO.to_csv(tmp_path / "plain.csv")
    SCENARIO.rename_axis("date").to_excel(tmp_path / "book.xlsx")
    (tmp_path / "german.csv").write_text("Datum;Y0;y2;\n01.04.2021;3,0;6;\n01.02.2021;-2,0;;\n")
    frames = [
        SCENARIO.set_axis(pd.to_datetime(SCENARIO.index)),
        SCENARIO.set_axis(pd.PeriodIndex(SCENARIO.index, freq="M")),
        SCENARIO.rename_axis("date").reset_index(),
        SCENARIO.reindex(["2020-12", *SCENARIO.index]).assign(y1=np.nan),
    ]
    for scenario in [*tmp_path.iterdir(), str(tmp_path / "plain.csv"), *frames]:
        assert fixed_cells(scenario, make_table()) == list(zip(FIXED, VALUES, strict=True))


@pytest.mark.parametrize(
    ("frequency", "date"), [("M", "2021-02"), ("Q", "2021Q2"), ("Y", 2022), (None, 32)]
)
def test_one_row_is_enough_at_any_frequency(tmp_path, frequency, date):
    table = make_table(frequency=frequency or "M")
    if frequency is None:
        table = read_table(DataSettings(), table.frame().reset_index(drop=True))
    (tmp_path / "one.csv").write_text(f"date,y1\n{date},1.5\n")
    for scenario in (tmp_path / "one.csv", pd.DataFrame({"y1": [1.5]}, [date])):
        assert fixed_cells(scenario, table) == [(4, 1.5)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,y11\n2021-01,1", "no series 'y11'. Did you mean 'y1'"),
        ("date,y1\n2020-12,1", "from 2021-01 on"),
        ("date,y1\n2021-01,1\n2021-01,2", "'y1' is fixed twice at 2021-01"),
        ("date,y1\n2021-01,\n", "every cell is blank"),
        ("date,y1\n2021-01,1\n2021-02,high", "'high', which is not a number"),
        ("date,y1\n2021-01,inf", "infinite"),
        ("date,y1\nsoon,1", "'soon' is not a date"),
        ("y0,y1\n1.5,2", "column of dates"),
        (None, "Cannot read"),
    ],
)
def test_a_bad_scenario_is_refused_with_its_cause(tmp_path, text, message):
    if text:
        (tmp_path / "bad.csv").write_text(text)
    with pytest.raises(InputError, match=f"^scenario: .*{message}") as caught:
        read_scenario(tmp_path / "bad.csv", make_table())
    assert "data.missing" not in str(caught.value)
