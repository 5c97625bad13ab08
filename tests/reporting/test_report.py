import base64
import re
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

import smc2mpi
from smc2mpi import InputError
from smc2mpi.reporting import blocks
from tests.analysis.tiny_runs import ODD_NAMES, fit, frame, run

pytestmark = pytest.mark.filterwarnings(
    "error::UserWarning", "error::RuntimeWarning", "ignore::smc2mpi.Smc2mpiWarning"
)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(self.texts)
        self.figures = {file.stem for file in path.parent.glob("*.png")}

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


@pytest.fixture(autouse=True)
def coarse_pictures(monkeypatch):
    monkeypatch.setattr(blocks, "_DOTS_PER_INCH", 40)


@pytest.fixture(scope="module")
def odd(tmp_path_factory):
    data = frame(ODD_NAMES, "Q")
    data.iloc[30, 1] = data.iloc[-1, -1] = np.nan
    folder = tmp_path_factory.mktemp("odd")
    keys = {"smc.train_end": "2008Q1"}
    run(folder / "<i>$a_$", keys, data)
    run(
        folder / "=2", keys | {"model.volatility": "constant", "smc.chain_length": 19}, data
    )  # warns
    return folder


@pytest.fixture(scope="module")
def single(tmp_path_factory):
    """K = 1 and p = 1, without dates."""
    return run(tmp_path_factory.mktemp("single"), {"smc.train_end": "25"}, frame(["y"], None))


def test_a_comparison_is_one_page_with_every_figure_and_odd_names_as_text(odd):
    path = smc2mpi.report(odd)
    assert path == odd / "report" / "report.html"
    page = Page(path)
    assert page.figures == {
        *("data", "bayes-factors", "scores", "forecast", "missing", "volatility"),
        *("impulse-responses", "calibration", "coverage", "ess", "convergence"),
    }
    assert all(link.startswith(("data:", "#")) for link in page.links)
    assert not re.search(r"url\(|@import", page.text)
    embedded = {base64.b64decode(link.split(",")[1]) for link in page.links if "png" in link[:15]}
    assert embedded == {file.read_bytes() for file in path.parent.glob("*.png")}
    assert not page.tags & {"b", "i", "script"}
    assert {*ODD_NAMES, "<i>$a_$", "=2", "nowcast", "gap", "2010Q1"} <= set(page.texts)
    warnings = smc2mpi.compare(odd).warnings
    assert warnings
    assert max(map(page.text.index, warnings)) < page.text.index("Model and data")


def test_odd_names_stay_text_in_figures_hdf5_and_csv(odd, tmp_path):
    results, comparison = smc2mpi.load(odd / "=2"), smc2mpi.compare(odd)
    shown = {t.get_text(): t for t in results.plot("volatility").findobj(Text)}
    shown |= {t.get_text(): t for t in comparison.plot().findobj(Text)}
    assert not any(shown[name].get_parse_math() for name in [*ODD_NAMES, "<i>$a_$"])
    with results.posterior as posterior:
        assert posterior["series"].to_numpy().tolist() == ODD_NAMES
    by_date, scores, average = map(pd.read_csv, comparison.write(tmp_path))
    assert set(scores["series"]) == set(average["series"]) == {*ODD_NAMES[:-1], "'=1+1"}
    assert set(by_date["model"]) == {"<i>$a_$", "'=2"}


def test_a_run_and_a_fit_each_get_their_figures_under_safe_names(single, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = Page(smc2mpi.report(single, fit(tmp_path / "a <fit>", data=frame(["y"], None))))
    assert (tmp_path / "report" / "2-a-fit-forecast.png").exists()
    assert {"1-single0-forecast", "1-single0-calibration", "ess"} <= page.figures
    assert "1 undated series" in page.text and "Particle Gibbs" in page.text


def test_runs_that_cannot_be_compared_are_shown_with_the_reason(tmp_path):
    for name in ("gdp", "prices"):
        run(tmp_path / name, {"forecast.horizon": 0}, frame([name]))
    page = Page(smc2mpi.report(tmp_path))
    assert "only one has the series 'gdp'" in page.text
    assert {"1-gdp-forecast", "2-prices-forecast"} <= page.figures
    assert not any("calibration" in name or "bayes" in name for name in page.figures)


def test_a_report_replaces_its_own_files_and_no_others(single, tmp_path):
    out = smc2mpi.report(single, out=tmp_path / "out").parent
    (out / "kept.png").write_bytes((out / "ess.png").read_bytes())
    fitted = fit(tmp_path / "fit", data=frame(["y"]))
    figures = Page(smc2mpi.report(fitted, out=out)).figures
    assert "kept" in figures and "ess" not in figures
    for name in ("forecast.png", "report.html"):
        (out / name).write_text("mine")
        before = {path: path.read_bytes() for path in out.iterdir()}
        with pytest.raises(InputError, match=f"{name} exists and is not from a report"):
            smc2mpi.report(fitted, out=out)
        assert before == {path: path.read_bytes() for path in out.iterdir()}


@pytest.mark.parametrize("count", [1, 6, 7, 15, 31, 50])
def test_pages_hold_every_item_once(count):
    parts = blocks.split_among_figures(range(count), 6)
    assert [item for _, part in parts for item in part] == list(range(count))
    assert all(1 <= len(part) <= 6 for _, part in parts)
    assert len(dict(parts)) == len(parts)
