"""The 2D speed comparisons, side by side in one run: ellix, hypre and SciPy.

usage: plane.py [transform] [multigrid] [rough] [sizes] [tolerance]     (default: all)
"""
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy import fft  # type: ignore[import]

ROOT = Path(__file__).resolve().parents[2]
BIN = Path(os.environ.get("ELLIX_BUILD", ROOT / "build")) / "bin"
PROBLEMS = ROOT / "drivers" / "problems"
CELLS = 4096
ROUGH_CELLS = 2048
#: hypre stops at a relative residual of 1e-8.
AGREEMENT = 1e-7


@dataclass
class Run:
    seconds: float
    #: u at the middle node.
    middle: float = 0
    unknowns: int = 0
    bytes_per_unknown: float = 0
    note: str = ""


def best(runs: int, once: Callable[[], Run]) -> Run:
    """The fastest of some runs, after one to warm up."""
    once()
    return min((once() for _ in range(runs)), key=lambda run: run.seconds)


def output(command: list[object], ranks: int = 1, **environment: str) -> Any:
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    done = subprocess.run([*launcher, *map(str, command)], env=os.environ | environment, text=True,
                          stdout=subprocess.PIPE, check=True)
    return json.loads(done.stdout)


@cache
def ellix(problem: str, *options: str, ranks: int = 1, runs: int = 7) -> Run:
    middle = "0.25,0.25" if problem == "bench_graded" else "0.5,0.5"

    def once() -> Run:
        report = output([BIN / "ellix", "solve", PROBLEMS / f"{problem}.toml", *options, "--probe", middle,
                         "--json", "--no-output"], ranks)
        solver = report["solver"]
        error = f", error {report['error']['max']:.1e}" if report["error"] else ""
        return Run(report["seconds"]["assemble"] + report["seconds"]["solve"], report["probes"][0]["u"],
                   report["unknowns"], report["peak_memory_bytes"] / report["unknowns"],
                   f"{report['scheme']}, {solver['method']}, {solver['iterations']} iterations{error}")
    return best(runs, once)


@cache
def hypre(problem: str, solver: str, cells: int, runs: int = 3) -> Run:
    def once() -> Run:
        result = output([BIN / "bench_hypre", problem, solver, cells], GLIBC_TUNABLES="glibc.malloc.hugetlb=1")
        # A run that hit the iteration limit still bounds the time from below.
        return Run(result["seconds"], result["middle"] if result["converged"] else float("nan"),
                   note=f"{result['iterations']} iterations{'' if result['converged'] else ', not converged'}")
    return best(runs, once)


def scipy_once() -> Run:
    """Only the two transforms and the division are timed."""
    x = np.arange(1, CELLS) / CELLS
    source = 1 + np.outer(x, x)
    along = (2 * CELLS * np.sin(np.pi * x / 2)) ** 2
    eigenvalues = np.add.outer(along, along)
    start = time.perf_counter()
    modes = fft.dstn(source, type=1, workers=1, overwrite_x=True)
    modes /= eigenvalues
    u = fft.idstn(modes, type=1, workers=1, overwrite_x=True)
    return Run(time.perf_counter() - start, float(u[CELLS // 2 - 1, CELLS // 2 - 1]))


def copy_seconds() -> float:
    source, target = np.ones(CELLS**2), np.ones(CELLS**2)

    def once() -> Run:
        start = time.perf_counter()
        np.copyto(target, source)
        return Run(time.perf_counter() - start)
    return best(7, once).seconds


def show(label: str, run: Run, remark: str = "") -> None:
    print(f"  {label:<30}{run.seconds:8.3f} s   {remark:<34}{run.note}", flush=True)


def compare(label: str, peer: Run, ours: Run) -> None:
    if abs(peer.middle - ours.middle) > AGREEMENT * abs(ours.middle):
        sys.exit(f"{label} gives {peer.middle!r} at the middle node, but ellix {ours.middle!r}")
    show(label, peer, f"ellix is {peer.seconds / ours.seconds:.1f} times faster")


def main_comparison(problem: str) -> Run:
    print(f"bench_{problem}.toml, {CELLS} x {CELLS} cells")
    one = ellix(f"bench_{problem}", "--cells", str(CELLS))
    show("ellix, one rank", one, f"{one.bytes_per_unknown:.1f} bytes per unknown")
    two = ellix(f"bench_{problem}", "--cells", str(CELLS), ranks=2)
    if abs(two.middle - one.middle) > 1e-9 * one.middle:
        sys.exit(f"two ranks give {two.middle!r} at the middle node, but one {one.middle!r}")
    show("ellix, two ranks", two, f"{one.seconds / two.seconds:.2f} times faster than one")
    compare("hypre, CG with PFMG", hypre(problem, "pfmg", CELLS), one)
    return one


def transform() -> None:
    ours = main_comparison("constant")
    compare("SciPy, dstn and idstn", best(5, scipy_once), ours)
    copy = copy_seconds()
    show("one copy of the field", Run(copy), f"ellix takes {ours.seconds / copy:.1f} copies' time")
    pairs = [output([BIN / "bench_repeat", PROBLEMS / "bench_constant.toml", CELLS]) for _ in range(6)]
    first, repeated = (min(pair[key] for pair in pairs) for key in ("first", "repeated"))
    show("library, first solve", Run(first))
    show("library, repeated solve", Run(repeated), f"{first / repeated:.2f} times faster than the first")


def multigrid() -> None:
    main_comparison("variable")


def rough() -> None:
    for problem in ("checkerboard", "graded"):
        print(f"bench_{problem}.toml, {ROUGH_CELLS} x {ROUGH_CELLS} cells")
        ours = ellix(f"bench_{problem}", "--cells", str(ROUGH_CELLS), runs=3)
        show("ellix, one rank", ours, f"{ours.bytes_per_unknown:.1f} bytes per unknown")
        for solver, name in (("pfmg", "PFMG"), ("smg", "SMG"), ("boomeramg", "BoomerAMG")):
            compare(f"hypre, CG with {name}", hypre(problem, solver, ROUGH_CELLS, runs=2), ours)


def sizes() -> None:
    for problem, others in (("bench_constant", ["16384", "4000", "3000x1000", "4093"]),
                            ("bench_variable", ["2048", "8192"])):
        print(f"{problem}.toml, time per unknown")
        base = ellix(problem, "--cells", str(CELLS))
        for cells in [str(CELLS), *others]:
            run = base if cells == str(CELLS) else ellix(problem, "--cells", cells, runs=4)
            each = run.seconds / run.unknowns
            show(f"--cells {cells}", run, f"{1e9 * each:.1f} ns, {each * base.unknowns / base.seconds:.2f} of {CELLS}")


def tolerance() -> None:
    print("insulated_sides.toml, --tol 1e-9")
    ours = ellix("insulated_sides", "--tol", "1e-9")
    show("ellix, one rank", ours, f"{ours.unknowns} unknowns")
    peer = hypre("constant", "pfmg", CELLS)
    show(f"hypre at {CELLS} x {CELLS} cells", peer, f"ellix is {peer.seconds / ours.seconds:.0f} times faster")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (transform, multigrid, rough, sizes, tolerance)}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
