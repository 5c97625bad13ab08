import pandas as pd
import pytest

from smc2mpi.cli import cli
from tests.analysis.tiny_runs import frame, run


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    keys = {"alternatives": {"p1": {}, "p2": {"model": {"lags": 2}}}}
    return run(tmp_path_factory.mktemp("job"), keys, frame(["y"]))


def call(*arguments):
    cli.main([str(argument) for argument in arguments], standalone_mode=False)


def test_compare_prints_the_evidence_and_writes_where_it_should(job, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    call("compare", job)
    last = pd.read_csv(job / "p2" / "evidence.csv").iloc[-1]
    assert f"{last['log_evidence']:.2f} ± {last['std_error']:.2f}" in capsys.readouterr().out
    assert not list(tmp_path.iterdir())
    call("compare", job / "p1", job / "p2")
    call("compare", job, "--out", "a/b")
    assert (
        len({(place / "compare.csv").read_text() for place in (job, tmp_path, tmp_path / "a/b")})
        == 1
    )


def test_report_says_where_the_page_is(job, tmp_path, capsys):
    call("report", job, "--out", tmp_path)
    assert str(tmp_path / "report.html") in capsys.readouterr().out
    assert "Model choice" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_compare_takes_a_window_and_writes_the_tests(job, tmp_path, capsys):
    call("compare", job, "--start", "2002-06", "--end", "2002-06", "--out", tmp_path)
    assert "no test" in capsys.readouterr().out
    assert "(naive)" in set(pd.read_csv(tmp_path / "compare_tests.csv")["against"])
    assert set(pd.read_csv(tmp_path / "compare_benchmark.csv")["forecasts"]) == {1}
