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
    """An instrument's path is relative to the file that names it."""
    if isinstance(source, Mapping):
        if not all(isinstance(key, str) for key in source):
            raise InputError("The dictionary's keys should be text, such as 'shocks'.")
        given, folder = nested(source), Path()
    elif isinstance(source, str | PathLike):
        try:
            given, folder = read_toml(Path(source)), Path(source).parent
        except InputError as error:
            raise InputError(str(error).replace("job file", "file", 1)) from None
    else:
        raise InputError(f"should be a path or a dictionary, not {type(source).__name__}.")
    scheme = _validated(given)
    for name, shock in scheme.shocks.items():
        _check_series(f"shocks.{name}", shock, series)
    _check_counts(scheme, len(series))
    shocks = {name: _anchored(shock, folder) for name, shock in scheme.shocks.items()}
    return scheme.model_copy(update={"shocks": shocks})


def drawing_order(scheme: Scheme) -> list[str]:
    """The shocks with instruments, then those with the most zeros, which have the least room."""
    shocks = scheme.shocks
    return sorted(shocks, key=lambda name: (not shocks[name].instrument, -shocks[name].zeros))


def _validated(given: dict[str, Any]) -> Scheme:
    try:
        return Scheme.model_validate(given)
    except ValidationError as error:
        first = error.errors()[0]
    key = ".".join(str(part + 1 if isinstance(part, int) else part) for part in first["loc"])
    problem = {
        "missing": "this key is required.",
        "value_error": first["msg"].removeprefix("Value error, "),
        "model_type": f"should be a table, not {first['input']!r}.",
    }.get(first["type"], f"{first['msg'].removeprefix('Input ')}, not {first['input']!r}.")
    raise InputError(f"{key}: {problem}" if key else problem)


def _check_series(key: str, shock: Shock, series: tuple[str, ...]) -> None:
    named = [(field, name) for field in SERIES_KEYS for name in getattr(shock, field)]
    named += [("unit", shock.unit), *(("narrative", e.dominates) for e in shock.narrative)]
    for field, name in named:
        if name is not None:
            check_among(f"{key}.{field}", name, series)


def _check_counts(scheme: Scheme, K: int) -> None:
    if len(scheme.shocks) > K:
        raise InputError(f"{K} series have at most {K} shocks, not {len(scheme.shocks)}.")
    for earlier, name in enumerate(drawing_order(scheme)):
        if (zeros := scheme.shocks[name].zeros) > K - 1 - earlier:
            others = f", and {earlier} other shocks with as many or an instrument" * bool(earlier)
            raise InputError(
                f"shocks.{name}: too many zeros. With {K} series{others}, it can have "
                f"{K - 1 - earlier}, not {zeros}."
            )


def _anchored(shock: Shock, folder: Path) -> Shock:
    instrument = shock.instrument
    if instrument is None or not isinstance(instrument.path, str | PathLike):
        return shock
    path = folder / Path(instrument.path).expanduser()
    return shock.model_copy(update={"instrument": instrument.model_copy(update={"path": path})})
