"""Quantiles of single unknowns: the empty cells, and the parameters that summaries show."""

import numpy as np
import pandas as pd

from smc2mpi.analysis import bands
from smc2mpi.analysis.draws import Draws
from smc2mpi.arrays import Array
from smc2mpi.data.table import Table
from smc2mpi.record.stored import Stored


def missing_table(stored: Stored) -> pd.DataFrame:
    cells = [stored.problem.cell(step) for step in stored.problem.sample.gaps]
    table = pd.DataFrame(cells, columns=["date", "series"])
    table[list(bands.COLUMNS)] = bands.quantiles(stored.latent(4000))
    return table


def parameter_table(draws: Draws, table: Table) -> pd.DataFrame:
    """The mean and quantiles by `parameter` and `series`, which is empty for one of all series."""
    particles, rows = draws.labelled().particles, dict[tuple[str, str], Array]()
    for unknown in draws.model.unknowns:
        if unknown.title:
            figures = np.atleast_2d(bands.mean_and_quantiles(particles[unknown.name]))
            names = table.names if unknown.dimensions else ("",)
            rows |= {(unknown.name, name): row for name, row in zip(names, figures, strict=True)}
    cells = pd.DataFrame(list(rows), columns=["parameter", "series"])
    return cells.join(pd.DataFrame(list(rows.values()), columns=["mean", *bands.COLUMNS]))


def likely_outliers(probabilities: pd.DataFrame, most: int) -> pd.Series:
    """By date and series: the most probable of those more likely than not, in order of date."""
    cells = probabilities.stack()
    return cells[cells.index.isin(cells[cells > 0.5].nlargest(most).index)]
