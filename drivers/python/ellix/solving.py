"""Solving once, many times, and in studies."""
import json
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._library import core
from ._problem import Problem
from .errors import AccuracyWarning, Error, FileError, InputError, NotConverged
from .fields import Binding, Floats, real_array
from .solution import Solution

#: An equation, those of a system, or the path of a problem file as a pathlib.Path.
Equation = str | Sequence[str] | os.PathLike[str]
Table = Mapping[str, Any]
Report = dict[str, Any]


def _warn(messages: Iterable[str], depth: int) -> None:
    for message in dict.fromkeys(messages):
        warnings.warn(message, AccuracyWarning, stacklevel=depth + 2)


def _doubts(problem: Problem) -> list[str]:
    """An array of the shape of an uneven mesh was probably meant to lie on its nodes."""
    axes = problem.core.mesh[:2 if problem.core.plane else 1]
    shape = tuple(axis[0] + 1 for axis in reversed(axes))
    return [f"'{name}' was spread evenly over the domain, but the mesh is uneven. If its values belong to "
            "the mesh's nodes, give their positions with ellix.nodes"
            for name, binding in problem.bindings.items()
            if binding.plain is not None and binding.plain.shape == shape and any(axis[1] for axis in axes)]


def _solved(source: Equation, keys: dict[str, Any]) -> Solution:
    probes = keys.pop("probes", None)
    problem = Problem(source, keys)
    solution = problem.core.solve(*problem.probes(probes))
    _warn(_doubts(problem) + solution.warnings(), 2)
    return Solution(solution, problem.core.origin)


def solve(equation: Equation, *, domain: Table | None = None, boundary: Table | None = None,
          define: Table | None = None, cells: int | Sequence[int] | None = None, tol: float | None = None,
          scheme: str | None = None, method: str | None = None, shapes: Table | None = None,
          coordinates: str | None = None, unknown: str | None = None, unknowns: Sequence[str] | None = None,
          parameters: Table | None = None, guess: Any = None, exact: Any = None, data: Table | None = None,
          mesh: Table | None = None, solver: Table | None = None, estimate: bool | None = None,
          title: str | None = None, probes: ArrayLike | None = None, comm: Any = None) -> Solution:
    """Solves a boundary value problem. The keywords are the keys and tables of a problem file.

    Args:
        equation: Such as "-div(k*grad(u)) = f", or a list for a system.
        domain: The ends of each axis, as in {"x": (0, 2), "y": (0, 1)}. In 1D an end may be infinite.
        boundary: The conditions on "left", "right", "bottom", "top", "all" or "both".
        define: Names for the formulas. Each is a number, a formula, a function of NumPy arrays, an array at
            nodes, `cells(array)`, an xarray DataArray, or an earlier solution.
        cells: On every axis, or (nx, ny).
        tol: The wanted error, relative to max|u|. ellix then picks the mesh.
        scheme: Such as "order4" or "bcd6". By default ellix chooses.
        method: "auto", "transform", "multigrid", "direct" or "sweeps".
        shapes: Parts cut out of the domain, as in {"hole": {"where": "r < 1", "condition": "u = 0"}}.
            A "where" may be anything that `define` takes.
        coordinates: "cartesian", "polar", "cylindrical" or "spherical".
        unknown: The name of the unknown, if it is not u.
        unknowns: The names of a system's unknowns.
        parameters: Unknown constants, each with its guess.
        guess: A start for a nonlinear problem, or one for each unknown by name. As in `define`.
        exact: The exact solution, against which the error is reported. As in `define`.
        data: Arrays in files, by name.
        mesh: The table [mesh], for graded meshes.
        solver: The table [solver].
        estimate: False saves the solves that estimate the error.
        title: For result files.
        probes: Points that the report gives u at. On an infinite interval the solution then covers them.
        comm: A communicator of mpi4py. By default all ranks.

    Raises:
        InputError: The problem is wrong.
        IllPosed: It has no solution, or more than one.
        NotConverged: No solution was found to the accuracy asked for.
    """
    keys = dict(locals())
    return _solved(keys.pop("equation"), keys)


def solve_file(path: str | os.PathLike[str], **keys: Any) -> Solution:
    """Solves a problem file. The keywords are those of `solve`, and override the file's entries."""
    return _solved(Path(path), keys)


