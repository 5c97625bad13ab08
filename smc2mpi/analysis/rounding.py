"""How many decimals a table shows.

Numbers that are read together have the same decimals: those of one series in a table of bands, and
those of one column in any other table.
"""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

_EXPONENTS_FROM = 1e9  # Numbers this large are written with an exponent.
_MOST_DECIMALS = 8
_MOST_DIGITS = 6  # of a large number in a column of small ones
_STEPS_IN_A_BAND = 5  # at least, of the last decimal shown
_WHOLE_NUMBERS_FROM = 100  # the width of a band, or a change


def decimals_for_bands(quantiles: pd.DataFrame) -> int:
    """Return the decimals for one series' `quantiles`.

    That is one for most series in percent, and two if the 68% bands are narrower than half a point.
    A series in much smaller or larger units has more or none.
    """
    widths = quantiles["q84"] - quantiles["q16"]
    widths = widths[np.isfinite(widths) & (widths > 0)]
    if widths.empty:
        return even_decimals(quantiles["q50"])
    width = widths.median()
    if width >= _WHOLE_NUMBERS_FROM:
        return 0

    # A rate that stands still has a very narrow band, and yet needs only two decimals.
    size = max(quantiles["q50"].abs().median(), width)
    most = max(2, _decimals_showing(size, digits=3))
    needed = math.ceil(-math.log10(width / _STEPS_IN_A_BAND))
    return min(max(needed, 1), most)


def decimals_for_changes(changes: pd.Series, values: pd.Series) -> int:
    """Return the decimals for two digits of the largest change, and at most four of `values`.

    Numbers in percent get one decimal at least.
    """
    largest_change = changes.abs().max()
    largest_value = values.abs().max()
    if not (0 < largest_change < np.inf and 0 < largest_value < np.inf):
        return 2
    fewest = int(largest_change < _WHOLE_NUMBERS_FROM)
    most = max(_decimals_showing(largest_value, digits=4), 2)
    return min(max(_decimals_showing(largest_change, digits=2), fewest), most)


def even_decimals(values: Iterable[float]) -> int:
    """Return the decimals that show two digits of the smallest value other than 0."""
    sizes = [abs(value) for value in values if value != 0 and math.isfinite(value)]
    return _decimals_showing(min(sizes), digits=2) if sizes else 0


def rounded(value: float, decimals: int) -> str:
    """Format a value with these decimals, or with fewer if it is far larger than they suggest."""
    if not abs(value) < _EXPONENTS_FROM:
        return f"{value:.2g}"
    if value != 0:
        decimals = min(decimals, _decimals_showing(abs(value), _MOST_DIGITS))
    return f"{value:z,.{decimals}f}"


def even_column(values: Iterable[float]) -> list[str]:
    """Format values with the same decimals."""
    values = list(values)
    decimals = even_decimals(values)
    return [rounded(value, decimals) for value in values]


def band(low: float, high: float, decimals: int) -> str:
    """Format a band, as in '[0.9, 4.5]'."""
    return f"[{rounded(low, decimals)}, {rounded(high, decimals)}]"


def _decimals_showing(size: float, digits: int) -> int:
    decimals = digits - 1 - math.floor(math.log10(size))
    return min(max(decimals, 0), _MOST_DECIMALS)
