"""Runs the built programs as a user would, in a scratch folder. CTest sets ELLIX_BIN to where they are."""
import json
import os
import shlex
import subprocess
import tempfile
import unittest
from pathlib import Path

BIN = Path(os.environ["ELLIX_BIN"]).resolve()
PROBLEMS = Path(__file__).resolve().parents[2] / "drivers/problems"

# Five-point differences are exact for this solution on any mesh, and it tells x from y.
SLOPE = """
title = "A slope"
equation = "laplace(u) = 0"
exact = "x + 10*y"
domain = { x = [0, 2], y = [0, 1] }
boundary.all = "u = exact"
mesh.cells = [12, 8]
mesh.x = { kind = "map", map = "s*(1 + s)/2" }
"""


def command(words, ranks=1, program="ellix"):
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    return [*launcher, str(BIN / program), *shlex.split(words.replace("@", f"{PROBLEMS}/"))]


class ProgramTest(unittest.TestCase):
    """In a command line, @ stands for the folder of sample problems."""

    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        (self.folder / "slope.toml").write_text(SLOPE)

    def run_program(self, words, ranks=1, program="ellix", code=0, **options):
        run = subprocess.run(command(words, ranks, program), cwd=self.folder, text=True, timeout=120,
                             stdin=subprocess.DEVNULL, capture_output=True, **options)
        self.assertEqual(run.returncode, code, run.stdout + run.stderr)
        return run

    def report(self, words, ranks=1):
        return json.loads(self.run_program(words + " --json", ranks).stdout)

    def refused(self, words, code, pattern, ranks=1, **options):
        """The run ends with this code, and says why exactly once, with no library's trace."""
        run = self.run_program(words, ranks, code=code, **options)
        self.assertEqual(run.stderr.count("ellix: error:"), 1, run.stderr)
        self.assertRegex(run.stderr, pattern)
        self.assertNotRegex(run.stderr, "PETSC ERROR|HDF5-DIAG")
        return run

    def files(self):
        return sorted(path.name for path in self.folder.iterdir())
