"""A job that takes a second, yet has an outlier to temper, an empty cell and a revised release.

Its files, and the results of uninterrupted work in one process, are made once per test session.
"""

import json
import shutil
from contextlib import suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import h5py
import numpy as np
import pytest

import smc2mpi
from smc2mpi.samplers import chains
from smc2mpi.storage.checkpoint import Checkpoint

JOB = """\
[data]
path = "data.csv"

[model]
lags = 1

[smc]
train_end = "1971-12"
chains = 4
chain_length = 30
inner_particles = 20
burn_in = 20

[mcmc]
chains = 4
draws = 40
burn_in = 20
thin = 2

[forecast]
horizon = 2
draws = 50
"""

ALTERNATIVES = """
[alternatives.p1]
model.lags = 1

[alternatives.p2]
model.lags = 2

[alternatives.constant]
model.volatility = "constant"
"""

# Between them, every option of the model family and both methods of large systems.
FAMILY = {
    "outliers": {
        "model": {"shocks": "outliers", "volatility": "mean-reverting"},
        "prior": {"shrinkage": "learned", "scale_free": True, "calibration_end": "1971-12"},
        "data.exogenous": [{"name": "strike", "start": "1972-03", "end": "1972-06"}],
        "smc.train_end": "none",
        "kernel.solver": "iterative",
        "smc.anticipate": "always",
    },
    "full": {
        "model": {"shocks": "student", "impact": "full", "intercept": False},
        "prior.sum_of_coefficients": 2.0,
        "data.series": ["y1", {"name": "y2", "resolution": 0.5}],
    },
}

# Only the quarterly means of y1 are seen. One release revises some, and the other withdraws one.
MIXED = {
    "data.series": [{"name": "y1", "frequency": "quarterly"}, "y2"],
    "model": {"lags": 2, "shocks": "student"},
    "smc.train_end": "1972-05",
    "smc.anticipate": "always",
}
MIXED_RELEASES = ("revised.csv", "withdrawn.csv")

# A lower bound, a steady state and an external block.
BOUND = -0.6
BANK = {
    "data.series": [{"name": "y1", "lower_bound": BOUND}, "y2"],
    "model.external": ["y2"],
    "prior.steady_state": {"y1": {"mean": 0.5, "sd": 0.02}},
    "smc.anticipate": "always",
}

MODELS = {"paper": {}, "constant": {"model.volatility": "constant"}, "mixed": MIXED, "bank": BANK}
MODELS |= FAMILY

TABLES = ("evidence.csv", "predictive.csv", "scores.csv")


@cache
def _scratch():
    scratch = TemporaryDirectory(prefix="smc2mpi-tests-")
    folder = Path(scratch.name)
    frame = smc2mpi.simulate(series=2, lags=1, dates=54, phi=0.05)
    frame.iloc[31, 0] = np.nan
    frame.iloc[40, 1] += 40 * frame.iloc[:, 1].std()
    frame.iloc[:48].to_csv(folder / "data.csv")
    frame.iloc[[10, 28, 45], 0] += 3 * frame.iloc[:, 0].std()
    frame.to_csv(folder / "revised.csv")
    frame.iloc[19, 0] = np.nan
    frame.to_csv(folder / "withdrawn.csv")
    (folder / "job.toml").write_text(JOB)
    (folder / "alternatives.toml").write_text(JOB + ALTERNATIVES)
    return scratch


def file(name):
    """job.toml, alternatives.toml, data.csv, revised.csv or withdrawn.csv."""
    return Path(_scratch().name) / name


def prepare(command, out, model="paper"):
    """What must be in `out` before `command` starts: an update needs a finished run."""
    if command == "update":
        shutil.copytree(finished("run", model), out)


def work(command, out, release="revised.csv", **options):
    """`run`, `fit` or `update` in this process."""
    if command == "update":
        return smc2mpi.update(out, file(release), **options)
    return getattr(smc2mpi, command)(file("job.toml"), out, **options)


def work_with_stops(command, out, monkeypatch, every=1, **options):
    """`work`, by way of `with_stops`."""
    return with_stops(lambda: work(command, out, quiet=True, **options), monkeypatch, every)


def with_stops(call, monkeypatch, every=1):
    """Until finished, stopping after every so many new checkpoints. Returns those resumed from."""
    save, saved = Checkpoint.save, {}

    def save_and_stop(checkpoint, tree):
        save(checkpoint, tree)
        move = tree.get("resume", {}).get("last_move", {})
        crossed = tree.get("resume", {}).get("crossing", {}).get("fraction")
        place = tree.get("sweeps"), move.get("burned"), move.get("moves"), crossed
        if place not in saved:
            saved[place] = tree
            if (len(saved) - 1) % every == 0:
                raise smc2mpi.Stopped

    with monkeypatch.context() as patch:
        patch.setenv("SMC2MPI_CHECKPOINT_SECONDS", "0")
        patch.setattr(chains, "sweeps_between_pauses", lambda *_: 7)
        patch.setattr(Checkpoint, "save", save_and_stop)
        for _ in range(100):
            with suppress(smc2mpi.Stopped):
                call()
                return list(saved.values())[::every]
    pytest.fail("It makes no progress.")


def arguments(command, out, model="paper"):
    """The same as `work`, for the command line."""
    if command == "update":
        return [command, out, "--data", file("revised.csv")]
    return [command, file("job.toml"), "--out", out, *as_options(MODELS[model])]


def as_options(keys, prefix=""):
    for key, value in keys.items():
        if isinstance(value, dict):
            yield from as_options(value, f"{key}.")
        else:
            in_toml = json.dumps(value, separators=(",", "="))
            yield from ("--set", f"{prefix}{key}={in_toml}")


def finished(command, model="paper"):
    """The folder that `work` leaves when nothing disturbs it. Copy it before changing it."""
    return _finished(command, model)


@cache
def _finished(command, model):
    out = file(f"{command}-{model}")
    prepare(command, out, model)
    work(command, out, quiet=True, **({} if command == "update" else {"overrides": MODELS[model]}))
    return out


def contents(folder):
    """Every file's bytes, to show that a folder was left as it was."""
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name != ".lock"}


def outcome(folder):
    """The bytes of the tables, and of every array of numbers in results.h5."""
    found = {name: (folder / name).read_bytes() for name in TABLES if (folder / name).exists()}

    def note(name, member):
        if isinstance(member, h5py.Dataset) and member.dtype != object:
            found[name] = member[()].tobytes()

    with h5py.File(folder / "results.h5") as results:
        results.visititems(note)
    return found


def assert_identical(folder, expected):
    ours, theirs = outcome(folder), outcome(expected)
    assert {"posterior/Pi", "posterior/log_lambda", "posterior/missing"} <= theirs.keys()
    different = [name for name in ours | theirs if ours.get(name) != theirs.get(name)]
    assert not different, f"{folder} differs from {expected} in {different}"
