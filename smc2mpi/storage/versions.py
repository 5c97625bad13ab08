"""The format version that every stored file carries.

Every release must open what earlier ones stored. To change a layout, raise FORMAT_VERSION, upgrade
older trees where `check_version` is called, and keep the old files under tests/ passing.
"""

from pathlib import Path

from smc2mpi.errors import InputError
from smc2mpi.version import __version__

FORMAT_VERSION = 1

STAMP = {"format_version": FORMAT_VERSION, "package_version": __version__}


def check_version(version: int, path: Path) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, from a newer smc2mpi. This one ({__version__}) "
            f"reads up to version {FORMAT_VERSION}: upgrade it. The file is untouched."
        )
