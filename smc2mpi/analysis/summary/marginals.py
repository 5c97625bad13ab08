"""Quantiles of single unknowns: the empty cells, the coefficients and the other parameters."""

import numpy as np
import pandas as pd

from smc2mpi.analysis import bands
from smc2mpi.analysis.draws import Draws
from smc2mpi.data.table import Table
from smc2mpi.record.posterior import regressor_names
from smc2mpi.record.problem import Problem
from smc2mpi.record.stored import Stored

_DRAWS_OF_MISSING_VALUES = 4000


def missing_table(stored: Stored) -> pd.DataFrame:
    """Tabulate the posterior quantiles of each empty cell, with its `date` and `series`."""
    cells = [stored.problem.cell(step) for step in stored.problem.sample.gaps]
    table = pd.DataFrame(cells, columns=["date", "series"])
    table[list(bands.COLUMNS)] = bands.quantiles(stored.latent(_DRAWS_OF_MISSING_VALUES))
    is_shadow_rate = np.isfinite(stored.problem.sample.ceilings)
    table = table[~is_shadow_rate].reset_index(drop=True)

    bounds = table["series"].map(stored.table.lower_bounds).astype(float).fillna(-np.inf)
    table[list(bands.COLUMNS)] = table[list(bands.COLUMNS)].clip(lower=bounds, axis=0)
    return table


def parameter_table(draws: Draws, table: Table) -> pd.DataFrame:
    """Tabulate the mean and quantiles of the unknowns that have a title.

    There is a row for each `parameter` and `series`. The latter is empty for a parameter that all
    series share.
    """
    particles = draws.with_common_labels().particles
    labels = []
    statistics = []
    for unknown in draws.model.unknowns:
        if not unknown.title:
            continue
        names = table.names if unknown.dimensions else ("",)
        rows = np.atleast_2d(bands.mean_and_quantiles(particles[unknown.name]))
        for name, row in zip(names, rows, strict=True):
            labels.append((unknown.name, name))
            statistics.append(row)

    label_columns = pd.DataFrame(labels, columns=["parameter", "series"])
    return label_columns.join(pd.DataFrame(statistics, columns=["mean", *bands.COLUMNS]))


def coefficient_table(draws: Draws, problem: Problem) -> pd.DataFrame:
    """Tabulate the mean and quantiles of Π, with a row for each `equation` and `regressor`."""
    Pi = draws.particles["Pi"]
    labels = {"equation": problem.table.names, "regressor": regressor_names(problem)}
    table = bands.tidy(bands.mean_and_quantiles(Pi), labels, ("mean", *bands.COLUMNS))
    table.insert(3, "sd", Pi.std(axis=0).ravel())
    table["probability_positive"] = (Pi > 0).mean(axis=0).ravel()
    return table


def likely_outliers(probabilities: pd.DataFrame, most: int) -> pd.Series:
    """Pick the `most` likeliest outliers, among the cells more likely than not to be one.

    `probabilities` has a row for each date and a column for each series. The result is indexed by
    date and series, in order of date.
    """
    by_cell = probabilities.stack()
    likeliest = by_cell[by_cell > 0.5].nlargest(most)
    return by_cell[by_cell.index.isin(likeliest.index)]
