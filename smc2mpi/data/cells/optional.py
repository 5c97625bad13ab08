"""The libraries that only some kinds of file need."""

from importlib.util import find_spec

from smc2mpi.errors import InputError


def first_installed(modules: tuple[str, ...], name: str, kind: str) -> str:
    """Return the first of `modules` that is installed, to read the file `name` of this `kind`.

    Without any, the user is told to get the first.
    """
    for module in modules:
        if find_spec(module):
            return module
    package = modules[0].replace("_", "-")
    raise InputError(f"{name} is {kind}, which needs a further library: pip install {package}")
