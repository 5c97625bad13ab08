"""`simulate`: synthetic data, and a job file to start from."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from smc2mpi.data.csv_out import csv_text
from smc2mpi.data.dates.calendar import Calendar
from smc2mpi.errors import InputError
from smc2mpi.job.recommended import RECOMMENDED
from smc2mpi.memory import DOUBLE, check_memory
from smc2mpi.model.synthetic import CHOICES, Laws, simulate_economy, simulate_output, simulate_var
from smc2mpi.storage.atomic import write_texts

_FIRST_MONTH = 0  # 1970-01
_FIRST_MONTH_OF_ECONOMY = 360  # 2000-01
_TRAINING_SHARE = 0.36
_MOST_REGRESSORS = 5000  # The time to make the VAR stable grows with their cube.
_BYTES_PER_CELL = 100  # of the data, on their way into a CSV file
_GDP_ENTRY = '{ name = "gdp", path = "gdp.csv", transform = "dlog", scale = 400 }'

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
    """The arguments of `simulate`."""

    series: int
    lags: int
    dates: int
    phi: float
    seed: int
    laws: dict[str, str]  # those of `Laws` that the user chose
    economy: bool
    gdp: bool = False


def example_data(design: Design) -> pd.DataFrame:
    """Return simulated monthly data, by date and series."""
    _check_design(design)

    if design.economy:
        values = simulate_economy(design.dates, design.seed)
        names = ["growth", "inflation", "unemployment"]
        first_month = _FIRST_MONTH_OF_ECONOMY
    else:
        laws = Laws(**design.laws)
        with np.errstate(all="ignore"):  # An overflow is refused below, in words.
            synthetic = simulate_var(
                design.series, design.lags, design.dates, design.phi, design.seed, laws
            )
        values = synthetic.values
        names = [f"y{k + 1}" for k in range(design.series)]
        first_month = _FIRST_MONTH
    if not np.isfinite(values).all():
        raise InputError(f"phi: with {design.phi} the volatilities overflow. Choose a smaller one.")

    dates = pd.Index(Calendar("monthly", first_month, design.dates).labels, name="date")
    return pd.DataFrame(values, index=dates, columns=names)


def write_example(folder: Path, frame: pd.DataFrame, design: Design) -> None:
    """Write data.csv, job.toml and any gdp.csv, unless files of those names hold something else."""
    files = {"data.csv": csv_text(frame, index=True), "job.toml": _job_text(frame, design)}
    if design.gdp:
        files["gdp.csv"] = csv_text(_quarterly_output(frame, design.seed), index=True)
    for name, text in files.items():
        path = folder / name
        if path.exists() and path.read_bytes() != text.encode():
            raise InputError(f"{path} exists and differs. Remove it, or use another folder.")
    write_texts(folder, files)


def _quarterly_output(economy: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Return the mean output of each quarter that ends before the last month."""
    with np.errstate(over="ignore"):
        monthly = simulate_output(economy["growth"].to_numpy(), seed)
    if not np.isfinite(monthly).all():
        raise InputError("dates: over so many months the level of GDP overflows. Choose fewer.")

    quarters = (len(monthly) - 1) // 3
    output = monthly[: 3 * quarters].reshape(quarters, 3).mean(axis=1)
    calendar = Calendar("quarterly", _FIRST_MONTH_OF_ECONOMY // 3, quarters)
    return pd.DataFrame({"gdp": output}, index=pd.Index(calendar.labels, name="date"))


def _check_design(design: Design) -> None:
    if design.gdp and not design.economy:
        raise InputError("gdp: only the economy has one. Ask for --economy too.")
    _check_size(design)
    fewest_training_rows = 2 * design.lags + 2
    fewest_dates = int(fewest_training_rows / _TRAINING_SHARE) + 1
    lower_bounds = {"series": 1, "lags": 1, "dates": fewest_dates, "phi": 0, "seed": 0}
    for name, smallest in lower_bounds.items():
        given = getattr(design, name)
        if not given >= smallest:  # which refuses NaN too
            raise InputError(f"{name}: should be at least {smallest}, not {given}.")

    for name, law in design.laws.items():
        if law not in CHOICES[name]:
            raise InputError(f"{name}: should be one of {', '.join(CHOICES[name])}, not {law!r}.")


def _check_size(design: Design) -> None:
    """Refuse a design that would exhaust the memory, or whose roots would take hours to find."""

    def bytes_needed(dates: int, series: int, lags: int) -> int:
        if design.economy:
            return dates * _BYTES_PER_CELL * 4  # three series and the date
        companion_matrices = 3 * DOUBLE * (series * lags) ** 2
        return dates * _BYTES_PER_CELL * (series + 1) + companion_matrices

    sizes = {"dates": design.dates, "series": design.series, "lags": design.lags}
    if not all(size >= 1 for size in sizes.values()):  # The lower bounds have their own message.
        return
    if not design.economy and design.series * design.lags > _MOST_REGRESSORS:
        raise InputError(f"series times lags should be at most {_MOST_REGRESSORS:,}.")
    check_memory(bytes_needed, **sizes)


def _job_text(frame: pd.DataFrame, design: Design) -> str:
    """Return a job with the recommended model, but for the laws that the user chose."""
    choices = {}
    for dotted_key, value in RECOMMENDED.items():
        _table, key = dotted_key.split(".")
        choices[key] = design.laws.get(key, value)

    entries = [f'"{name}"' for name in frame.columns]
    if design.gdp:
        entries.append(_GDP_ENTRY)

    training_rows = round(_TRAINING_SHARE * design.dates)
    return _JOB.format(
        series=", ".join(entries),
        lags=design.lags,
        train_end=frame.index[training_rows - 1],
        **choices,
    )
