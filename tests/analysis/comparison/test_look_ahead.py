"""What would let a model win unfairly: a finer resolution, or a look at later data."""

import html

import pandas as pd
import pytest

import smc2mpi
from smc2mpi import InputError
from tests.analysis.tiny_runs import frame, job, run

OIL = {"data.series": ["gdp", "prices"], "data.exogenous": ["oil"]}
STATED_PRIOR = {
    "prior.scales": {"gdp": 1.0, "prices": 1.0},
    "prior.persistence": {"gdp": 0.0, "prices": 0.0},
}


def with_oil():
    return frame(["gdp", "prices", "oil"])


def held(rows):
    """Prices in steps of 0.25, which stand still in these rows. Training ends with row 24."""
    data = frame()
    data["prices"] = (16 * data["prices"]).round() / 4
    data.iloc[rows, 1] = 0.25
    return data


def resolution(step):
    return {"data.series": ["gdp", {"name": "prices", "resolution": step}]}


def lagged_oil(lag):
    return OIL | {"data.start": "2000-04", "data.exogenous": [{"name": "oil", "lags": [lag]}]}


def dummy(date):
    return {"data.exogenous": [{"name": "strike", "dates": [date]}]}


def test_other_resolutions_are_refused_whether_stated_or_chosen(tmp_path):
    data = held(slice(26, 40))
    chosen = run(tmp_path / "chosen", {}, data)
    finer = run(tmp_path / "finer", resolution(0.01), data)
    with pytest.raises(InputError, match=r"resolution of 'prices' is 0\.25 against 0\.01"):
        smc2mpi.compare(chosen, finer)

    stated = run(tmp_path / "stated", resolution(0.25) | {"model.order": ["prices", "gdp"]}, data)
    comparison = smc2mpi.compare(chosen, stated)
    assert any(note.startswith("chosen looks ahead. The resolution") for note in comparison.notes)


@pytest.mark.parametrize(
    ("keys", "data", "words"),
    [
        (OIL, with_oil(), "future of the exogenous 'oil'"),
        (lagged_oil(2), with_oil(), "forecasts beyond horizon 2 take the future"),
        (lagged_oil(3), with_oil(), None),
        (dummy("2002-02"), frame(), "dates of the dummy 'strike'"),
        (dummy("2001-06"), frame(), None),
        ({"prior.calibration_end": "2002-02"}, frame(), "prior.calibration_end = 2002-02"),
        ({"prior.calibration_end": "2002-01"}, frame(), None),
        ({"prior.calibration_end": "2002-02"} | STATED_PRIOR, frame(), None),
        ({"prior.calibration_end": "2001-01", "smc.train_end": "none"}, frame(), "from 2000-02"),
        ({}, held(slice(26, 40)), "resolution of 'prices', 0.25"),
        ({}, held(slice(5, 20)), None),
        (resolution(0.25), held(slice(26, 40)), None),
    ],
)
def test_a_run_says_how_it_looks_ahead(keys, data, words):
    notes = [note for note in smc2mpi.check(job(keys), data=data).notes if "flatter" in note]
    assert [words in note for note in notes] == ([True] if words else [])


@pytest.fixture(scope="module")
def rivals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rivals")
    run(folder / "plain", {"data.series": ["gdp", "prices"]}, with_oil())
    run(folder / "seer", OIL, with_oil())
    return [folder / "plain", folder / "seer"]


def test_every_printed_figure_that_looks_ahead_names_the_regressor(rivals):
    comparison = smc2mpi.compare(*rivals)
    rows = [line for line in comparison.summary().splitlines() if line.count("  ") > 3]
    rows = [line for line in rows if any(character.isdigit() for character in line[10:])]
    flattered = [line for line in rows if "seer" in line or "(average)" in line]
    assert len(flattered) > 8
    assert [line for line in rows if line.endswith(" oil")] == flattered
    assert any(note.startswith("seer looks ahead.") for note in comparison.notes)


def test_the_files_say_so_in_a_last_column(rivals, tmp_path):
    comparison = smc2mpi.compare(*rivals)
    comparison.write(tmp_path, tests=True)
    tables = {
        "compare.csv": comparison.by_date,
        "compare_scores.csv": comparison.scores,
        "compare_tests.csv": comparison.tests,
    }
    for name, table in tables.items():
        written = pd.read_csv(tmp_path / name, keep_default_na=False)
        assert list(written) == [*table, "looks_ahead_by"]
        is_flattered = table.isin(["seer", "(average)"]).any(axis=1)
        assert written["looks_ahead_by"].tolist() == ["oil" if one else "" for one in is_flattered]

    smc2mpi.compare(rivals[0]).write(tmp_path)
    assert "looks_ahead_by" not in pd.read_csv(tmp_path / "compare.csv")


def test_files_with_fewer_of_our_columns_are_replaced_but_not_with_the_users(rivals, tmp_path):
    comparison = smc2mpi.compare(*rivals)
    path = tmp_path / "compare_scores.csv"
    comparison.scores.drop(columns="noisy").to_csv(path, index=False)
    comparison.write(tmp_path)
    assert "noisy" in pd.read_csv(path)

    pd.read_csv(path).assign(remark="mine").to_csv(path, index=False)
    with pytest.raises(InputError, match="another kind of table"):
        comparison.write(tmp_path)


@pytest.mark.long
def test_the_report_says_so_beside_the_figures(rivals, tmp_path):
    page = html.unescape(smc2mpi.report(*rivals, out=tmp_path).read_text())
    assert page.count(">looks ahead by<") == 3  # the evidence, the scores and the tests
    assert "by horizon. seer looks ahead by oil." in page
    assert "future of the exogenous 'oil'" in page
