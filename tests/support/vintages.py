"""An invented real-time data set, and a replay of it that takes a few seconds.

Each month's vintage brings the month before, but `prices` come a month later, and `GDP` a month
after its quarter. A value is revised twice. In `REBASED` the indexes get a new base.
"""

from functools import cache

import numpy as np
import pandas as pd

import smc2mpi
from tests.support import tiny_job

FIRST = "2007-10"
LAST = "2008-09"
REBASED = "2008-03"
SERIES = [
    {"name": "output", "transform": "log", "scale": 100},
    {"name": "prices", "transform": "dlog", "scale": 1200},
    {"name": "GDP", "transform": "dlog", "scale": 400},
]
JOB = {
    "data": {"series": SERIES, "start": "2001-01"},
    "model": {"lags": 2},
    "smc": {"chains": 3, "chain_length": 20, "inner_particles": 10, "burn_in": 30},
    "forecast": {"horizon": 3, "draws": 200},
}
_DELAYS = {"output": 1, "prices": 2, "GDP": 1}


@cache
def _true_levels():
    months = pd.period_range("2000-01", "2009-12", freq="M")
    rng = np.random.default_rng(5)
    cycle = pd.Series(rng.normal(0, 1, len(months)), months).ewm(alpha=0.4).mean()

    def level(mean, loading):
        growth = mean + loading * cycle + rng.normal(0, 2, len(months))
        return 100 * np.exp(growth.cumsum() / 1200)

    quarterly = level(2, 5).rolling(3).mean()[2::3]
    return {"output": level(2, 8), "prices": level(3, 1), "GDP": quarterly}


def snapshot(vintage):
    """Each series' levels in one vintage, indexed by the last month of their periods."""
    vintage = pd.Period(vintage, "M")
    levels = {}
    for k, (name, true) in enumerate(_true_levels().items()):
        out = true[: vintage - _DELAYS[name]]
        age = vintage.ordinal - _DELAYS[name] - out.index.asi8
        noise = np.random.default_rng(k).normal(0, 3e-4, len(true))[: len(out)]
        base = 0.8 if vintage >= pd.Period(REBASED, "M") else 1.0
        levels[name] = (base * out * (1 + noise * np.maximum(2 - age, 0))).round(4)
    return levels


@cache
def _changes(first, last):
    rows = []
    before = {}
    for vintage in pd.period_range(first, last, freq="M"):
        for name, levels in snapshot(vintage).items():
            dates = levels.index - 2 if name == "GDP" else levels.index
            for date, value in zip(dates, levels, strict=True):
                if before.get((name, date)) != value:
                    rows.append((name, str(date), str(vintage), value))
                    before[name, date] = value
    return pd.DataFrame(rows, columns=["series", "date", "vintage", "value"])


def changes(first=FIRST, last="2009-12"):
    """The long table, in which a quarter is dated by its first month."""
    return _changes(first, last).copy()


def replay(out, data=None, end=LAST, **options):
    data = changes() if data is None else data
    return smc2mpi.replay(JOB, out, data=data, end=end, quiet=True, **options)


@cache
def finished(without=None):
    """The folder of the replay, perhaps without one series. Copy it before changing it."""
    out = tiny_job.file("replays") / (f"no-{without}" if without else "all")
    replay(out, overrides={"data.series": [own for own in SERIES if own["name"] != without]})
    return out


def arguments():
    """The same as `replay`, for the command line. It lacks `--out`."""
    job = tiny_job.file("replay.toml")
    changes().to_csv(job.with_name("vintages.csv"), index=False)
    job.write_text('[data]\nvintages = "vintages.csv"\n')
    return ["replay", job, "--to", LAST, *tiny_job.as_options(JOB)]
