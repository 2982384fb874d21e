"""A solution, and what can be done with it."""
import json
import os
import tempfile
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._library import core, handle_of
from .errors import InputError
from .fields import Floats, real_array


class Solution:
    """u on a grid. Its arrays are read-only views, which stay valid after the solution is gone.

    Under MPI each rank holds some rows of a 2D solution, and all ranks must make the same calls.
    """

    def __init__(self, solution: Any, origin: Any = None, name: str | None = None) -> None:
        self._core = solution
        self._origin = origin
        self._name = name

    @cached_property
    def x(self) -> Floats:
        """The nodes along the first axis."""
        return self._core.x()

    @cached_property
    def y(self) -> Floats | None:
        """Those along the second, or None in 1D."""
        return self._core.y() if self._core.y().size else None

    @cached_property
    def values(self) -> Floats:
        """u at the nodes, of shape (ny + 1, nx + 1), or (nx + 1,) in 1D. It is NaN inside shapes."""
        return self._core.values() if self.y is None else self._core.values().reshape(-1, self.x.size)

    @property
    def rows(self) -> range:
        """The rows that `values` holds on this rank."""
        return range(*self._core.rows())

    @cached_property
    def report(self) -> dict[str, Any]:
        """All that the solve did and found, as `ellix solve --json` prints it."""
        return json.loads(self._core.report())

    @property
    def flux(self) -> dict[str, float]:
        """The flux out through each side, shape and named piece. Of a system, that of the first unknown."""
        return self._first_report["flux"]

    @property
    def integral(self) -> float:
        """The integral of u over the domain. Of a system, that of the first unknown."""
        return self._first_report["integral"]

    @property
    def _first_report(self) -> dict[str, Any]:
        if self._name is not None:
            raise InputError(f"the flux and the integral belong to the whole solution, not to '{self._name}'")
        return self.report

    @property
    def parameters(self) -> dict[str, float]:
        """The unknown parameters that were found."""
        return self.report.get("parameters", {})

    @property
    def names(self) -> list[str]:
        """Of a system: its unknowns and their derivatives, such as "w" and "w_xx"."""
        return self._core.names()

    def __getitem__(self, name: str) -> "Solution":
        """One of `names`, as a solution of its own."""
        if not isinstance(name, str):
            raise InputError("a solution is indexed by the name of an unknown; its array is .values")
        return Solution(self._core.unknown(name), self._origin, name)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return np.array(self.values, dtype) if copy else np.asarray(self.values, dtype)

    def _points(self, x: ArrayLike, y: ArrayLike | None) -> list[Any]:
        if (y is None) != (self.y is None):
            raise InputError("this solution takes " + ("x alone" if self.y is None else "x and y"))
        return list(np.broadcast_arrays(real_array(x, "x"), real_array(0 if y is None else y, "y")))

    def __call__(self, x: ArrayLike, y: ArrayLike | None = None) -> Any:
        """u at points, interpolated to the scheme's order. Arrays are broadcast against each other."""
        xs, ys = self._points(x, y)
        return self._core.at(xs, ys).reshape(xs.shape)[()]

    def gradient(self, x: ArrayLike, y: ArrayLike | None = None) -> Any:
        """(u_x, u_y) at points, or u_x alone in 1D."""
        xs, ys = self._points(x, y)
        u_x, u_y = (part.reshape(xs.shape)[()] for part in self._core.gradient(xs, ys).reshape(-1, 2).T)
        return u_x if y is None else (u_x, u_y)

    def gathered(self) -> Floats:
        """All rows of `values`, on every rank."""
        if self.y is None or self._core.ranks() == 1:
            return self.values
        return self._core.gathered().reshape(-1, self.x.size)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Writes an HDF5 result file, and in 2D an .xdmf file beside it for ParaView."""
        self._core.write(os.fsencode(path), self._origin)

    def _unknowns(self) -> dict[str, Floats]:
        return {name: self[name].values for name in self.names} or {self._name or "u": self.gathered()}

    def to_xarray(self) -> Any:
        """An xarray DataArray with its coordinates. A system of several unknowns gives a Dataset."""
        import xarray

        x_name, y_name = self._core.axes()
        coords = {x_name: self.x} if self.y is None else {y_name: self.y, x_name: self.x}
        arrays = {name: xarray.DataArray(values, coords, list(coords), name)
                  for name, values in self._unknowns().items()}
        return xarray.Dataset(arrays) if len(self._underived()) > 1 else next(iter(arrays.values()))

    def _underived(self) -> list[str]:
        axis = self._core.axes()[0]
        derived = {f"{name}_{axis * order}" for name in self.names for order in (1, 2, 3)}
        return [name for name in self.names if name not in derived]

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draws with matplotlib: a curve for each unknown in 1D, and a colour map in 2D. Returns the axes.

        Args:
            ax: The axes to draw on. By default the current ones.
            **style: Passed on to matplotlib's `plot` or `pcolormesh`.
        """
        import matplotlib.pyplot as plt

        ax = ax or plt.gca()
        x_name, y_name = self._core.axes()
        if self.y is None:
            for name in self._underived() or [self._name or "u"]:
                ax.plot(self.x, (self[name] if self.names else self).values, **{"label": name, **style})
            ax.set_xlabel(x_name)
            ax.legend()
            return ax
        # A picture has no use for more nodes than pixels.
        columns, rows = (np.unique(np.linspace(0, axis.size - 1, 800).astype(int))
                         for axis in (self.x, self.y))
        x, y = np.meshgrid(self.x[columns], self.y[rows])
        if kind := self._core.curvilinear():
            x, y = (x * np.cos(y), x * np.sin(y))[::1 if kind == "polar" else -1]
        else:
            ax.set(xlabel=x_name, ylabel=y_name)
        values = np.ma.masked_invalid(self.gathered()[np.ix_(rows, columns)])
        mesh = ax.pcolormesh(x, y, values, **{"shading": "gouraud", "rasterized": True, **style})
        ax.figure.colorbar(mesh, ax=ax)
        if 0.1 < np.ptp(x) / np.ptp(y) < 10:
            ax.set_aspect("equal")
        return ax

    def __repr__(self) -> str:
        report = self.report
        facts = [" x ".join(map(str, report["cells"])) + " cells", report["scheme"]]
        if self._name is None:
            facts.append("from {:.6g} to {:.6g}".format(*report["range"]))
            if report["error_estimate"] is not None:
                facts.append(f"estimated error {report['error_estimate']:.1e}")
        facts += (f"{name} = {value:.10g}" for name, value in self.parameters.items())
        return f"<ellix.Solution {', '.join(self._underived()) or self._name or 'u'}: {', '.join(facts)}>"

    def __reduce__(self) -> tuple[Any, tuple[bytes]]:
        if self._core.ranks() > 1:
            raise InputError("a solution on several ranks cannot be pickled; use write or gathered")
        with tempfile.TemporaryDirectory() as folder:
            self.write(Path(folder) / "u.h5")
            return _unpickled, ((Path(folder) / "u.h5").read_bytes(),)


def _unpickled(content: bytes) -> Solution:
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "u.h5").write_bytes(content)
        return read(Path(folder) / "u.h5")


def read(path: str | os.PathLike[str], comm: Any = None) -> Solution:
    """Reads a result file, on any number of ranks.

    Args:
        path: What `Solution.write` or `ellix solve` wrote.
        comm: A communicator of mpi4py. By default all ranks.
    """
    return Solution(core().Solution.read(os.fsencode(path), handle_of(comm)))
