"""`simulate`: synthetic data, and a job file to start from."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from smc2mpi.data.csv_out import csv_text
from smc2mpi.data.dates.calendar import Calendar
from smc2mpi.errors import InputError
from smc2mpi.job.recommended import RECOMMENDED
from smc2mpi.model.synthetic import CHOICES, Laws, simulate_economy, simulate_var
from smc2mpi.storage.atomic import write_texts

_FIRST_MONTH, _FIRST_OF_ECONOMY = 0, 360  # 1970-01 and 2000-01
_TRAINING_SHARE = 0.36

_JOB = """\
seed = 1

[data]
path = "data.csv"   # relative to this file
series = [{series}]   # in Cholesky order

[model]
lags = {lags}
volatility = "{volatility}"   # "stochastic" (the paper's), "mean-reverting" or "constant"
shocks = "{shocks}"   # "gaussian" (the paper's), "student" or "outliers"
impact = "{impact}"   # "triangular" (the paper's), or "full" for no order

[prior]
shrinkage = "{shrinkage}"   # "fixed" (the paper's) or "learned"

[smc]   # for `smc2mpi run`
train_end = "{train_end}"
chains = 15
chain_length = 500
inner_particles = 100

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
    laws: dict[str, str]  # those of `Laws` that the user chose
    economy: bool


def example_data(design: Design) -> pd.DataFrame:
    rows = int((2 * design.lags + 2) / _TRAINING_SHARE) + 1
    for name, smallest in {"series": 1, "lags": 1, "dates": rows, "phi": 0, "seed": 0}.items():
        if not (given := getattr(design, name)) >= smallest:
            raise InputError(f"{name}: should be at least {smallest}, not {given}.")
    for name, given in design.laws.items():
        if given not in CHOICES[name]:
            raise InputError(f"{name}: should be one of {', '.join(CHOICES[name])}, not {given!r}.")
    if design.economy:
        values, first = simulate_economy(design.dates, design.seed), _FIRST_OF_ECONOMY
        names = ["growth", "inflation", "unemployment"]
    else:
        with np.errstate(all="ignore"):
            values, first = simulate_var(*design[:5], Laws(**design.laws)).values, _FIRST_MONTH
        names = [f"y{k + 1}" for k in range(design.series)]
    if not np.isfinite(values).all():
        raise InputError(f"phi: with {design.phi} the volatilities overflow. Choose a smaller one.")
    dates = pd.Index(Calendar("monthly", first, design.dates).labels, name="date")
    return pd.DataFrame(values, dates, names)


def write_example(folder: Path, frame: pd.DataFrame, design: Design) -> None:
    job = _JOB.format(
        series=", ".join(f'"{name}"' for name in frame.columns),
        lags=design.lags,
        **{key.partition(".")[2]: value for key, value in RECOMMENDED.items()} | design.laws,
        train_end=frame.index[round(_TRAINING_SHARE * design.dates) - 1],
    )
    files = {"data.csv": csv_text(frame, index=True), "job.toml": job}
    for name, text in files.items():
        if (folder / name).exists() and (folder / name).read_bytes() != text.encode():
            raise InputError(
                f"{folder / name} exists and differs. Remove it, or use another folder."
            )
    write_texts(folder, files)
