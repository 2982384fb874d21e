import os
from pathlib import Path

import pytest

RANKS = int(os.environ.get("OMPI_COMM_WORLD_SIZE", 1))
os.environ["MPLBACKEND"] = "agg"


def pytest_configure(config):
    config.addinivalue_line("filterwarnings", "error::ellix.AccuracyWarning")
    config.addinivalue_line("markers", "serial: about one process, so skipped under mpirun")


def pytest_runtest_setup(item):
    if RANKS > 1 and item.get_closest_marker("serial"):
        pytest.skip("about one process")


@pytest.fixture
def folder(tmp_path):
    """A folder that all ranks share."""
    from mpi4py import MPI
    return Path(MPI.COMM_WORLD.bcast(tmp_path))
