"""Nonlinear problems: Cash's against SciPy's solve_bvp, and Bratu's in 2D against PETSc's SNES with PCMG.

usage: nonlinear.py [cash] [bratu]     (default: both)

In 1D both solvers are timed warm in this process, and ellix's time includes reading the file. solve_bvp has
analytic Jacobians, starts from the line through the boundary values, and gets the fastest of 18 settings that
is accurate enough, which a user could not know in advance.
"""
import itertools
import math
import statistics
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import ellix
import numpy as np
import sympy
from runs import PROBLEMS, best, output, solve
from scipy.integrate import solve_bvp

#: solve_bvp counts if it is within this share of max|u| of a solution that ellix finds to 1e-10.
AGREEMENT = 1e-7
MOST_PEER_NODES = 20_000

#: The right sides for the states y0, y1, ..., and the conditions as (end, state, value).
FirstOrder = tuple[list[str], list[tuple[int, int, float]]]


def second_order(highest: str, left: float, right: float) -> FirstOrder:
    return ["y1", highest], [(0, 0, left), (1, 0, right)]


def cases() -> Iterator[tuple[int, str, float, FirstOrder]]:
    for e in 1e-2, 1e-3:
        corner = [1 + d + e * math.log((1 + math.exp(-2 * d / e)) / 2) for d in (0.745, 0.255)]
        yield 19, "eps", e, second_order(f"(pi/2*sin(pi*x/2)*exp(2*y0) - exp(y0)*y1)/{e}", 0, 0)
        yield 20, "eps", e, second_order(f"(1 - y1**2)/{e}", *corner)
        yield 21, "eps", e, second_order(f"(y0 + y0**2 - exp(-2*x/{e**0.5}))/{e}", 1, math.exp(-e**-0.5))
        yield 22, "eps", e, second_order(f"-(y1 + y0**2)/{e}", 0, 0.5)
        ends = (-1 / 3, 1 / 3), (1, -1 / 3), (1, 1 / 3), (1, 1.5), (0, 1.5), (-7 / 6, 1.5)
        for number, (left, right) in enumerate(ends, 25):
            yield number, "eps", e, second_order(f"y0*(1 - y1)/{e}", left, right)
        yield 33, "eps", e, (["y1", f"(y3*y0 - y2*y1)/{e}", "y3", "y4", "y5", f"-(y2*y5 + y0*y1)/{e}"],
                             [(0, 0, -1), (1, 0, 1), (0, 2, 0), (0, 3, 0), (1, 2, 0), (1, 3, 0)])
    for mu in 5, 15:
        yield 23, "mu", mu, second_order(f"{mu}*sinh({mu}*y0)", 0, 1)
    nozzle = "((1.2 - 0.02*x)*y0*y1 - y1/y0 - 2*x/(1 + x**2)*(1 - 0.2*y0**2))/(0.01*(1 + x**2)*y0)"
    yield 24, "eps", 1e-2, second_order(nozzle, 0.9129, 0.375)
    for e in 0.05, 1e-2:
        shear = f"((y0 - 1)*cos(y1) - y2*(1/cos(y1) + {e}*y3*tan(y1)))/{e}"
        yield 31, "eps", e, (["sin(y1)", "y2", f"-y3/{e}", shear],
                             [(n, k, 0) for n in (0, 1) for k in (0, 2)])
    for r in 100, 1000:
        yield 32, "R", r, (["y1", "y2", "y3", f"{r}*(y1*y2 - y0*y3)"],
                           [(0, 0, 0), (0, 1, 0), (1, 0, 1), (1, 1, 0)])


def timed(call: Callable[[], Any]) -> dict[str, Any]:
    start = time.perf_counter()
    result = call()
    return {"time": time.perf_counter() - start, "result": result}


