import io
import sys
import threading

from smc2mpi import waiting


class Listener(io.StringIO):
    def __init__(self):
        super().__init__()
        self.heard_step = threading.Event()

    def flush(self):
        if "report: drawing the forecast (" in self.getvalue():
            self.heard_step.set()


def test_a_slow_command_names_its_step_and_leaves_no_thread(monkeypatch):
    listener = Listener()
    monkeypatch.setattr(sys, "stderr", listener)
    monkeypatch.setattr(waiting, "_SHORTEST_SILENCE", 0.001)
    threads = set(threading.enumerate())
    with waiting.breaking_silence("report"):
        waiting.now_doing("drawing the forecast")
        assert listener.heard_step.wait(timeout=60)
    assert set(threading.enumerate()) <= threads
