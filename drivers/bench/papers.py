"""Prints the tables of the three papers that ellix follows, with its own value beside each printed one.

The exit code is 1 if a value disagrees.

The printed values are those of
  Ma Tingfu and Ge Yongbin, High-order blended compact difference scheme for solving the elliptic equation
    with two-point boundary value (2019), in bcd6_tables.csv;
  Li Ling and Xiong Zhiguang, The finite volume element method based improved grade mesh for the singularly
    perturbed two-point boundary value problems (2020), in fve_tables.csv;
  Huang Jin, the five-point exercise (2019), below.
"""
import csv
import itertools
import math
import sys
from pathlib import Path
from typing import Any

from runs import PROBLEMS, output

# u at (i pi/4, j/4), for i = 1 and j = 1, 2. The other printed values follow by symmetry, but for a misprint.
FIVE_POINT_VALUES = {4: (-0.045481, -0.064319), 8: (-0.031658, -0.044771), 16: (-0.028146, -0.039805),
                     32: (-0.027121, -0.038356)}
FIVE_POINT_MISPRINTS = {(4, 3, 2): 0.045481}
FIVE_POINT_ERROR_SIZES = {4: 1e-1, 8: 1e-2, 16: 1e-2, 32: 1e-3}


def run(command: str, problem: str, arguments: list[str]) -> Any:
    report = output("ellix", command, PROBLEMS / f"{problem}.toml", *arguments, "--json", "--no-output")
    if "failure" in report:
        sys.exit(f"{problem} failed: {report['failure']['message']}")
    return report


def repeated(flag: str, values: list[str]) -> list[str]:
    return [word for value in values for word in (flag, value)]


def read_table(name: str) -> list[dict[str, str]]:
    with open(Path(__file__).with_name(name), newline="") as file:
        return list(csv.DictReader(file))


def verdict(agrees: bool, remark: str = "") -> str:
    return remark if agrees else "DISAGREES"


def ma_and_ge() -> list[bool]:
    """A printed error of 1e-10 or more is met within 1%. Below that, the paper shows its own rounding."""
    results = []
    rows = read_table("bcd6_tables.csv")
    for (table, scheme), group in itertools.groupby(rows, lambda row: (row["table"], row["scheme"])):
        printed = list(group)
        problem, settings = printed[0]["problem"], printed[0]["set"].split()
        cells = ",".join(row["cells"] for row in printed)
        study = run("converge", problem, ["--scheme", scheme, "--cells", cells, *repeated("--set", settings)])
        print(f"\nMa and Ge, table {table}: {' '.join([problem, *settings])}, {scheme}")
        print(f"{'cells':>7} {'printed':>10} {'ours':>10} {'order':>6}")
        for row, report in zip(printed, study["rows"], strict=True):
            theirs, ours = float(row["max_error"]), report["error"]["max"]
            close = abs(ours - theirs) <= 0.01 * theirs
            no_worse = theirs < 1e-10 and ours <= (1.05 * theirs if scheme == "bcd6" else theirs + 1e-11)
            results.append(close or no_worse)
            order = "" if report["order"] is None else f"{report['order']:.2f}"
            remark = verdict(results[-1], "" if close else "the printed value includes rounding")
            print(f"{row['cells']:>7} {theirs:10.2e} {ours:10.2e} {order:>6}  {remark}".rstrip())
    return results


def layer_solution(x: float, eps: float = 1e-3) -> float:
    root = math.sqrt(1 + 4 * eps)
    m1, m2 = 2 / (1 + root), -(1 + root) / (2 * eps)
    growth = math.expm1(m2) * math.exp(m1 * x) - math.expm1(m1) * math.exp(m2 * x)
    return growth / (math.exp(m2) - math.exp(m1)) - 1


def li_and_xiong() -> list[bool]:
    results = []
    for table, group in itertools.groupby(read_table("fve_tables.csv"), lambda row: row["table"]):
        printed = list(group)
        settings = [f"mesh.x.mu={printed[0]['mu']}", "mesh.x.transition=lambda*eps*log10(N)"]
        probes = repeated("--probe", [row["x"] for row in printed])
        report = run("solve", "fve_layer", [*repeated("--set", settings), *probes])
        print(f"\nLi and Xiong, table {table}: exact minus computed, {' '.join(settings)}")
        print(f"{'x':>9} {'u':>9} {'printed':>12} {'ours':>12}")
        for row, probe in zip(printed, report["probes"], strict=True):
            theirs, ours = float(row["error"]), layer_solution(float(row["x"])) - probe["u"]
            results.append(abs(ours - theirs) <= 1e-4 * abs(theirs))
            remark = verdict(results[-1])
            print(f"{row['x']:>9} {probe['u']:9.5f} {theirs:12.4e} {ours:12.4e}  {remark}".rstrip())
    return results


def huang() -> list[bool]:
    results = []
    errors = {}
    points = list(itertools.product((1, 2, 3), repeat=2))
    probes = repeated("--probe", [f"{i}*pi/4,{j}/4" for i, j in points])
    for cells, values in FIVE_POINT_VALUES.items():
        arguments = ["--cells", str(cells), "--set", "solver.neumann=first-order", *probes]
        report = run("solve", "insulated_sides", arguments)
        errors[cells] = report["error"]["max"]
        print(f"\nHuang, N = {cells}: u at (i pi/4, j/4)")
        print(f"{'i':>3} {'j':>2} {'printed':>10} {'ours':>10} {'exact':>10}")
        for (i, j), probe in zip(points, report["probes"], strict=True):
            meant = (2 - i) * values[(j + 1) % 2]
            printed = FIVE_POINT_MISPRINTS.get((cells, i, j), meant)
            exact = math.cos(3 * i * math.pi / 4) * math.sin(math.pi * j / 4) / (9 + math.pi**2)
            results.append(abs(probe["u"] - meant) < 6e-7)
            remark = verdict(results[-1], "" if printed == meant else f"a misprint for {meant}")
            print(f"{i:3} {j:2} {printed:10.6f} {probe['u']:10.6f} {exact:10.6f}  {remark}".rstrip())
    print("\nHuang: the error, of which only the power of ten is printed")
    print(f"{'cells':>7} {'printed':>10} {'ours':>10}")
    for cells, size in FIVE_POINT_ERROR_SIZES.items():
        results.append(abs(math.log10(errors[cells] / size)) < 1)
        print(f"{cells:7} {size:10.0e} {errors[cells]:10.2e}  {verdict(results[-1])}".rstrip())
    return results


def main() -> int:
    results = ma_and_ge() + li_and_xiong() + huang()
    print(f"\n{sum(results)} of {len(results)} values agree")
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
