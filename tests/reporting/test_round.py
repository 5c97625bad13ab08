"""What a forecast round hands over: pictures, the workbook, tables and the report's opening."""

import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib import dates as mdates

import smc2mpi
from smc2mpi.cli import cli
from smc2mpi.errors import InputError
from smc2mpi.reporting.plots import canvas
from tests.analysis import tiny_runs

NAMES = ["prices", "=1+1"]
SCENARIO = pd.DataFrame({"=1+1": [2.0]}, ["2003Q3"])


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """A run to 2003-02, updated to 2003-04."""
    data = tiny_runs.frame(NAMES)
    data["prices"] = 100 * np.exp(data["prices"].cumsum() / 1200)
    prices = {"name": "prices", "transform": "dlog", "scale": 1200, "label": "CPI inflation"}
    folder = tmp_path_factory.mktemp("round") / "run"
    tiny_runs.run(folder, {"data.series": [prices, "=1+1"]}, data[:-2])
    return smc2mpi.update(folder, data=data, quiet=True)


def test_a_forecast_draws_its_medians_on_a_date_axis(results):
    forecast = results.forecast(units="yoy", by="quarter", scenario=SCENARIO, draws=200)
    panel = forecast.plot("prices").axes[0]
    assert panel.get_title("left") == "CPI inflation, % y/y"

    drawn = [dict(zip(*line.get_data(), strict=True)) for line in panel.lines]
    place = mdates.date2num(pd.Timestamp("2003-10-01"))
    for one in (forecast, forecast.baseline):
        median = one.quantiles.set_index(["date", "series"]).at[("2003Q4", "prices"), "q50"]
        assert any(line.get(place) == pytest.approx(median) for line in drawn)


def test_a_year_given_as_a_number_is_warned_about(results):
    with pytest.warns(smc2mpi.Smc2mpiWarning, match='give "2004" as text'):
        results.forecast(horizon=2004, draws=2)


def test_the_news_says_which_rounds_it_compares(results):
    assert "up to 2003-02, and this one has them up to 2003-04" in results.news().attrs["notes"][0]


@pytest.mark.parametrize(("count", "length"), [(6, 10), (7, 27), (12, 36)])
def test_a_legend_keeps_its_labels_whole_and_within_the_figure(count, length):
    labels = ["Industrial production and its shocks"[:length].strip()] * count
    figure, axes = canvas.panels(["x"], [(label, canvas.legend_line("red")) for label in labels])
    figure.draw_without_rendering()
    legend = figure.legends[0]
    assert [text.get_text() for text in legend.get_texts()] == labels
    box = legend.get_window_extent()
    assert 0 < box.x0 < box.x1 < figure.bbox.x1
    assert box.y1 < axes[0].bbox.y0


def test_the_bars_of_the_news_add_up_to_the_change(results):
    panel = results.plot("news", series="prices", by="quarter", end="2003Q4").axes[0]
    news = results.news(by="quarter", horizon="2003Q4").query("series == 'prices'")
    changes = news.groupby("date")["contribution"].sum().to_numpy()
    lines = [np.asarray(line.get_ydata()) for line in panel.lines]
    assert any(len(line) == len(changes) and np.allclose(line, changes) for line in lines)


def test_historical_bars_keep_to_their_window(results):
    panel = results.plot("historical_bars", start="2001", end="2002", by="quarter").axes[0]
    first, last = (mdates.num2date(limit).strftime("%Y-%m") for limit in panel.get_xlim())
    assert "2000-10" <= first <= "2001-01"
    assert "2002-10" <= last <= "2003-01"


