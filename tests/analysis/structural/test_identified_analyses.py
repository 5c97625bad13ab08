"""Decompositions and series by date, against textbook formulas draw by draw."""

import numpy as np
import pandas as pd
import pytest

from smc2mpi.analysis import collecting, dynamics
from smc2mpi.analysis.structural import reduced_form, shock_series
from smc2mpi.analysis.structural.connectedness import connectedness
from smc2mpi.analysis.structural.historical import historical_decomposition
from smc2mpi.analysis.structural.identification.identify import identify
from smc2mpi.analysis.structural.responses import impulse_responses, variance_decomposition
from smc2mpi.data.read import read_table
from smc2mpi.data.series.transforms import undo
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings
from tests.analysis.known_models import (
    completed,
    covariance,
    errors_of,
    make_table,
    process,
    random_draws,
)

TABLE = make_table(4, rows=14, gaps=[(6, 1), (-1, 3)])
DRAWS = random_draws(TABLE, 2, 5)
SCHEME = {"shocks": {"a": {"positive": "y0", "unit": "y0"}, "b": {"zero": "y0", "negative": "y1"}}}


def close(ours, expected):
    np.testing.assert_allclose(ours, expected, atol=1e-9)


@pytest.mark.parametrize("group_size", [2**24, 50])
def test_all_analyses_of_one_identification_fit_together(group_size, monkeypatch):
    monkeypatch.setattr(dynamics, "GROUP_SIZE", group_size)
    found = identify(SCHEME, DRAWS, TABLE, "2020-10")
    given = {"draws": DRAWS, "table": TABLE, "identified": found, "as_draws": True}
    responses = impulse_responses(horizon=11, **given).values
    shares = variance_decomposition(horizon=12, **given)
    history, shocks = historical_decomposition(**given), shock_series.shocks(**given).values
    standardised = shock_series.shocks(standardised=True, **given).values
    assert list(shares["shock"]) == ["a", "b", "other"]
    assert list(history["component"]) == ["a", "b", "other", "baseline"]
    close(shares.sum("shock"), 1)
    for s, impact in enumerate(found.on_impact):
        model, u = process(found.draws, s, -3), errors_of(TABLE, found.draws, s)
        loadings = np.linalg.solve(model.sigma_u, impact)
        close(impact.T @ loadings, np.eye(2))
        sizes = np.array([1 / impact[0, 0], 1])
        close(responses[s], (model.ma_rep(11) @ impact * sizes).T)
        totals = np.diagonal(model.mse(12), axis1=1, axis2=2)[..., None]
        close(shares[s, :2], (((model.ma_rep(11) @ impact) ** 2).cumsum(axis=0) / totals).T)
        close(shocks[s], u @ loadings / sizes)
        spread = np.sqrt(np.diag(loadings.T @ covariance(found.draws, s, 4) @ loadings))
        close(standardised[s, 4], u[4] @ loadings / spread)
        close(history[s, -1, :, :2], np.einsum("jkh,hj->kj", responses[s], shocks[s, ::-1]))
        close(history[s].sum("component"), completed(TABLE, found.draws, s)[2:])


def test_fitted_values_residuals_shocks_and_covariances_by_date():
    fitted, residuals, shocks, covariances = (
        analysis(DRAWS, TABLE, as_draws=True)
        for analysis in (
            reduced_form.fitted_values,
            reduced_form.residuals,
            shock_series.shocks,
            reduced_form.covariances,
        )
    )
    for s in range(5):
        close(residuals[s], errors_of(TABLE, DRAWS, s))
        close(fitted[s] + residuals[s], completed(TABLE, DRAWS, s)[2:])
        close(shocks[s], errors_of(TABLE, DRAWS, s) @ DRAWS.A[s].T)
        close(covariances[s], [covariance(DRAWS, s, row) for row in range(12)])


def test_generalised_responses_and_connectedness_are_the_papers_formulas():
    found = identify("generalised", DRAWS, TABLE, "2020-10")
    given = {"draws": DRAWS, "table": TABLE, "as_draws": True}
    responses = impulse_responses(horizon=9, identified=found, **given)
    table = variance_decomposition(horizon=10, identified=found, **given).sel(horizon=10)
    measures = connectedness(**given).sel(date="2020-10")
    close(connectedness(date="2020-10", **given)[:, 0], measures)
    for s in range(5):
        model = process(DRAWS, s, -3)
        expected = model.ma_rep(9) @ model.sigma_u / np.sqrt(np.diag(model.sigma_u))
        close(responses[s], expected.T)
        shares = (expected**2).sum(axis=0) / np.diag(model.mse(10)[-1])[:, None]
        shares /= shares.sum(axis=1, keepdims=True)
        close(table[s], shares.T)
        across = 100 * (shares - np.diag(np.diag(shares)))
        close(measures[s].sel(measure="total"), across.sum() / 4)
        close(measures[s].sel(measure="from"), across.sum(axis=1))
        close(measures[s].sel(measure="net"), across.sum(axis=0) - across.sum(axis=1))
    bands = connectedness(DRAWS, TABLE).set_index(["date", "measure", "series"])
    close(bands.at[("2020-10", "to", "y1"), "q50"], measures.sel(measure="to")[:, 1].median())
    with pytest.raises(InputError, match="generalised shocks are correlated"):
        historical_decomposition(DRAWS, TABLE, identified=found)


def test_cumulated_responses_are_formed_draw_by_draw():
    each = impulse_responses(DRAWS, TABLE, as_draws=True)
    summed = each.cumsum("horizon")
    close(
        impulse_responses(DRAWS, TABLE, cumulative=True)["q50"], summed.median("draw").data.ravel()
    )
    some = impulse_responses(DRAWS, TABLE, cumulative=np.array(["y1", "y1"]), as_draws=True)
    close(some, summed.where(each["series"] == "y1", each))
    with pytest.raises(InputError, match="cumulative: there is no 'gdp'"):
        impulse_responses(DRAWS, TABLE, cumulative="gdp")


@pytest.mark.parametrize("transform", ["none", "diff", "diff2", "log", "dlog", "dlog2", "dpct"])
def test_a_response_in_levels_is_the_gap_between_two_paths_of_levels(transform):
    frame = pd.DataFrame({"y": np.linspace(1, 2, 9) ** 3})
    series = [{"name": "y", "transform": transform, "scale": 400.0}]
    table = read_table(DataSettings(series=series), frame)
    draws, small = random_draws(table, 2, 3), 1e-4
    model, levels = (
        impulse_responses(draws, table, horizon=6, units=units, as_draws=True).values[:, 0, 0]
        for units in ("model", "levels")
    )
    shocked, calm = (undo(model * size, [5.0, 5.0], transform, 400) for size in (small, 0))
    gap = (
        shocked - calm if "diff" in transform or transform == "none" else 100 * (shocked / calm - 1)
    )
    np.testing.assert_allclose(levels, gap / small, rtol=1e-4)


def test_draws_that_would_fill_the_memory_are_refused(monkeypatch):
    monkeypatch.setattr(collecting, "_MOST_NUMBERS", 1000)
    with pytest.raises(InputError, match="draws=2 or fewer"):
        impulse_responses(DRAWS, TABLE, as_draws=True)
