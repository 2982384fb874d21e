"""Elliptic boundary value problems in 1D and 2D, typed as they stand in a paper.

    u = ellix.solve("-laplace(u) = 1", domain={"x": (0, 1), "y": (0, 1)}, boundary={"all": "u = 0"})

Importing the package starts nothing. MPI and PETSc start with the first problem.
"""
from ._library import core as _load_core
from .errors import AccuracyWarning, Error, FileError, IllPosed, InputError, NotConverged, OutOfMemory
from .fields import Grid, cells, nodes
from .solution import Solution, read
from .solving import Solver, converge, solve, solve_file, sweep

__all__ = ["solve", "solve_file", "read", "converge", "sweep", "Solver", "Solution", "cells", "nodes", "Grid",
           "Error", "InputError", "IllPosed", "NotConverged", "FileError", "OutOfMemory", "AccuracyWarning"]


def __getattr__(name: str) -> str:
    if name != "__version__":
        raise AttributeError(f"module 'ellix' has no attribute '{name}'")
    return str(_load_core().version)