def test_the_workbook_has_the_tables_and_keeps_text_as_text(results, tmp_path):
    forecast = results.forecast(scenario=SCENARIO, draws=200)
    results.to_excel(tmp_path / "round.xlsx", forecast)
    sheets = pd.read_excel(tmp_path / "round.xlsx", sheet_name=None)
    assert {"By quarter", "By year", "Baseline", "News", "Coefficients", "Data"} <= set(sheets)
    pd.testing.assert_frame_equal(sheets["Forecast"], forecast.quantiles, check_dtype=False)
    pd.testing.assert_frame_equal(sheets["Difference"], forecast.difference, check_dtype=False)

    book = openpyxl.load_workbook(tmp_path / "round.xlsx")
    types = {cell.data_type for sheet in book for row in sheet for cell in row}
    assert types == {"s", "n"}

    book.properties.lastModifiedBy = "an economist"
    book.save(tmp_path / "round.xlsx")
    with pytest.raises(InputError, match="someone else saved it"):
        results.to_excel(tmp_path / "round.xlsx", forecast)


def test_tables_can_have_periods(results):
    by_month = smc2mpi.with_periods(results.data)
    by_year = by_month.resample("Y").mean()
    np.testing.assert_allclose(by_year.loc["2001"].to_numpy().ravel(), by_month.loc["2001"].mean())
    assert len(by_month.loc["2001"]) == 12
    assert results.data.index[-1] == "2003-04"

    quarters = smc2mpi.with_periods(results.forecast(by="quarter", draws=50).quantiles)
    assert quarters.index[-1] == pd.Period("2004Q2")


def test_the_table_of_coefficients_has_the_posterior_means(results):
    table = results.coefficients().set_index(["equation", "regressor"])
    weights = np.exp(results.posterior["log_weight"])
    means = (results.posterior["Pi"] * weights).sum(["chain", "draw"]).to_series()
    errors = (table["mean"] - means.rename_axis(table.index.names)) / table["sd"]
    assert errors.abs().max(skipna=False) < 4 / np.sqrt(2000)


def test_pairwise_connectedness_adds_up_to_the_net(results):
    pairs = results.connectedness(date="2003-04", pairwise=True, draws=100)
    net = results.connectedness(date="2003-04", draws=100).query("measure == 'net'")
    np.testing.assert_allclose(pairs.groupby("source", sort=False)["mean"].sum(), net["mean"])


def test_the_report_opens_with_the_calendar_table_and_ends_with_the_sampler(results, tmp_path):
    page = smc2mpi.report(results.path, out=tmp_path).read_text(encoding="utf-8")
    sections = re.findall(r"<h2>\d+\. (.*)</h2>", page)
    assert sections[:2] == ["Forecasts", "What changed"]
    assert sections[-1] == "Convergence"
    assert page.index("2003Q4") < page.index("<img")

    table = results.forecast(units="yoy", by="year", horizon="2004").quantiles
    median = table.set_index(["date", "series"]).at[("2004", "prices"), "q50"]
    by_year = page[page.index("By year") : page.index("<img")]
    shown = re.findall(r">([−\d.]+) <small>", by_year)[1].replace("−", "-")
    assert float(shown) == pytest.approx(median, abs=0.06)


def test_the_commands_write_what_python_returns(results, tmp_path):
    def command(*words):
        outcome = CliRunner().invoke(cli, [*map(str, words)], catch_exceptions=False)
        assert outcome.exit_code == 0, outcome.output
        return outcome.output

    assert "re-estimation" in command("news", results.path, "--by", "quarter", "--out", tmp_path)
    written = pd.read_csv(tmp_path / "news.csv")["contribution"]
    np.testing.assert_allclose(written, results.news(by="quarter")["contribution"])

    event = ["prices", "--above", 0.5, "--units", "yoy", "--out", tmp_path / "event.csv"]
    command("probability", results.path, *event)
    expected = results.forecast(units="yoy").probability("prices", above=0.5)["by_then"]
    np.testing.assert_allclose(pd.read_csv(tmp_path / "event.csv")["by_then"], expected)

    SCENARIO.to_csv(tmp_path / "scenario.csv")
    scenario = ["--scenario", tmp_path / "scenario.csv", "--out", tmp_path]
    assert re.search("baseline +difference", command("forecast", results.path, *scenario))
    assert (tmp_path / "forecast_difference.csv").exists()
    command("forecast", results.path, "--out", tmp_path)
    assert not (tmp_path / "forecast_difference.csv").exists()
