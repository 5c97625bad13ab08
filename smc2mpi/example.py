"""`simulate`: synthetic data, and a job file to start from."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from smc2mpi.data.csv_out import csv_text
from smc2mpi.data.dates.calendar import Calendar
from smc2mpi.errors import InputError
from smc2mpi.model.synthetic import simulate_var
from smc2mpi.storage.atomic import write_texts

_FIRST_MONTH = 0  # 1970-01
_TRAINING_SHARE = 0.36

_JOB = """\
seed = 1

[data]
path = "data.csv"   # relative to this file
series = [{series}]   # in Cholesky order

[model]
lags = {lags}
volatility = "stochastic"   # or "constant"

[smc]   # for `smc2mpi run`
train_end = "{train_end}"
chains = 15
chain_length = 500
inner_particles = 300

[mcmc]   # for `smc2mpi fit`
chains = 2
draws = 5000
burn_in = 1000
"""


class Design(NamedTuple):
    series: int
    lags: int
    dates: int
    phi: float
    seed: int


def example_data(design: Design) -> pd.DataFrame:
    least = Design(1, 1, int((2 * design.lags + 2) / _TRAINING_SHARE) + 1, 0, 0)
    for name, given, smallest in zip(Design._fields, design, least, strict=True):
        if not given >= smallest:
            raise InputError(f"{name}: should be at least {smallest}, not {given}.")
    with np.errstate(all="ignore"):
        values = simulate_var(*design).values
    if not np.isfinite(values).all():
        raise InputError(f"phi: with {design.phi} the volatilities overflow. Choose a smaller one.")
    dates = pd.Index(Calendar("monthly", _FIRST_MONTH, design.dates).labels, name="date")
    return pd.DataFrame(values, dates, [f"y{k + 1}" for k in range(design.series)])


def write_example(folder: Path, frame: pd.DataFrame, design: Design) -> None:
    job = _JOB.format(
        series=", ".join(f'"{name}"' for name in frame.columns),
        lags=design.lags,
        train_end=frame.index[round(_TRAINING_SHARE * design.dates) - 1],
    )
    files = {"data.csv": csv_text(frame, index=True), "job.toml": job}
    for name, text in files.items():
        if (folder / name).exists() and (folder / name).read_bytes() != text.encode():
            raise InputError(
                f"{folder / name} exists and differs. Remove it, or use another folder."
            )
    write_texts(folder, files)
