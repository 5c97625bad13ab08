import pytest

from smc2mpi.data.read import read_table
from smc2mpi.job.data import DataSettings


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Reads text or bytes as a data file, under the given `[data]` keys."""
    path = tmp_path_factory.mktemp("data") / "data.csv"

    def read(content, **keys):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(DataSettings(path=path, **keys))

    return read
