"""The Python package: against the C++ call, and against FiPy and SciPy with PyAMG.

The peers' times include building their matrices. FiPy is tried with multigrid and with LU.
They balance cells where ellix balances nodes, so the solutions agree to the error of the mesh only.
"""
import sys
import time
from collections.abc import Callable
from typing import Any

import ellix
import fipy
import numpy as np
import pyamg
from fipy.solvers.scipy import LinearLUSolver, LinearPCGSolver
from media import blurred_noise
from runs import PROBLEMS, output
from scipy import sparse

SQUARE: dict[str, Any] = {"domain": {"x": (0, 1), "y": (0, 1)}, "boundary": {"all": "u = 0"},
                          "estimate": False}
CELLS = 1024
AGREEMENT = 1e-2
RESIDUAL = 1e-8


def least(rounds: int, call: Callable[[], Any]) -> tuple[float, Any]:
    seconds = []
    for _ in range(rounds):
        result = None
        start = time.perf_counter()
        result = call()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


def source(cells: int) -> Any:
    return 1 + np.outer(*[np.linspace(0, 1, cells + 1)] * 2)


def against_the_library() -> None:
    f = source(2048)
    ours, _ = least(7, lambda: ellix.solve("-laplace(u) = f", define={"f": f}, cells=2048, **SQUARE))
    direct = output("bench_repeat", PROBLEMS / "bench_constant.toml", 2048)["whole_array"]
    print(f"solve at 2048 x 2048: {1e3 * ours:.1f} ms, {ours / direct:.2f} times the C++ call")
    f = source(64)
    solver = ellix.Solver("-laplace(u) = f", define={"f": f}, cells=64, **SQUARE)
    ours, _ = least(2000, lambda: solver.solve(f=f))
    direct = output("bench_repeat", PROBLEMS / "bench_constant.toml", 64)["repeated_array"]
    print(f"Solver.solve at 64 x 64: {1e6 * ours:.0f} us, {ours / direct:.2f} times the C++ call")


def with_pyamg(k: Any) -> float:
    walled = np.pad(k, 1, constant_values=np.inf)
    across = 2 / (1 / walled[1:-1, 1:] + 1 / walled[1:-1, :-1])
    up = 2 / (1 / walled[1:, 1:-1] + 1 / walled[:-1, 1:-1])
    diagonal = (across[:, 1:] + across[:, :-1] + up[1:] + up[:-1]).ravel()
    across[:, -1] = 0
    beside, above = -across[:, 1:].ravel()[:-1], -up[1:-1].ravel()
    matrix = sparse.diags([diagonal, beside, beside, above, above], [0, 1, -1, CELLS, -CELLS], format="csr")
    hierarchy = pyamg.ruge_stuben_solver(matrix)
    return float(hierarchy.solve(np.full(k.size, CELLS**-2.0), tol=RESIDUAL, accel="cg").max())


def with_fipy(k: Any, solver: Any) -> float:
    mesh = fipy.Grid2D(nx=CELLS, ny=CELLS, dx=1 / CELLS, dy=1 / CELLS)
    u = fipy.CellVariable(mesh)
    u.constrain(0, mesh.exteriorFaces)
    conductivity = 1.0 if np.ptp(k) == 0 else fipy.CellVariable(mesh, value=k.ravel()).harmonicFaceValue
    (fipy.DiffusionTerm(conductivity) + 1 == 0).solve(u, solver=solver)
    return float(u.value.max())


class ClassicalMultigrid(LinearPCGSolver):
    """CG with PyAMG's Ruge-Stuben hierarchy."""

    def _solve_(self, L: Any, x: Any, b: Any) -> Any:
        return pyamg.ruge_stuben_solver(sparse.csr_matrix(-getattr(L, "matrix", L))).solve(
            -b, tol=RESIDUAL, accel="cg")


def against_the_peers(name: str, k: Any) -> None:
    define = {"k": ellix.cells(k) if np.ptp(k) else 1}
    ours, u = least(5, lambda: ellix.solve("-div(k*grad(u)) = 1", define=define, cells=CELLS, **SQUARE))
    print(f"{name} at {CELLS} x {CELLS}: ellix {1e3 * ours:.1f} ms")
    for peer, call in {"SciPy with PyAMG": lambda: with_pyamg(k),
                       "FiPy with PyAMG": lambda: with_fipy(k, ClassicalMultigrid()),
                       "FiPy with LU": lambda: with_fipy(k, LinearLUSolver())}.items():
        seconds, largest = least(2, call)
        if not abs(largest / u.values.max() - 1) < AGREEMENT:
            sys.exit(f"{peer} gives max u = {largest}, but ellix {u.values.max()}")
        print(f"  {peer}: {seconds:.2f} s, {seconds / ours:.0f} times ours", flush=True)


if __name__ == "__main__":
    against_the_library()
    against_the_peers("Poisson", np.ones((CELLS, CELLS)))
    against_the_peers("A log-normal medium", np.exp(2 * blurred_noise(CELLS, 6)))
