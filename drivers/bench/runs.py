"""What the benchmarks share: running a built program, and keeping the best of several runs."""
import json
import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / os.environ.get("ELLIX_BUILD", "build")
PROBLEMS = ROOT / "drivers" / "problems"

Result = TypeVar("Result", bound=dict[str, Any])


def best(runs: int, once: Callable[[], Result]) -> Result:
    """The result with the least "time", after one run to warm up."""
    once()
    return min((once() for _ in range(runs)), key=lambda result: result["time"])


def output(program: str, *arguments: object, ranks: int = 1, **environment: str) -> dict[str, Any]:
    """What a program prints as JSON. That has the key "failure" if ellix finds no trustworthy solution."""
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    words = [*launcher, str(BUILD / "bin" / program), *map(str, arguments)]
    done = subprocess.run(words, env=os.environ | environment, text=True, capture_output=True)
    if done.returncode not in (0, 3):
        sys.exit(f"{' '.join(words)} failed:\n{done.stderr}")
    result: dict[str, Any] = json.loads(done.stdout)
    return result


def solve(problem: str, *options: object, ranks: int = 1, **environment: str) -> dict[str, Any]:
    """The report on a sample problem, with assembly and solve together under "time"."""
    report = output("ellix", "solve", PROBLEMS / f"{problem}.toml", *options, "--json", "--no-output",
                    "--no-estimate", ranks=ranks, **environment)
    seconds = report.get("seconds")
    return report | {"time": seconds["assemble"] + seconds["solve"] if seconds else float("inf")}


def hypre(problem: str, solver: str, *settings: str, tolerance: float = 1e-8,
          seconds: float = 60) -> dict[str, Any]:
    """The "time" is infinite if hypre does not converge within so many seconds."""
    run = output("bench_hypre", PROBLEMS / f"{problem}.toml", solver, tolerance, seconds, *settings,
                 GLIBC_TUNABLES="glibc.malloc.hugetlb=1")
    return run | {"time": run["time"] or float("inf")}
