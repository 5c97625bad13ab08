"""The recent latent cells that a run integrates out when it meets the next observations."""

from typing import NamedTuple

import numpy as np

from smc2mpi.arrays import Array
from smc2mpi.kernels.observation.system import LatentCells, System, make_system
from smc2mpi.model.sample import Observations, Sample

_BEARING_LAGS = 3  # Older latent cells matter so little that a run takes them as they are.
_SHORTEST_WINDOW = 6  # dates
_MARGIN = 3  # dates of the window before the first cell of a new combination
_MOSTLY_LATENT = 1 / 3  # of a series' cells in the window


class Window(NamedTuple):
    """W dates that end with some new cells, and the latent cells among them."""

    dates: range
    look_back: int  # the dates before the last over which volatility paths are drawn again
    observations: Observations  # up to and with the new cells
    is_seen: Array  # (K, W): whether a cell came before the new ones
    columns: Array  # the latent cells, in `Particles["latent"]`; the new ones are last
    system: System
    old_combinations: int  # how many of the system's combinations were known before
    mostly_latent: list[int]  # the series that are, in the window
    # The new cells' series.
    observed: list[int]
    empty: list[int]
    continued: list[int]  # those whose paths are integrated out together with the cells
    extended: list[int]  # the others

    def continuing(self, is_chosen: Array) -> "Window":
        """Return the window in which the chosen (K,) series are continued as well."""
        return self._replace(
            continued=sorted(self.continued + [k for k in self.extended if is_chosen[k]]),
            extended=[k for k in self.extended if not is_chosen[k]],
        )


def latent_cells_bear_on(sample: Sample, date: int, equations: range) -> bool:
    """Say whether one of these cells, or a cell shortly before them, is latent."""
    first_step = (date - min(sample.lags, _BEARING_LAGS)) * sample.K
    return len(_moving_cells(sample, first_step, date, equations)) > 0


def _moving_cells(sample: Sample, first_step: int, date: int, equations: range) -> Array:
    """Return the gaps from a step on, up to and with these new cells.

    An earlier one at a bound is left out. It is not Gaussian, so each particle keeps its value.
    """
    is_new = sample.gaps >= date * sample.K + equations.start
    is_among = (sample.gaps >= first_step) & (sample.gaps < date * sample.K + equations.stop)
    return np.flatnonzero(is_among & (is_new | np.isinf(sample.ceilings)))


def find_window(sample: Sample, date: int, equations: range, look_back: int) -> Window:
    """Return the window for these cells. It holds the look-back, and any new combination whole."""
    K = sample.K
    first_step = date * K + equations.start
    stop_step = date * K + equations.stop
    look_back = min(look_back, date)

    first_date = min(date - look_back, date + 1 - _SHORTEST_WINDOW)
    new_combinations = sample.combinations_between(first_step, stop_step)
    for first_cell in new_combinations.first_cells:
        first_date = min(first_date, int(sample.gaps[first_cell]) // K - _MARGIN)
    dates = range(max(first_date, 0), date + 1)

    columns = _moving_cells(sample, dates.start * K, date, equations)
    cell_dates, cell_series = np.divmod(sample.gaps[columns], K)
    cells = LatentCells(
        dates=cell_dates - dates.start,
        series=cell_series,
        loadings=np.ones(len(cell_dates)),
        anchor_means=np.zeros(len(cell_dates)),
        anchor_precisions=np.zeros(len(cell_dates)),
    )
    combinations = sample.combinations_between(dates.start * K, stop_step)

    is_empty = np.isnan(sample.values[sample.lags + date])
    latent_shares = np.bincount(cell_series, minlength=K) / len(dates)
    is_mostly_latent = latent_shares >= _MOSTLY_LATENT
    is_continued = is_empty | is_mostly_latent
    steps = np.array(dates) * K + np.arange(K)[:, None]
    return Window(
        dates=dates,
        look_back=look_back,
        observations=sample.up_to(stop_step),
        is_seen=steps < first_step,
        columns=columns,
        system=make_system(cells, combinations, K, sample.lags, len(dates), columns),
        old_combinations=len(combinations.values) - len(new_combinations.values),
        mostly_latent=np.flatnonzero(is_mostly_latent).tolist(),
        observed=[k for k in equations if not is_empty[k]],
        empty=[k for k in equations if is_empty[k]],
        continued=[k for k in equations if is_continued[k]],
        extended=[k for k in equations if not is_continued[k]],
    )