class Solver:
    """One linear operator on one mesh, set up once and solved for many sources and boundary values.

    It takes the arguments of `solve`, but for `tol` and `probes`. Arrays are copied.
    """

    def __init__(self, equation: Equation, **keys: Any) -> None:
        self._equation = equation
        self._keys = keys
        # The operator goes on referring to the first problem's arrays.
        self._first = self._problem = Problem(equation, keys, copy=True)
        self._core = core().Solver(self._problem.core)
        self._origin = self._problem.core.origin
        self._changeable: set[str] = set()
        _warn(_doubts(self._problem), 1)

    @property
    def x(self) -> Floats:
        """The nodes along the first axis."""
        return self._core.x()

    @property
    def y(self) -> Floats | None:
        """Those along the second, or None in 1D."""
        return self._core.y() if self._problem.core.plane else None

    def solve(self, /, **names: Any) -> Solution:
        """Solves with new values for names of `define`, which hold from now on.

        Raises:
            InputError: A name enters more than the source and the boundary values, or is not defined.
        """
        bindings = self._problem.bindings
        others = {name: value for name, value in names.items()
                  if not (name in self._changeable and name in bindings and bindings[name].refill(value))}
        if others:
            self._redefine(others)
        solution = self._core.solve()
        if messages := solution.warnings():
            _warn(messages, 1)
        return Solution(solution, self._origin)

    def _redefine(self, names: dict[str, Any]) -> None:
        old = self._problem
        for name in names.keys() - old.core.names:
            raise InputError(f"'{name}' is not defined; the problem has {sorted(old.core.names)}")
        kept = {name: old.bindings.get(name) or Binding(name, field, [])
                for name, field in old.core.fields.items() if name not in names}
        keys = {**self._keys, "define": {**(self._keys.get("define") or {}), **names}}
        new = Problem(self._equation, keys, kept, copy=True)
        if new.core.mesh != old.core.mesh:
            raise InputError("a Solver keeps its mesh, but this would change it; make a new Solver")
        self._core.set_data(new.core)
        self._keys, self._problem, self._origin = keys, new, new.core.origin
        self._changeable |= names.keys()
        _warn(_doubts(new), 2)

    def matrix(self) -> Any:
        """The operator on the unknowns, as a SciPy CSR matrix. Under MPI, this rank's rows."""
        import scipy.sparse

        values, columns, starts, width = self._core.matrix()
        return scipy.sparse.csr_matrix((values, columns, starts), shape=(starts.size - 1, width))

    def right_side(self) -> Floats:
        """The right side that belongs to `matrix`, for the present source and boundary values."""
        return self._core.right_side()


def _rows(text: str) -> list[Report]:
    study = json.loads(text)
    _warn((message for row in study["rows"] for message in row["warnings"]), 2)
    if failure := study.get("failure"):
        error = {2: InputError, 3: NotConverged, 4: FileError}.get(failure["code"], Error)(failure["message"])
        error.rows = study["rows"]
        raise error
    return study["rows"]


def converge(equation: Equation, *, cells: Sequence[int | Sequence[int]], probes: ArrayLike | None = None,
             output: str | os.PathLike[str] | None = None, **keys: Any) -> list[Report]:
    """Solves on growing meshes, and returns a report for each, with the observed "order".

    Args:
        equation: As for `solve`, as are the other keywords.
        cells: The meshes, as in [16, 32, 64] or [(16, 8), (32, 16)].
        probes: Points that each report gives u at.
        output: A result file for the study.
    """
    meshes = [np.atleast_1d(mesh) for mesh in cells] if np.iterable(cells) else []
    if not meshes or any(mesh.dtype.kind not in "iu" or mesh.shape not in ((1,), (2,)) for mesh in meshes):
        raise InputError("cells must be a list of whole numbers or pairs, as in [16, 32, 64]")
    problem = Problem(equation, keys)
    pairs = [(int(mesh[0]), int(mesh[-1])) for mesh in meshes]
    return _rows(problem.core.converge(pairs, *problem.probes(probes), output and os.fsencode(output)))


def sweep(equation: Equation, *, over: Mapping[str, ArrayLike], probes: ArrayLike | None = None,
          output: str | os.PathLike[str] | None = None, **keys: Any) -> list[Report]:
    """Follows the solution as a name changes, and returns a report for each "value".

    If a later value fails, the error's `rows` hold the reports up to there.

    Args:
        equation: As for `solve`, as are the other keywords.
        over: One name and its values, as in {"lambda": [1, 2, 3]}.
        probes: Points that each report gives u at.
        output: A result file for the study.
    """
    if not isinstance(over, Mapping) or len(over) != 1:
        raise InputError('over takes one name and its values, as in {"lambda": [1, 2, 3]}')
    (name, given), = over.items()
    values = real_array(given, "the values of over").ravel().tolist()
    if not values:
        raise InputError("a sweep needs a list of values")

    def problem_at(value: float, bound: Mapping[str, Binding]) -> Problem:
        return Problem(equation, {**keys, "define": {**(keys.get("define") or {}), name: value}}, bound)

    first = problem_at(values[0], {})
    return _rows(first.core.sweep(lambda value: problem_at(value, first.bindings).core, name, values,
                                  *first.probes(probes), output and os.fsencode(output)))
