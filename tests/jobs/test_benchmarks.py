"""The benchmarks still run. Nothing here judges a time."""

import re

import pytest

from jobs.benchmarks.bench import Bench, run_benchmark
from jobs.benchmarks.projection import growth, project
from jobs.benchmarks.ranks import PHASES

pytestmark = pytest.mark.long


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("kernels", ["CSMC, N=100", "filter, N=300, 16 dates"]),
        ("peer", ["tuned", "paper", "baseline"]),
        ("error_bars", ["2001-12"]),
        ("error_bar_bias", ["gentle steps", "one steep step"]),
    ],
)
def test_a_quick_benchmark_prints_its_rows(name, rows, tmp_path, capsys):
    run_benchmark(name, Bench(None, tmp_path, quick=True))
    printed = capsys.readouterr().out
    for row in rows:
        assert re.search(rf"^{re.escape(row)} +\d", printed, re.M), printed
    assert "NaN" not in printed


def test_the_probe_sees_every_phase_on_two_ranks(tmp_path):
    bench = Bench(None, tmp_path, quick=True)
    launch = bench.launch("run", bench.task("k6"), 2)
    assert [set(rank["seconds"]) for rank in launch.ranks] == [{*PHASES}, {*PHASES} - {"alone"}]
    runs = {2: bench.launch("run", bench.task("k6").but({"smc.chains": 2}), 2), 4: launch}
    few, many = (project(runs, 4, ranks, growth(runs[2], launch, 2)) for ranks in (128, 1024))
    assert few["sampling"] == pytest.approx(8 * many["sampling"])
