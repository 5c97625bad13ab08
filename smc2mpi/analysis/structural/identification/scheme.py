"""From a TOML file or a dictionary to a `Scheme` that suits the data."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from smc2mpi.analysis.arguments import check_among
from smc2mpi.analysis.structural.identification.keys import SERIES_KEYS, Scheme, Shock
from smc2mpi.errors import InputError
from smc2mpi.job.load import nested, read_toml

SchemeSource = str | PathLike[str] | Mapping[str, Any]


def read_scheme(source: SchemeSource, series: tuple[str, ...]) -> Scheme:
    """Read an identification, and check it against the names of the model's `series`.

    An instrument's path is relative to the file that names it.
    """
    if isinstance(source, Mapping):
        given = _keys_of_dictionary(source)
        folder = Path()
    elif isinstance(source, str | PathLike):
        given = _keys_of_file(Path(source))
        folder = Path(source).parent
    else:
        raise InputError(f"should be a path or a dictionary, not {type(source).__name__}.")

    scheme = _validated(given)
    for name, shock in scheme.shocks.items():
        _check_series(f"shocks.{name}", shock, series)
    _check_counts(scheme, len(series))

    shocks = {name: _with_path_from(folder, shock) for name, shock in scheme.shocks.items()}
    return scheme.model_copy(update={"shocks": shocks})


def drawing_order(scheme: Scheme) -> list[str]:
    """Return the shocks' names: those with instruments first, then by falling number of zeros.

    Each shock must be orthogonal to those before it, so one with many zeros has to come early to
    have any direction left. Ties keep the file's order.
    """

    def rank(name: str) -> tuple[bool, int]:
        shock = scheme.shocks[name]
        return shock.instrument is None, -shock.zero_count

    return sorted(scheme.shocks, key=rank)


def _keys_of_dictionary(source: Mapping[str, Any]) -> dict[str, Any]:
    if not all(isinstance(key, str) for key in source):
        raise InputError("The dictionary's keys should be text, such as 'shocks'.")
    return nested(source)


def _keys_of_file(path: Path) -> dict[str, Any]:
    try:
        return read_toml(path)
    except InputError as error:
        raise InputError(str(error).replace("job file", "file", 1)) from None


def _validated(given: dict[str, Any]) -> Scheme:
    """Make a `Scheme` of the keys, or refuse with the first fault in plain words."""
    try:
        return Scheme.model_validate(given)
    except ValidationError as error:
        fault = error.errors()[0]

    if fault["type"] == "missing":
        problem = "this key is required."
    elif fault["type"] == "value_error":
        problem = fault["msg"].removeprefix("Value error, ")
    elif fault["type"] == "model_type":
        problem = f"should be a table, not {fault['input']!r}."
    else:
        problem = f"{fault['msg'].removeprefix('Input ')}, not {fault['input']!r}."

    # The user counts the items of a list from 1.
    parts = [part + 1 if isinstance(part, int) else part for part in fault["loc"]]
    key = ".".join(str(part) for part in parts)
    raise InputError(f"{key}: {problem}" if key else problem)


def _check_series(key: str, shock: Shock, series: tuple[str, ...]) -> None:
    """Refuse a shock that names a series which the model lacks."""
    for field in SERIES_KEYS:
        for name in getattr(shock, field):
            check_among(f"{key}.{field}", name, series)
    if shock.unit is not None:
        check_among(f"{key}.unit", shock.unit, series)
    for episode in shock.narrative:
        if episode.dominates is not None:
            check_among(f"{key}.narrative", episode.dominates, series)


def _check_counts(scheme: Scheme, K: int) -> None:
    """Refuse more shocks or zeros than K series allow: the j-th shock drawn can have K − j."""
    if len(scheme.shocks) > K:
        raise InputError(f"{K} series have at most {K} shocks, not {len(scheme.shocks)}.")

    for earlier, name in enumerate(drawing_order(scheme)):
        zero_count = scheme.shocks[name].zero_count
        most_zeros = K - 1 - earlier
        if zero_count > most_zeros:
            others = ""
            if earlier > 0:
                others = f", and {earlier} other shocks with as many or an instrument"
            raise InputError(
                f"shocks.{name}: too many zeros. With {K} series{others}, it can have "
                f"{most_zeros}, not {zero_count}."
            )


def _with_path_from(folder: Path, shock: Shock) -> Shock:
    """Return the shock with its instrument's path, if it has one, taken from `folder`."""
    instrument = shock.instrument
    if instrument is None or not isinstance(instrument.path, str | PathLike):
        return shock
    path = folder / Path(instrument.path).expanduser()
    located = instrument.model_copy(update={"path": path})
    return shock.model_copy(update={"instrument": located})
