import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def fred_md(data_file):
    return lambda vintage="2021-04": data_file(f"fred-md-{vintage}.csv")


@pytest.fixture(scope="session")
def data_file():
    """The path of a file in the folder that SMC2MPI_DATA names."""
    folder = Path(os.environ.get("SMC2MPI_DATA", ROOT.parent / "shared" / "data"))

    def find(name):
        path = folder / name
        if not path.exists():
            pytest.skip(f"needs {path.name}: set SMC2MPI_DATA to the folder that holds it")
        return path

    return find
