import io
from itertools import pairwise

import matplotlib
import numpy as np
import pytest

import smc2mpi
from smc2mpi import InputError
from smc2mpi.data.dates.calendar import Calendar
from smc2mpi.reporting.plots.canvas import panels
from smc2mpi.reporting.plots.scales import date_axis
from tests.analysis.tiny_runs import fit, frame, run


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    data = frame()
    data.iloc[10, 0] = -60
    return smc2mpi.load(run(tmp_path_factory.mktemp("run"), data=data))


def ticks(panel):
    return {
        t.get_text(): x for t, x in zip(panel.get_xticklabels(), panel.get_xticks(), strict=True)
    }


def test_a_fan_holds_the_forecast_at_its_dates_and_an_outlier_does_not_flatten_it(results):
    (panel,) = results.plot("forecast", series="gdp").axes
    bands = results.forecast(draws=2000).quantiles.query("series == 'gdp'").set_index("date")
    median = dict(panel.lines[1].get_xydata())
    assert median[ticks(panel)["2004-01"]] == bands.at["2004-01", "q50"]
    assert median[39] == results.data["gdp"].iloc[-1]
    low, high = panel.get_ylim()
    assert -30 < low < bands["q16"].min() and bands["q84"].max() < high
    assert [text.get_text() for text in panel.texts] == ["−60"]


def test_responses_have_series_in_rows_and_shocks_in_columns(results):
    table = results.impulse_responses(date="2003-04")
    figure = results.plot("impulse_responses")
    upper_right = figure.axes[1]
    expected = table.query("series == 'gdp' and shock == 'prices'")["q50"]
    assert np.array_equal(upper_right.lines[0].get_ydata(), expected)
    places = {text.get_text(): text.get_position() for text in figure.texts}
    assert places["Shock to\nprices"][0] > places["Shock to\ngdp"][0]
    assert places["gdp"][1] > places["prices"][1]


def test_volatility_and_moves_are_drawn_at_their_dates(results):
    (panel,) = results.plot("volatility", series=["prices"]).axes
    bands = results.volatility().set_index(["series", "date"])
    median = dict(panel.lines[0].get_xydata())
    assert median[ticks(panel)["2002-01"]] == bands.at[("prices", "2002-01"), "q50"]
    moves = results.plot("ess").axes[0].lines[1].get_xdata().astype(int)
    assert len(moves) and list(results.data.index[moves]) == list(results.trace.query("moved").date)


@pytest.mark.parametrize("frequency", ["monthly", "quarterly", "annual", "weekly", "daily", "none"])
@pytest.mark.parametrize("rows", [1, 2, 15, 700])
def test_date_ticks_name_their_rows_and_do_not_overlap(frequency, rows):
    calendar = Calendar(frequency, 7, rows)
    _, (panel,) = panels(["x"], columns=3)
    date_axis(panel, calendar, 0, rows - 1)
    assert ticks(panel)
    assert all(calendar.label(row).startswith(text) for text, row in ticks(panel).items())
    boxes = [text.get_window_extent() for text in panel.get_xticklabels()]
    assert all(left.x1 < right.x0 for left, right in pairwise(boxes))


def test_plotting_leaves_matplotlib_as_it_was(results):
    before = dict(matplotlib.rcParams.copy())
    figure = results.plot("convergence")
    figure.savefig(io.BytesIO(), format="pdf")
    assert figure.canvas.manager is None  # pyplot would have given it one
    assert dict(matplotlib.rcParams.copy()) == before


@pytest.mark.parametrize(
    ("kind", "arguments", "message"),
    [
        ("volatilty", {}, "Did you mean 'volatility'"),
        ("forecast", {"series": "GDP"}, "Did you mean 'gdp'"),
        ("forecast", {"series": []}, "empty"),
        ("forecast", {"shocks": "gdp"}, "only 'impulse_responses'"),
        ("ess", {"series": "gdp"}, "whole model"),
        ("missing", {}, "no empty cells"),
    ],
)
def test_a_plot_that_cannot_be_drawn_is_refused(results, kind, arguments, message):
    with pytest.raises(InputError, match=message):
        results.plot(kind, **arguments)


def test_a_fit_has_no_plots_of_on_line_results(tmp_path):
    fitted = smc2mpi.load(fit(tmp_path))
    for kind in ("ess", "calibration"):
        with pytest.raises(InputError, match="holds a fit"):
            fitted.plot(kind)
