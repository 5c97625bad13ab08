import shutil
import tracemalloc

import pytest

import smc2mpi
from smc2mpi.job.load import load_jobs
from smc2mpi.runner import resources
from smc2mpi.runner.prepare import prepare_run
from tests.support import tiny_job


def problem(overrides):
    return prepare_run(load_jobs(tiny_job.file("job.toml"), overrides)[""])


def test_a_job_too_large_for_memory_is_refused_with_the_estimate_and_what_to_change(tmp_path):
    huge = {"smc.chain_length": 10**7, "smc.inner_particles": 60_000}
    with pytest.raises(smc2mpi.InputError, match=r"needs about [\d,.]+ GB of memory.*chain_length"):
        tiny_job.work("run", tmp_path, overrides=huge)
    assert not tiny_job.contents(tmp_path)


@pytest.mark.parametrize(
    "limit", [{"SLURM_MEM_PER_NODE": "100"}, {"SLURM_MEM_PER_CPU": "25", "SLURM_CPUS_ON_NODE": "4"}]
)
def test_the_memory_asked_of_slurm_is_the_limit(limit, tmp_path, monkeypatch):
    for name, value in limit.items():
        monkeypatch.setenv(name, value)
    with pytest.raises(smc2mpi.InputError, match="which allows 105 MB"):
        tiny_job.work("fit", tmp_path)


def test_more_nodes_make_a_job_fit_and_more_ranks_on_one_do_not(monkeypatch):
    large = problem({"smc.chain_length": 100_000, "smc.inner_particles": 300})
    monkeypatch.setattr(resources, "memory_limit", lambda: resources.memory_per_rank(large, 1) / 2)
    assert resources.memory_refusal(large, ranks=4, ranks_here=4) is not None
    assert resources.memory_refusal(large, ranks=4, ranks_here=1) is None


def test_the_estimate_is_near_what_a_run_allocates(tmp_path):
    sizes = {"smc.chain_length": 200, "smc.inner_particles": 300, "data.end": "1973-03"}
    tiny_job.finished("run")  # Imports and compiling are not to count.
    tracemalloc.start()
    try:
        tiny_job.work("run", tmp_path, overrides=sizes)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    estimate = resources.memory_per_rank(problem(sizes), 1) - resources._INTERPRETER_BYTES
    assert estimate / 2 < peak < estimate * 2


def test_the_estimate_counts_the_forecasts_that_wait_for_a_regressor(tmp_path):
    data = smc2mpi.simulate(series=4, lags=1, dates=60)
    job = {
        "data": {"series": ["y1"], "exogenous": ["y2", "y3", "y4"]},
        "model": {"lags": 1, "volatility": "constant"},
        "smc": {"train_end": "1972-12", "chains": 2, "chain_length": 20, "burn_in": 8},
        "forecast": {"horizon": 24, "draws": 1000},
    }
    smc2mpi.run(job, tmp_path / "first", data=data[:38], quiet=True)  # imports and compiles
    tracemalloc.start()
    try:
        smc2mpi.run(job, tmp_path / "second", data=data, quiet=True)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    waiting = prepare_run(load_jobs(job)[""], data)
    estimate = resources.memory_per_rank(waiting, 1) - resources._INTERPRETER_BYTES
    assert estimate / 2 < peak < estimate * 2


def test_draws_too_large_for_the_disk_are_refused_at_the_start(tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)._replace(free=5_000_000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(smc2mpi.InputError, match=r"5 MB free.*mcmc\.thin"):
        tiny_job.work("fit", tmp_path, overrides={"mcmc.draws": 100_000})
