"""The compiled part, which is loaded when it is first needed."""
import functools
import importlib
from typing import Any

from .errors import InputError


@functools.cache
def core() -> Any:
    try:
        return importlib.import_module("ellix._core")
    except ImportError as error:
        raise ImportError(
            f"ellix cannot load its compiled part: {error}. It needs the PETSc, MPI, HDF5 and FFTW that it "
            "was built with. On Debian: apt-get install libpetsc-real-dev libhdf5-openmpi-dev libfftw3-dev, "
            "or run cmake/install-dependencies from ellix's sources") from error


def handle_of(comm: Any) -> int | None:
    """The Fortran handle of an mpi4py communicator, which needs none of mpi4py's headers."""
    if comm is None:
        return None
    if not hasattr(comm, "Get_rank") or not comm:
        raise InputError("comm must be a communicator of mpi4py, and not the null one")
    return int(comm.py2f())
