import pytest

from smc2mpi.cli import cli, main


def fail_with(error, monkeypatch):
    def fail(_context):
        raise error

    monkeypatch.setattr("sys.argv", ["smc2mpi", "status"])
    monkeypatch.setattr(cli, "invoke", fail)
    main()


def test_ctrl_c_exits_with_130(monkeypatch):
    with pytest.raises(SystemExit, match="130"):
        fail_with(KeyboardInterrupt(), monkeypatch)


def test_a_file_that_ends_early_is_not_taken_for_ctrl_c(monkeypatch):
    with pytest.raises(EOFError, match="Ran out of input"):
        fail_with(EOFError("Ran out of input"), monkeypatch)