def peer_seconds(system: FirstOrder, reference: ellix.Solution) -> float:
    sides, conditions = system
    size = len(sides)
    names = sympy.symbols(f"x y:{size}")
    exact = sympy.Matrix([sympy.sympify(side) for side in sides])

    def compiled(matrix: Any, shape: tuple[int, ...]) -> Callable[[Any, Any], Any]:
        function = sympy.lambdify(names, list(matrix), cse=True)

        def evaluate(x: Any, y: Any) -> Any:
            values = np.empty((len(matrix), x.size))
            for k, value in enumerate(function(x, *y)):
                values[k] = value
            return values.reshape(*shape, -1)
        return evaluate

    slopes = np.zeros((2, size, size))
    for row, (end, state, _) in enumerate(conditions):
        slopes[end, row, state] = 1
    targets = np.array([value for *_, value in conditions])
    left, right = (sum(value for n, k, value in conditions if (n, k) == (end, 0)) for end in (0, 1))
    rates, jacobian = compiled(exact, (size,)), compiled(exact.jacobian(names[1:]), (size, size))
    least = math.inf
    for count, digits in itertools.product((11, 101, 1001), range(3, 9)):
        x = np.linspace(0, 1, count)
        y = np.zeros((size, count))
        y[0], y[1] = left + (right - left) * x, right - left

        def run() -> Any:
            return solve_bvp(rates, lambda a, b: slopes[0] @ a + slopes[1] @ b - targets, x, y,
                             fun_jac=jacobian, bc_jac=lambda a, b: tuple(slopes), tol=10.0**-digits,
                             max_nodes=MOST_PEER_NODES)

        first = timed(run)
        if first["result"].success and first["time"] < 2 * least:
            error = np.abs(first["result"].sol(reference.x)[0] - reference.values).max()
            if error <= AGREEMENT * np.abs(reference.values).max():
                least = min(least, best(2, lambda: timed(run))["time"])
    return least


def cash() -> None:
    warnings.simplefilter("ignore", RuntimeWarning)
    ratios, solved, total = [], 0, 0
    for number, name, value, system in sorted(cases()):
        total += 1
        path = PROBLEMS / f"cash_{number}.toml"
        try:
            ours = best(5, lambda: timed(lambda: ellix.solve_file(path, define={name: value}, tol=1e-8)))
        except ellix.NotConverged as failure:
            print(f"  {number}, {name} = {value}: {failure}")
            continue
        solved += 1
        peer = peer_seconds(system, ellix.solve_file(path, define={name: value}, tol=1e-10))
        ratios += [peer / ours["time"]] if peer < math.inf else []
        print(f"  {number}, {name} = {value:<6} ellix {1e3 * ours['time']:5.1f} ms, "
              f"solve_bvp {1e3 * peer:7.1f} ms")
    print(f"Of {total}, ellix solves {solved} and solve_bvp {len(ratios)}. On those, ellix is "
          f"{statistics.median(ratios):.1f} times faster in the median, and {min(ratios):.1f} at worst")


def bratu() -> None:
    ours, linear = (best(3, lambda: solve(name, "--cells", 2048))
                    for name in ("nonlinear_bratu_2d", "bench_variable"))
    print(f"Bratu at 2048 x 2048: {ours['time']:.2f} s, {ours['time'] / linear['time']:.1f} times "
          f"bench_variable, {ours['peak_memory_bytes'] / ours['unknowns']:.0f} bytes per unknown")
    common = "-snes_grid_sequence 8 -pc_type mg -snes_linesearch_type basic -mg_levels_pc_type sor"
    for more in ("-snes_rtol 1e-6", "-snes_max_it 1 -snes_convergence_test skip -ksp_type cg -ksp_rtol 1e-3",
                 "-snes_max_it 1 -snes_convergence_test skip -ksp_type cg -ksp_rtol 1e-3 "
                 "-mg_levels_ksp_type richardson -mg_levels_ksp_max_it 1",
                 "-snes_max_it 1 -snes_convergence_test skip -ksp_type preonly -pc_mg_type full "
                 "-mg_levels_ksp_type richardson -mg_levels_ksp_max_it 2"):
        peer = best(1, lambda: output("bench_snes", *f"{common} {more}".split(),
                                      GLIBC_TUNABLES="glibc.malloc.hugetlb=1"))
        print(f"  SNES {more}:\n    {peer['time']:.2f} s, {peer['time'] / ours['time']:.1f} times ours, "
              f"and differs by {abs(peer['largest'] - ours['range'][1]):.0e}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (cash, bratu)}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
