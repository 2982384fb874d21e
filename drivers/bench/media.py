"""Multigrid on real media and shapes, against the best of hypre's solvers on the same matrix.

usage: media.py [media] [hard] [shapes]     (default: all)
"""
import math
import statistics
import sys
from typing import Any

import numpy as np
from runs import BUILD, best, hypre, solve
from scipy import ndimage

#: hypre is asked for ellix's own final residual, but not for less than this, which it may never reach.
LEAST_RESIDUAL = 1e-11
#: The two solutions must agree to this share of max|u|.
AGREEMENT = 1e-4
ALL_OF_HYPRE = ("pfmg", "smg", "boomeramg")

#: A sample problem and its settings.
Case = tuple[str, list[str]]


def blurred_noise(cells: int, sigma: float) -> Any:
    noise = ndimage.gaussian_filter(np.random.default_rng(1).standard_normal((cells, cells)), sigma)
    return noise / noise.std()


def medium(name: str, k: Any) -> Case:
    path = BUILD / f"{name}.npy"
    np.save(path, k)
    return "bench_medium", [f'k={{file = "{path}", at = "cells"}}']


def compare(cases: dict[str, Case], cells: int, solvers: tuple[str, ...] = ALL_OF_HYPRE) -> None:
    print(f"{cells} x {cells} cells: ns per unknown (iterations), bytes per unknown, two ranks over one")
    ratios = []
    for name, (problem, settings) in cases.items():
        settings = [*settings, f"mesh.cells={cells}"]
        options = [word for setting in settings for word in ("--set", setting)]
        ours, two = (best(1, lambda: solve(problem, *options, ranks=ranks)) for ranks in (1, 2))
        peer, winner = {"time": math.inf, "iterations": 0}, "none within a minute"
        for solver in reversed(solvers):
            run = hypre(problem, solver, *settings, seconds=min(peer["time"], 60),
                        tolerance=max(ours["solver"]["residual"], LEAST_RESIDUAL))
            if run["time"] < peer["time"] and run["difference"] <= AGREEMENT:
                peer, winner = run, solver
        ratios.append(min(peer["time"], 60) / ours["time"])
        each = 1e9 / ours["unknowns"]
        print(f"  {name:<22} ellix {ours['time'] * each:6.0f} ({ours['solver']['iterations']:3})"
              f" {ours['peak_memory_bytes'] / ours['unknowns']:4.0f} B  {ours['time'] / two['time']:.2f}"
              f"   hypre {peer['time'] * each:6.0f} ({peer['iterations']:3}, {winner})"
              f"   ratio {ratios[-1]:.1f}", flush=True)
    print(f"  geometric mean {statistics.geometric_mean(ratios):.1f}, worst {min(ratios):.1f}")


def samples(*names: str) -> dict[str, Case]:
    return {name: (name, []) for name in names}


def media() -> None:
    pores = blurred_noise(2048, 5)
    compare(samples("bench_disc", "bench_checkerboard", "bench_graded", "anisotropic_turning",
                    "mixed_derivative", "smith_hutton")
            | {"log-normal": medium("log_normal", np.exp(2 * blurred_noise(2048, 12))),
               "pore image": medium("pores", np.where(pores < np.quantile(pores, 0.35), 1e-4, 1))}, 2048)


def hard() -> None:
    random = np.random.default_rng(1).random((1024, 1024))
    compare({"islands, 1e8": medium("islands", np.where(blurred_noise(1024, 5) > 1, 1e8, 1)),
             "random cells, 1e4": medium("random", 1e4**random),
             "anisotropy at 45 deg": ("bench_constant", ["equation=-1.001*laplace(u) - 1.998*u_xy = 1"]),
             "smith_hutton, 1e-6": ("smith_hutton", ["eps=1e-6"])}, 1024)


def shapes() -> None:
    compare(samples("shape_coax", "shape_cylinder_flow", "shape_star"), 2048, ("boomeramg",))
    disc, square = (best(3, lambda: solve(name, "--cells", 2048))
                    for name in ("polar_disc", "bench_constant"))
    print(f"  a polar disc takes {disc['time'] / square['time']:.1f} times as long as a square")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (media, hard, shapes)}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
