"""A warning reaches the user once from every call, and before the tables of every command."""

import warnings

import numpy as np
import pandas as pd
import pytest

import smc2mpi
from smc2mpi.cli import cli

TYPO = "jumps to"
SHORT = "is too short"
BLURRED = "The decompositions mix it"
JOB = """
data.path = "data.csv"
model.lags = 1
smc = { train_end = "1973-12", chains = 2, chain_length = 8, inner_particles = 8, burn_in = 8 }
mcmc = { draws = 20, burn_in = 5 }
forecast = { horizon = 1, draws = 20 }
"""


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    """A folder with data that have a typo, a job with short chains, and its run."""
    folder = tmp_path_factory.mktemp("desk")
    data = smc2mpi.simulate(series=2, lags=1, dates=54)
    data.iloc[30, 0] = 1000 * np.abs(data.iloc[:, 0].diff()).max()
    data.to_csv(folder / "data.csv")
    (folder / "job.toml").write_text(JOB)
    smc2mpi.run(folder / "job.toml", folder / "run", quiet=True)
    return folder


@pytest.fixture
def results(desk, monkeypatch):
    monkeypatch.chdir(desk)
    return smc2mpi.load("run")


def issued(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call()
    ours = [one for one in caught if one.category is smc2mpi.Smc2mpiWarning]
    assert {one.filename for one in ours} <= {__file__}
    return [str(one.message) for one in ours]


def test_each_function_and_method_issues_each_warning_once_at_the_callers_line(results):
    assert len(results.warnings) > 1
    comparison = smc2mpi.compare("run")
    calls = [
        lambda: smc2mpi.run("job.toml", "run", quiet=True),
        lambda: smc2mpi.load("run"),
        lambda: smc2mpi.forecast("run", draws=20),
        lambda: results.impulse_responses(draws=20),
        lambda: results.volatility(draws=20),
    ]
    for call in calls:
        assert issued(call) == results.warnings
    assert issued(lambda: smc2mpi.compare("run")) == comparison.warnings
    assert issued(lambda: smc2mpi.check("job.toml")) == smc2mpi.check("job.toml").warnings != []
    assert issued(results.summary) == []


def test_a_forecast_adds_its_own(results):
    scenario = pd.DataFrame({"y2": [0.0]}, index=["1974-07"])
    found = issued(lambda: results.forecast(scenario=scenario, draws=20))
    (own,) = set(found) - set(results.warnings)
    assert "effective sample size" in own


def test_a_warning_on_one_alternative_names_it(results, tmp_path):
    keys = {"alternatives": {"whole": {}, "late": {"data": {"start": "1972-10"}}}}
    found = issued(lambda: smc2mpi.fit("job.toml", tmp_path, overrides=keys, quiet=True))
    (typo,) = [text for text in found if TYPO in text]
    assert typo.startswith("whole: ")


def test_other_ranks_issue_nothing(results, monkeypatch):
    monkeypatch.setenv("PMI_RANK", "1")
    assert issued(lambda: smc2mpi.load("run")) == []


@pytest.mark.filterwarnings("error::smc2mpi.Smc2mpiWarning")
@pytest.mark.parametrize(
    ("words", "warning", "table"),
    [
        ("check job.toml", TYPO, "prior scale"),
        ("check job.toml --csv", TYPO, "date,y1"),
        ("init data.csv --out new.toml", TYPO, "Wrote"),
        ("run job.toml --out run", SHORT, "Log evidence,"),
        ("run job.toml --out run --quiet", SHORT, ""),
        ("compare run", SHORT, "log Bayes factor"),
        ("forecast run --draws 20", SHORT, "median"),
        ("responses run --draws 20 --out responses.csv", SHORT, "Wrote"),
        pytest.param("report run", SHORT, "Wrote", marks=pytest.mark.long),
    ],
)
def test_each_command_prints_a_warning_once_and_first(monkeypatch, request, words, warning, table):
    with warnings.catch_warnings(action="ignore"):
        monkeypatch.chdir(request.getfixturevalue("desk"))
    lines = []
    monkeypatch.setattr("click.echo", lambda text, **_: lines.append(str(text)))
    cli.main(words.split(), standalone_mode=False)

    printed = " ".join(" ".join(lines).split())
    assert printed.count(warning) == 1
    assert not table or printed.index(warning) < printed.index(table)


def test_a_doubt_about_the_data_comes_early_in_a_command_and_once_in_python(results, capsys):
    found = issued(lambda: smc2mpi.fit("job.toml", "by-python"))
    assert sum(TYPO in text for text in found) == 1
    assert TYPO not in capsys.readouterr().err

    cli.main(["fit", "job.toml", "--out", "by-command"], standalone_mode=False)
    printed = capsys.readouterr()
    assert printed.err.count(TYPO) == printed.out.count(TYPO) == 1


@pytest.mark.parametrize(
    ("dates", "is_warned_of"),
    [(["1974-03"], False), (["1974-02", "1974-03"], False), (["1974-01"], True)],
)
def test_a_date_that_a_dummy_covers_is_no_suspected_typo(desk, tmp_path, dates, is_warned_of):
    data = smc2mpi.simulate(series=2, lags=1, dates=51)
    data.loc["1974-03", "y1"] += 40 * data["y1"].std()
    keys = {"data.exogenous": [{"name": "strike", "dates": dates}], "smc.chain_length": 30}
    run = smc2mpi.run(desk / "job.toml", tmp_path, data=data, overrides=keys, quiet=True)
    assert (run.trace["date"] == "1974-03").sum() > 5
    assert any("'y1' at 1974-03" in text for text in run.warnings) == is_warned_of


@pytest.fixture
def noisy_instrument(results, tmp_path):
    """An instrument that is orthogonal to the data and their lag, and so to every error."""
    data = results.data
    known = np.c_[np.ones(len(data) - 1), data[1:], data[:-1]]
    noise = np.random.default_rng(1).normal(size=len(known))
    noise -= known @ np.linalg.lstsq(known, noise)[0]
    pd.DataFrame({"z": noise}, index=data.index[1:]).to_csv(tmp_path / "z.csv")
    return {"shocks": {"news": {"instrument": {"path": str(tmp_path / "z.csv"), "name": "z"}}}}


@pytest.mark.parametrize(
    ("kind", "count"),
    [("impulse_responses", 0), ("variance_decomposition", 1), ("historical_decomposition", 1)],
)
def test_a_figure_of_a_decomposition_warns_as_its_table_does(
    results, noisy_instrument, kind, count
):
    found = issued(lambda: results.plot(kind, series="y1", identification=noisy_instrument))
    assert sum(BLURRED in text for text in found) == count


@pytest.mark.long
def test_the_report_warns_of_its_decompositions(results, noisy_instrument, tmp_path):
    found = issued(lambda: smc2mpi.report("run", out=tmp_path, identification=noisy_instrument))
    assert sum(BLURRED in text for text in found) == 1
