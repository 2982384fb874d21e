"""Solves the gallery's problems, checks their values, and writes docs/gallery.md and the pictures."""
import contextlib
import math
import re
import shutil
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import ellix

ROOT = Path(__file__).resolve().parents[2]
PICTURES = ROOT / "docs" / "pictures"


@dataclass
class Entry:
    problem: str
    heading: str
    #: What is compared, and where the expected value comes from.
    quantity: str
    source: str
    measure: Callable[[ellix.Solution], float]
    expected: float
    #: Relative.
    tolerance: float
    keys: dict[str, Any] = field(default_factory=dict)
    #: The curve to draw, and how far, if not all.
    curve: str | None = None
    reach: float | None = None

    def solve(self) -> ellix.Solution:
        return ellix.solve_file(ROOT / "drivers" / "problems" / f"{self.problem}.toml", **self.keys)


def layer(x: float, eps: float = 1e-3) -> float:
    """The exact solution of fve_layer.toml."""
    slow, fast = ((sign * math.sqrt(1 + 4 * eps) - 1) / (2 * eps) for sign in (1, -1))
    return math.exp(slow * (x - 1)) - math.expm1(-slow) * math.exp(fast * x) - 1


ENTRIES = [
    Entry("shape_coax", "A coaxial line", "capacitance per length, over the permittivity", "2π / ln(b/a)",
          lambda u: u.flux["shield"], 2 * math.pi / math.log(0.93 / 0.27), 1e-4, {"cells": 256}),
    Entry("pore_image", "Flow through a pore image", "effective conductivity",
          "Perrins, McKenzie and McPhedran (1979), for true discs", lambda u: u.flux["right"], 0.3247, 1e-2),
    Entry("thermal_bridge", "A thermal bridge", "heat flow in W/m", "ISO 10211, case 2",
          lambda u: u.flux["top"], 9.5, 0.1 / 9.5),
    Entry("nafems_t4", "A plate cooled by convection", "temperature at (0.6, 0.2)",
          "NAFEMS T4, by separation of variables", lambda u: u(0.6, 0.2), 18.25375654, 1e-4,
          {"cells": (240, 400)}),
    Entry("shape_cylinder_flow", "Flow past a cylinder", "speed at the top of the cylinder",
          "Lamb's solution", lambda u: u.gradient(0, 0.43)[0], 2, 2e-3, {"cells": 256}),
    Entry("nonlinear_scherk", "A minimal surface", "height at (1, 0)", "Scherk's surface",
          lambda u: u(1, 0), -math.log(math.cos(1)), 1e-4, {"cells": 256}),
    Entry("step_bearing", "A step bearing", "peak pressure", "Rayleigh's solution", lambda u: u(0.7),
          63 / 155, 1e-8),
    Entry("system_blasius", "Blasius' boundary layer", "wall shear f″(0)", "Boyd (1999)",
          lambda u: u["f_xx"](0), 0.3320573362, 1e-8, curve="f_x", reach=8),
    Entry("system_mathieu", "An eigenvalue of Mathieu's equation", "a₄ at q = 5",
          "Abramowitz and Stegun, table 20.1", lambda u: u.parameters["lambda"], 17.09658168, 1e-8),
    Entry("insulated_sides", "Poisson's equation with insulated sides", "u(π/4, 1/2) on 32 × 32 cells",
          "the exact solution in Huang Jin (2019)", lambda u: u(math.pi / 4, 0.5),
          -math.sqrt(0.5) / (9 + math.pi**2), 5e-3),
    Entry("bcd6_problem1", "A sixth-order compact scheme", "max error on 20 cells",
          "Ma and Ge (2019), table 1", lambda u: u.report["error"]["max"], 1.26e-7, 1e-2,
          {"cells": 20, "scheme": "bcd6"}),
    Entry("fve_layer", "A boundary layer on a graded mesh", "size of the error at x = 0.00096",
          "Li and Xiong (2020), table 1", lambda u: abs(u(0.00096) - layer(0.00096)), 2.1369e-6, 1e-3,
          {"mesh": {"x": {"transition": "lambda*eps*log10(N)"}}}),
]


def draw(entry: Entry, u: ellix.Solution) -> None:
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(figsize=(5, 3.6), layout="constrained")
    (u[entry.curve] if entry.curve else u).plot(axes)
    axes.set_xlim(right=entry.reach)
    if entry.reach:
        axes.set_xlim(left=0)
    figure.savefig(PICTURES / f"{entry.problem}.png", dpi=80)
    plt.close(figure)


def gallery() -> None:
    page = ["# Gallery", "",
            "Each problem reproduces a published or exact value; [the bibliography](bibliography.md) has the "
            "sources.", "`make gallery` solves them, and writes this page and its pictures."]
    for entry in ENTRIES:
        u = entry.solve()
        found = entry.measure(u)
        if not math.isclose(found, entry.expected, rel_tol=entry.tolerance):
            raise SystemExit(f"{entry.problem} gives {found}, and not {entry.expected}")
        draw(entry, u)
        digits = 2 + round(-math.log10(entry.tolerance))
        settings = "".join(f", {key} = {value}" for key, value in entry.keys.items())
        page += ["", f"## {entry.heading}", "", f"![{entry.heading}](pictures/{entry.problem}.png)", "",
                 f"[{entry.problem}.toml](../drivers/problems/{entry.problem}.toml){settings}", "",
                 f"| | {entry.quantity} |", "|---|---|", f"| ellix | {found:.{digits}g} |",
                 f"| {entry.source} | {entry.expected:.{digits}g} |"]
    (ROOT / "docs" / "gallery.md").write_text("\n".join(page) + "\n")


def tutorial() -> None:
    """Runs the tutorial's own code, and keeps the pictures that it saves."""
    import matplotlib.pyplot as plt

    page = (ROOT / "docs/tutorial.md").read_text()
    blocks = re.findall(r"^```(toml|python)\n(.*?)^```$", page, re.M | re.S)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for language, text in blocks:
            if language == "toml":
                Path(text.split()[1]).write_text(text)
                continue
            with plt.rc_context({"figure.figsize": (5, 3.6), "savefig.dpi": 80, "savefig.bbox": "tight"}):
                exec(text, {})
            plt.close("all")
        for picture in Path().glob("step*.png"):
            shutil.copy(picture, PICTURES)


if __name__ == "__main__":
    gallery()
    tutorial()
