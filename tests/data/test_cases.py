"""Small files in the agencies' layouts, each with a job and the right table."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from smc2mpi.data.read import read_release, read_table
from smc2mpi.job.load import load_jobs
from tests.support.tables import assert_identical

SHARED = Path(__file__).parents[3] / "shared"
CASES = Path(os.environ.get("SMC2MPI_DATA", SHARED / "data")).parent / "cases"
NAMES = """
abs-metadata bls-long bundesbank-metadata decimal-year-dates ecb-two-date-columns eurostat-tsv-wide
eurostat-xlsx-wide old-xls ons-stacked-frequencies parquet r-decimal-rownames r-rownames-counter
stata-dta xml-spreadsheet statcan-wide worldbank-wide year-dot-month yyyyq-dates
ellipsis-missing five-dots-missing note-in-unnamed-column quarter-short-year words-with-a-digit
bls-half-years numeric-series-code panel-changing-labels stacked-headings stacked-tables
trailing-flags-block weights-row year-month-unheaded
"""


@pytest.mark.parametrize("name", NAMES.split())
def test_a_case_gives_its_table_at_first_and_as_a_release(name):
    if not (CASES / name).is_dir():
        pytest.skip(f"needs cases/{name} beside the folder that SMC2MPI_DATA names")
    settings = load_jobs(CASES / name / "job.toml")[""].data
    expected = pd.read_csv(CASES / name / "expected.csv", index_col=0, dtype=str)
    table, dates = read_table(settings), list(expected.index.astype(str))
    assert (list(table.names), table.calendar.labels) == (list(expected), dates)
    np.testing.assert_array_equal(table.values, expected.map(float))
    updated = read_release(settings, table.head(10), settings.path, None, {})
    assert_identical(updated, table)
