"""A fit's last step can stop and resume."""

import filecmp

import pytest

import smc2mpi
from smc2mpi.runner import diagnosing_fit
from smc2mpi.runner.stopping import Stopper
from tests.support import tiny_job


@pytest.mark.parametrize("scratch_bytes", [0, 15_000, 10**9])
def test_diagnostics_stop_after_any_block_and_repeat_none(scratch_bytes, tmp_path, monkeypatch):
    expected = tiny_job.finished("fit")
    figures = diagnosing_fit._figures
    elements = []
    requests = []

    def compute_and_ask_to_stop(draws):
        elements.append(draws.shape[2])
        requests.append("a test")
        return figures(draws)

    monkeypatch.setattr(diagnosing_fit, "BLOCK_BYTES", 1000)
    monkeypatch.setattr(diagnosing_fit, "slab_bytes", lambda *_: scratch_bytes)
    monkeypatch.setattr(diagnosing_fit, "_figures", compute_and_ask_to_stop)
    monkeypatch.setattr(Stopper, "reason", lambda _: requests.pop() if requests else None)

    for stops in range(30):
        assert len(elements) == stops
        try:
            tiny_job.work("fit", tmp_path, quiet=True)
            break
        except smc2mpi.Stopped:
            assert not (tmp_path / "results.h5").exists()

    outcome = tiny_job.outcome(expected)
    rhat_bytes = sum(len(outcome[name]) for name in outcome if name.startswith("diagnostics/rhat"))
    assert sum(elements) == rhat_bytes / 8
    assert max(elements) == 16
    assert filecmp.cmp(tmp_path / "results.h5", expected / "results.h5", shallow=False)
