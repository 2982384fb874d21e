"""What ellix raises. Under MPI, every rank raises the same."""
from typing import Any


class Error(Exception):
    """Any failure of ellix."""

    #: Of a sweep that failed on its way: the reports up to there.
    rows: list[dict[str, Any]]


class InputError(Error, ValueError):
    """The problem or an option is wrong."""


class IllPosed(Error):
    """The problem has no solution, or more than one."""


class NotConverged(Error):
    """No solution was found, or not to the accuracy that was asked for."""


class FileError(Error, OSError):
    """A file cannot be read or written."""


class OutOfMemory(Error, MemoryError):
    """The memory would not suffice."""


class AccuracyWarning(UserWarning):
    """A warning of the report: the solution may be less accurate than it looks."""
