import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def fred_md():
    """The path of a FRED-MD vintage, from the folder that SMC2MPI_DATA names."""
    folder = Path(os.environ.get("SMC2MPI_DATA", ROOT.parent / "shared" / "data"))

    def find(vintage="2021-04"):
        path = folder / f"fred-md-{vintage}.csv"
        if not path.exists():
            pytest.skip(f"needs {path.name}: set SMC2MPI_DATA to the folder that holds it")
        return path

    return find
