import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib.image import imread
from statsmodels.tsa.stattools import acf

import smc2mpi
from jobs.paper import common, csmc_autocorrelation, mixing, model_choice, synthetic
from smc2mpi.job.load import load_jobs

pytestmark = pytest.mark.long


def quickly(experiment, out, *arguments):
    words = [str(word) for word in ("--quick", "--out", out, *arguments)]
    return CliRunner().invoke(experiment.main, words, catch_exceptions=False)


def assert_wrote(result, out, pictures):
    assert result.exit_code == 0, result.stderr
    assert {path.stem for path in out.glob("*.png")} == pictures
    for name in pictures:
        assert imread(out / f"{name}.png").std() > 0


def test_autocorrelations_are_those_of_statsmodels_and_one_for_a_stuck_chain():
    walk = np.random.default_rng(0).normal(size=200).cumsum()
    moving, stuck = common.autocorrelations(np.array([walk, np.full(200, 0.1)]), 10)
    np.testing.assert_allclose(moving, acf(walk, nlags=10))
    assert (stuck == 1).all()


def test_csmc_mixes_better_with_more_particles(tmp_path):
    result = quickly(csmc_autocorrelation, tmp_path)
    assert_wrote(result, tmp_path, {"autocorrelation"})
    lag1 = pd.read_csv(tmp_path / "summary.csv", index_col=0).filter(like="lag1").mean(axis=1)
    assert lag1[2] > lag1[10] > lag1[100]
    assert "lag1_t150" in result.stdout


def test_mixing_compares_the_three_kernels_per_second(tmp_path, fred_md):
    result = quickly(mixing, tmp_path, "--data", fred_md(), "--draws", 30)
    blocks = {"Pi", "log_lambda"}
    pictures = {f"autocorrelation_{block}{part}" for block in blocks for part in ("", "_all")}
    assert_wrote(result, tmp_path, pictures)
    times = pd.read_csv(tmp_path / "time.csv", index_col=0)
    assert list(times.index) == ["tuned", "paper", "baseline"]
    assert (times > 0).all(axis=None)
    for block in blocks:
        table = pd.read_csv(tmp_path / f"ess_{block}.csv", index_col=0)
        per_draw = table["mean"] * times["sampling_seconds"] / 30
        np.testing.assert_allclose(table["mean_per_draw"], per_draw)
        assert table["mean_per_draw"].is_unique
    assert "2,040 elements" in result.stdout
    assert "9,075 elements" in result.stdout


@pytest.mark.parametrize("algorithm", ["tempered", "paper"])
def test_synthetic_gives_the_variance_of_its_runs(tmp_path, algorithm):
    result = quickly(synthetic, tmp_path, "--seeds", 2, "--algorithm", algorithm)
    assert_wrote(result, tmp_path, {"ess", "variance"})
    runs = [smc2mpi.load(tmp_path / "runs" / f"seed{seed}") for seed in (1, 2)]
    assert runs[0].job["smc"]["algorithm"] == algorithm
    evidence = np.array([run.evidence["log_evidence"] for run in runs])
    accumulated = pd.read_csv(tmp_path / "variance.csv")["accumulated"]
    np.testing.assert_allclose(accumulated[3::4], evidence.var(0, ddof=1), atol=1e-9)
    summary = pd.read_csv(tmp_path / "summary.csv")
    assert summary["variance"].item() == pytest.approx(accumulated.iloc[-1])
    assert pd.read_csv(tmp_path / "ess.csv")["moved"].sum() == runs[0].evidence["moves"].sum()


def test_model_choice_prefers_stochastic_volatility_and_resumes(tmp_path, fred_md):
    result = quickly(model_choice, tmp_path, "--data", fred_md())
    assert_wrote(result, tmp_path, {"evidence"})
    table = pd.read_csv(tmp_path / "summary.csv", index_col=0)["log_evidence"]
    assert table[["p2", "p4", "p6"]].min() > table[["constant", "nearly-constant"]].max()
    assert table["p4"] == smc2mpi.load(tmp_path / "runs" / "p4").evidence["log_evidence"].iloc[-1]
    again = quickly(model_choice, tmp_path, "--data", fred_md())
    assert again.stderr.count("already finished") == 5
    assert again.stdout == result.stdout


def test_model_choice_also_gives_the_evidence_before_the_pandemic(tmp_path):
    index = pd.MultiIndex.from_product([["p2", "constant"], ["2019-12", "2020-01"]])
    columns = {"log_evidence": [-1.0, -3.0, -2.0, -7.0], "std_error": 0.1, "moves": 1}
    model_choice.write_tables(pd.DataFrame(columns, index).rename_axis(["model", "date"]), tmp_path)
    table = pd.read_csv(tmp_path / "summary.csv", index_col=0)
    assert table["to_2019-12"].to_dict() == {"p2": -1, "constant": -2}
    assert table["log_bayes_factor"].to_dict() == {"p2": 0, "constant": -4}


def test_the_first_model_is_the_papers_job():
    plain = load_jobs(model_choice.JOB.parent.parent / "k6.toml", {"data.path": "a.csv"})[""]
    first = load_jobs(model_choice.JOB, {"data.path": "a.csv"})["p2"]
    assert first.model_dump(exclude={"forecast"}) == plain.model_dump(exclude={"forecast"})


@pytest.mark.parametrize("experiment", [mixing, model_choice])
def test_a_missing_data_file_is_one_message_and_writes_nothing(tmp_path, experiment):
    result = quickly(experiment, tmp_path / "out", "--data", tmp_path / "absent.csv")
    assert result.exit_code == 2
    assert result.stderr.count("\n") == 1
    assert "absent.csv" in result.stderr
    assert not (tmp_path / "out").exists()
