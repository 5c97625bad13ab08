import pytest

import smc2mpi
from smc2mpi.analysis.titles import title
from smc2mpi.record.stored import open_stored
from tests.analysis.tiny_runs import frame, job, run

LEVELS = frame() + 100
PRICES = {"name": "prices", "transform": "dlog", "scale": 1200}
INFLATION = PRICES | {"label": "CPI inflation", "unit": "% a year"}


def titles(folder, units):
    table = open_stored(folder).table
    return [title(table, name, units) for name in table.names]


def test_a_unit_is_shown_only_with_numbers_in_that_unit(tmp_path):
    series = [
        {"name": "rate", "label": "Policy rate", "unit": "%"},
        {"name": "spread", "scale": 100, "unit": "basis points"},
        {"name": "jobs", "transform": "diff", "label": "New jobs", "unit": "a month"},
        INFLATION,
    ]
    run(tmp_path, {"data.series": series}, frame(["rate", "spread", "jobs", "prices"]) + 100)

    assert titles(tmp_path, "model") == [
        "Policy rate, %",
        "spread, basis points",
        "New jobs, a month",
        "CPI inflation, % a year",
    ]
    in_levels = ["Policy rate, %", "spread, level", "New jobs, level of jobs"]
    assert titles(tmp_path, "levels") == [*in_levels, "CPI inflation, level of prices"]
    assert titles(tmp_path, "yoy") == [*in_levels, "CPI inflation, % y/y"]


def test_a_new_label_takes_effect_and_costs_no_work(tmp_path):
    plain = {"data.series": ["gdp", PRICES]}
    labelled = {"data.series": ["gdp", INFLATION]}
    with pytest.raises(smc2mpi.Stopped):
        smc2mpi.run(job(plain), tmp_path / "a", data=LEVELS[:-1], max_time=0.001, quiet=True)
    folder = run(tmp_path / "a", labelled, LEVELS[:-1])
    smc2mpi.update(folder, LEVELS, quiet=True)
    assert titles(folder, "model") == ["gdp", "CPI inflation, % a year"]

    other = run(tmp_path / "b", plain | {"model.volatility": "constant"}, LEVELS)
    assert len(smc2mpi.compare(folder, other).table) == 2

    results = (folder / "results.h5").read_bytes()
    run(folder, plain, LEVELS)
    assert titles(folder, "model") == ["gdp", "prices (1200 × Δlog)"]
    assert (folder / "results.h5").read_bytes() == results

    (folder / "labels.json").write_text("[")
    with pytest.raises(smc2mpi.InputError, match=r"labels\.json cannot be read"):
        smc2mpi.load(folder)
