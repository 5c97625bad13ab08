import errno
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import smc2mpi
from smc2mpi.cli import cli
from smc2mpi.reporting import blocks
from tests.analysis.tiny_runs import fit, frame

SHOCKS = """
[shocks.policy]
instrument = { path = "z.csv", name = "z", start = "2001-01" }
unit = "gdp"

[shocks."<b>demand"]
positive = ["prices"]
"""


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    folder = tmp_path_factory.mktemp("desk")
    fit(folder / "fit")
    frame().assign(z=np.cos(np.arange(40) * 2.0)).rename_axis("date").to_csv(folder / "z.csv")
    (folder / "shocks.toml").write_text(SHOCKS)
    return folder


def call(command, desk, options):
    identification = ["--identification", str(desk / "shocks.toml")]
    cli.main([command, str(desk / "fit"), *identification, *options.split()], standalone_mode=False)


def test_responses_writes_pythons_table_and_says_what_it_found(desk, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    call("responses", desk, "--horizon 3 --date 2002-06 --cumulative --out new/r.csv")
    printed = capsys.readouterr()
    assert "first-stage F" in printed.out and "acceptance" in printed.out and "weak" in printed.err
    with pytest.warns(UserWarning, match="weak") as caught:
        expected = smc2mpi.load(desk / "fit").impulse_responses(
            identification=desk / "shocks.toml", horizon=3, date="2002-06", cumulative=True
        )
    assert caught[0].filename == __file__ and expected.attrs["date"] == "2002-06"
    pd.testing.assert_frame_equal(pd.read_csv("new/r.csv"), expected)
    for out, message in {"new": "is a folder", desk / "z.csv": "another kind of table"}.items():
        with pytest.raises(smc2mpi.InputError, match=message):
            call("responses", desk, f"--draws 20 --out {out}")


def test_forecast_takes_a_scenario_and_its_shocks(desk, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.csv").write_text("date,gdp_min\n2003-06,1\n")
    call(
        "forecast",
        desk,
        "--scenario s.csv --scenario-units levels --shock policy --draws 50 --out .",
    )
    assert "Only 'policy'" in capsys.readouterr().out
    assert pd.read_csv("forecast_draws.csv").query("date == '2003-06'")["gdp"].min() >= 1


@pytest.mark.long
def test_a_report_shows_the_identified_shocks_or_refuses_them(desk, tmp_path, monkeypatch):
    monkeypatch.setattr(blocks, "_DOTS_PER_INCH", 40)
    call("report", desk, f"--out {tmp_path}")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.index("is weak") < page.index("Model and data") and "<b>" not in page
    figures = {path.stem for path in tmp_path.iterdir()}
    assert {"impulse-responses", "variance-decomposition", "historical-decomposition-2"} <= figures
    with pytest.raises(smc2mpi.InputError, match="no 'wages'"):
        smc2mpi.report(desk / "fit", out=tmp_path, identification={"shocks.a.positive": "wages"})


def test_the_new_figures_draw_their_tables(desk):
    results, scheme = smc2mpi.load(desk / "fit"), {"shocks.a.positive": ["gdp", "prices"]}
    for kind in ("impulse_responses", "variance_decomposition"):
        table = getattr(results, kind)(identification=scheme)
        drawn = results.plot(kind, identification=scheme).axes[1].lines[0].get_ydata()
        assert np.array_equal(drawn, table.query("shock == 'a' and series == 'prices'")["q50"])
    titles = [panel.get_title("left") for panel in results.plot("connectedness").axes]
    assert titles == ["Total", "Net from gdp", "Net from prices"]


def test_a_full_disk_leaves_both_files_of_the_earlier_forecast(desk, tmp_path, monkeypatch):
    words = ["forecast", str(desk / "fit"), "--draws", "20", "--out", str(tmp_path)]
    cli.main(words, standalone_mode=False)
    earlier = {path: path.read_bytes() for path in tmp_path.iterdir()}
    write_bytes = Path.write_bytes

    def room_for_quantiles_only(path, data):
        if "draws" in path.name:
            raise OSError(errno.ENOSPC, "full")
        return write_bytes(path, data)

    monkeypatch.setattr(Path, "write_bytes", room_for_quantiles_only)
    with pytest.raises(smc2mpi.Smc2mpiError, match=r"forecast_draws\.csv: No space"):
        cli.main([*words, "--seed", "1"], standalone_mode=False)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == earlier


def test_series_named_like_a_label_repeat_no_heading(tmp_path):
    data = frame().set_axis(["draw", "units"], axis=1)
    job = {"model.lags": 1, "mcmc": {"draws": 20, "burn_in": 5}}
    results = smc2mpi.fit(job, tmp_path, data=data, quiet=True)
    cli.main(["forecast", str(tmp_path), "--draws", "20"], standalone_mode=False)

    written = pd.read_csv(tmp_path / "forecast_draws.csv")
    paths = results.forecast(draws=20).draws.to_numpy().reshape(-1, 2)
    assert np.allclose(written[["draw", "units"]], paths)


def test_levels_from_second_differences_bring_a_warning(tmp_path):
    series = [{"name": "gdp", "transform": "diff2"}, "prices"]
    job = {"data.series": series, "model.lags": 1, "mcmc": {"draws": 20, "burn_in": 5}}
    results = smc2mpi.fit(job, tmp_path, data=frame(), quiet=True)
    scenario = pd.DataFrame({"gdp": [1.0]}, index=["2003-06"])

    def warns(method, **arguments):
        with pytest.warns(smc2mpi.Smc2mpiWarning) as caught:  # The chains are short in any case.
            method(draws=20, **arguments)
        return any("second differences for 'gdp' (diff2)." in str(one.message) for one in caught)

    assert warns(results.forecast, units="levels")
    assert warns(results.forecast, units="yoy")
    assert warns(results.forecast, scenario=scenario, scenario_units="levels")
    assert warns(results.impulse_responses, units="levels")
    assert not warns(results.forecast)
    assert not warns(results.impulse_responses)
