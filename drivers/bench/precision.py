"""Draws the error against the time, for each scheme and for the peers, as work-precision.png in the build."""
import subprocess
from collections.abc import Iterable
from typing import Any

import numpy as np
from line import cash_problems, run_peer
from plane import scipy_solve
from runs import BUILD, best, hypre, solve

RUNS = 3
LINE_EPS = 1e-3
PEERS = "hypre", "SciPy"

#: Seconds, and the max error relative to max|u|.
Curve = list[tuple[float, float]]


def curve(runs: Iterable[dict[str, Any]]) -> Curve:
    return [(run["time"], run["relative_error"]) for run in runs]


def ours(problem: str, *options: object) -> dict[str, Any]:
    run = best(RUNS, lambda: solve(problem, *options))
    return run | {"relative_error": run["error"]["max"] / np.abs(run["range"]).max()}


def scipy_smooth(cells: int) -> dict[str, Any]:
    x = np.arange(1, cells) / cells
    k = 3 * np.pi
    wave = np.sin(k * x) * np.exp(x)
    bend = (k**2 - 1) * wave - 2 * k * np.cos(k * x) * np.exp(x)
    run = best(RUNS, lambda: scipy_solve(np.outer(wave, bend) + np.outer(bend, wave)))
    return run | {"relative_error": np.abs(run["u"] - np.outer(wave, wave)).max() / np.abs(wave).max() ** 2}


def plane_curves() -> dict[str, Curve]:
    sizes = [2**power for power in range(5, 13)]
    curves = {scheme: curve(ours("bench_smooth", "--scheme", scheme, "--cells", n) for n in sizes[:count])
              for scheme, count in (("five-point", 8), ("order4", 6), ("order6", 5))}
    curves["--tol"] = curve(ours("bench_smooth", "--tol", 10.0**-digits) for digits in (3, 5, 7, 9, 11))
    curves["hypre PFMG"] = curve(best(RUNS, lambda: hypre("bench_smooth", "pfmg", f"mesh.cells={n}"))
                                 for n in sizes)
    curves["SciPy dstn"] = curve(scipy_smooth(n) for n in sizes[2:])
    return curves


def line_curves() -> dict[str, Curve]:
    problem = "cash_06", "--set", f"eps={LINE_EPS}"
    curves = {scheme: curve(ours(*problem, "--scheme", scheme, "--cells", 64 * growth**n) for n in range(6))
              for scheme, growth in (("central", 4), ("fve", 4), ("compact4", 3), ("bcd6", 2))}
    curves["--tol"] = curve(ours(*problem, "--tol", 10.0**-digits) for digits in (3, 6, 9, 12))
    peer = cash_problems(LINE_EPS)[6]
    curves["SciPy solve_bvp"] = curve(best(RUNS, lambda: run_peer(peer, 10.0**-digits, 11, 1, 100_000))
                                      for digits in range(1, 9))
    return curves


def panel(title: str, curves: dict[str, Curve]) -> str:
    print(title)
    for name, points in curves.items():
        print(f"  {name:<16}", *(f"{error:.0e} in {1e3 * seconds:.1f} ms;" for seconds, error in points))
    styles = (f"'-' title '{name}' dashtype {2 if name.startswith(PEERS) else 1}" for name in curves)
    data = "".join("".join(f"{t} {error}\n" for t, error in points) + "e\n" for points in curves.values())
    return f"set title '{title}'\nplot {', '.join(styles)}\n{data}"


if __name__ == "__main__":
    script = """set terminal pngcairo size 1100,480 noenhanced linewidth 1.6 font ',10'
        set output 'work-precision.png'
        set multiplot layout 1,2
        set logscale xy; set format y '%.0e'; set grid; set style data linespoints
        set bmargin 7; set key below maxrows 2
        set linetype 5 linecolor 'black'; set linetype 6 linecolor 'red'
        set xlabel 'seconds'; set ylabel 'max error / max|u|'
        """
    script += panel("2D: bench_smooth.toml", plane_curves())
    script += panel(f"1D: cash_06.toml, eps = {LINE_EPS:g}", line_curves())
    subprocess.run(["gnuplot"], input=script, text=True, cwd=BUILD, check=True)
    print(f"The picture is {BUILD / 'work-precision.png'}")
