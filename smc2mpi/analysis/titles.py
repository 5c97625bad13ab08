"""What a chart or a table calls a series: 'CPI inflation, % y/y'.

A job's `unit` describes the series as it is modelled. It is shown only with numbers in those units.
"""

from smc2mpi.data.series.transforms import LOGARITHMIC
from smc2mpi.data.table import Caption, Table

_TRANSFORM_SYMBOLS = {
    "none": "level",
    "diff": "Δ",
    "diff2": "Δ²",
    "log": "log",
    "dlog": "Δlog",
    "dlog2": "Δ²log",
    "dpct": "Δ growth",
}
_GROWING = (*LOGARITHMIC, "dpct")  # The others stay in levels when growth rates are asked for.
_GROWTH_UNITS = {"yoy": "% y/y", "annualised": "% annualised"}


def label(table: Table, name: str) -> str:
    """Return the job's label of a series, or else `name`, which need not be that of a series."""
    return table.captions.get(name, Caption()).label or name


def title(table: Table, name: str, units: str = "model") -> str:
    """Return a series' label with the unit of its numbers in `units`, if there is one to name."""
    words = unit(table, name, units)
    if not words:
        return label(table, name)
    if words == transformation(table, name):
        return f"{label(table, name)} ({words})"
    return f"{label(table, name)}, {words}"


def unit(table: Table, name: str, units: str = "model") -> str:
    """Return the unit of a series' numbers in `units`. It is empty for a plain, unnamed level."""
    k = table.names.index(name)
    if units in _GROWTH_UNITS and table.transforms[k] in _GROWING:
        return _GROWTH_UNITS[units]

    stated = table.captions.get(name, Caption()).unit
    is_modelled_as_in_file = table.transforms[k] == "none" and table.scales[k] == 1
    if is_modelled_as_in_file:
        return stated
    if units == "model":
        return stated or transformation(table, name)

    # A label such as "CPI inflation" may not describe the level, so the column is named too.
    return "level" if label(table, name) == name else f"level of {name}"


def transformation(table: Table, name: str) -> str:
    """Return a series' scale and transformation, as in '1200 × Δlog'."""
    k = table.names.index(name)
    symbol = _TRANSFORM_SYMBOLS[table.transforms[k]]
    scale = table.scales[k]
    return symbol if scale == 1 else f"{scale:g} × {symbol}"
