"""Processor time and memory for reading three series of a long file, as the file grows."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np

from jobs.benchmarks.bench import Bench, show
from smc2mpi.data.dates.calendar import Calendar

_MONTHS = 500
_FORMS = {
    "melted": ("date,variable,value", "{date},S{n},{x:.4f}"),
    "SDMX": (
        "KEY,FREQ,REF_AREA,ITEM,TIME_PERIOD,OBS_VALUE,OBS_STATUS,OBS_CONF,DECIMALS,TITLE,UNIT_MULT",
        'ICP.M.U2.S{n},M,U2,S{n},{date},{x:.4f},A,F,4,"Prices, item {n}, monthly index",0',
    ),
}
# In a process of its own, whose peak memory is that of the reading.
_READ = """
import json, re, sys, time
from smc2mpi.data.read import read_table
from smc2mpi.job.data import DataSettings
started = time.process_time()
table = read_table(DataSettings(path=sys.argv[1], series=["S1", "S5", "S9"]))
seconds = time.process_time() - started
peak = int(re.search("VmHWM:(.*)kB", open("/proc/self/status").read())[1])
print(json.dumps([len(table.values), seconds, peak * 1024 / 1e6]))
"""


def measure(bench: Bench) -> None:
    path, figures = bench.scratch / "long.csv", {}
    for form in _FORMS:
        for rows in (10_000,) if bench.quick else (250_000, 1_000_000, 4_000_000):
            _write(path, form, rows // _MONTHS)
            printed = subprocess.check_output([sys.executable, "-c", _READ, str(path)])
            months, seconds, megabytes = json.loads(printed)
            if months != _MONTHS:
                raise RuntimeError(f"Read {months} months of {_MONTHS}.")
            figures[f"{form}, {rows:,} rows"] = {
                "file MB": path.stat().st_size / 1e6,
                "CPU seconds": seconds,
                "peak MB": megabytes,
            }
    show("Reading three series of a long file", figures)


def _write(path: Path, form: str, series: int) -> None:
    (header, line), rng = _FORMS[form], np.random.default_rng(1)
    dates = Calendar("monthly", 0, _MONTHS).labels
    with path.open("w") as file:
        print(header, file=file)
        for n in range(series):
            for date, x in zip(dates, rng.normal(100, 10, _MONTHS).tolist(), strict=True):
                print(line.format(n=n, date=date, x=x), file=file)
