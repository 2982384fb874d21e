"""How the package behaves in an interpreter. Each script runs in a fresh one."""
import subprocess
import sys
import textwrap

import pytest

pytestmark = pytest.mark.serial

PRELUDE = """
def solve(f=1, cells=16, **keys):
    import ellix
    return ellix.solve("-laplace(u) = f", domain={"x": (0, 1), "y": (0, 1)}, boundary={"all": "u = 0"},
                       define={"f": f}, cells=cells, **keys)

def check(u):
    assert abs(u(0.5, 0.5) - 0.07367) < 1e-3

def long_solve():
    import ellix
    ellix.solve("div(grad(u)/sqrt(1 + u_x^2 + u_y^2)) = 0", domain={"x": (0, 1), "y": (0, 1)},
                boundary={"all": "u = 2*sin(6*x*y)"}, cells=768)
"""


def run(script, folder):
    (folder / "script.py").write_text(PRELUDE + textwrap.dedent(script))
    done = subprocess.run([sys.executable, "script.py"], cwd=folder, capture_output=True, text=True,
                          timeout=120)
    assert (done.returncode, done.stderr) == (0, "")


def test_importing_loads_no_library(tmp_path):
    run("""
        import ellix
        assert "libmpi" not in open("/proc/self/maps").read()""", tmp_path)


@pytest.mark.parametrize("first", ["import h5py, scipy.linalg, mpi4py.MPI", "pass"])
def test_it_lives_with_other_packages(first, tmp_path):
    run(f"""
        {first}
        u = solve()
        import h5py, scipy.linalg, mpi4py.MPI
        u.write("u.h5")
        assert (h5py.File("u.h5")["u"][:] == u.values).all()
        check(solve())""", tmp_path)


def test_ctrl_c_stops_a_solve_and_other_threads_run_meanwhile(tmp_path):
    run("""
        import os, signal, threading
        solve()
        threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start()
        try:
            long_solve()
        except KeyboardInterrupt as stop:
            import traceback
            assert "problem.core.solve" in "".join(traceback.format_exception(stop))
        else:
            raise AssertionError("it was not stopped")
        check(solve())""", tmp_path)


@pytest.mark.parametrize("pool", ["ThreadPoolExecutor(3)", "ProcessPoolExecutor(2, get_context('fork'))",
                                  "ProcessPoolExecutor(2, get_context('spawn'))"])
def test_pools(pool, tmp_path):
    run(f"""
        from concurrent.futures import *
        from multiprocessing import get_context

        def task(n):
            return solve(lambda x, y: 1 + 0 * x)

        if __name__ == "__main__":
            solve()
            with {pool} as pool:
                for u in pool.map(task, range(6)):
                    check(u)""", tmp_path)


def test_memory_does_not_grow(tmp_path):
    run("""
        import numpy as np

        def pages_after(count):
            for _ in range(count):
                solve(np.ones((33, 33)), 32, estimate=False).values
            return int(open("/proc/self/statm").read().split()[1])

        before = pages_after(200)
        assert pages_after(1000) - before < 64""", tmp_path)
