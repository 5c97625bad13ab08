"""Quantiles of single unknowns: the empty cells, and the parameters that summaries show."""

import pandas as pd

from smc2mpi.analysis import bands
from smc2mpi.record.stored import Stored
from smc2mpi.storage.draws import read_draws


def missing_table(stored: Stored) -> pd.DataFrame:
    cells = [stored.problem.cell(step) for step in stored.problem.sample.gaps]
    table = pd.DataFrame(cells, columns=["date", "series"])
    table[list(bands.COLUMNS)] = bands.quantiles(stored.latent(4000))
    return table


def parameter_tables(stored: Stored) -> dict[str, pd.DataFrame]:
    """By title, each with a row for each series."""
    rows, names = stored.rows(1000), list(stored.table.names)
    return {
        unknown.title: pd.DataFrame(
            bands.quantiles(read_draws(stored.file, unknown.name, rows)), names, list(bands.COLUMNS)
        )
        for unknown in stored.problem.model.unknowns
        if unknown.title
    }
