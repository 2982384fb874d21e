import contextlib
import fcntl
import os
import re
import resource
import shlex
import signal
import subprocess
import time
from pathlib import Path

import h5py
from harness import ProgramTest, command

LARGE = "solve @bench_constant.toml --cells 2048 -o slope.h5"


def children(process):
    return [int(word) for word in Path(f"/proc/{process}/task/{process}/children").read_text().split()]


def locked_slab(process, link):
    """Whether this descriptor is a result of its full size, in which the process has locked its own bytes."""
    details = Path(f"/proc/{process}/fdinfo/{link.name}").read_text()
    return (link.readlink().suffix == ".part" and link.stat().st_size > 2049**2 * 8
            and re.search(r"lock:.*WRITE.* [1-9]\d* \d+$", details, re.MULTILINE))


def signal_if_writing(process, number):
    """Holds the process still, and signals it if it is writing its slab of the result."""
    os.kill(process, signal.SIGSTOP)
    try:
        writing = any(locked_slab(process, link) for link in Path(f"/proc/{process}/fd").iterdir())
        if writing:
            os.kill(process, number)
        return writing
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.kill(process, signal.SIGCONT)


class Faults(ProgramTest):
    """Each test starts with an earlier result, which must stay as it was, with nothing new beside it."""

    def setUp(self):
        super().setUp()
        self.run_program("solve slope.toml")
        self.before = self.content()

    def content(self):
        return {name: (self.folder / name).read_bytes() for name in self.files()}

    def assert_nothing_changed(self):
        self.assertEqual(self.files(), list(self.before))
        self.assertTrue(self.content() == self.before)

    def test_a_solve_that_fails(self):
        self.refused("solve slope.toml --cells 64 -ksp_type gmres -pc_type none -ksp_max_it 2",
                     3, "converge", ranks=2)
        self.assert_nothing_changed()

    def test_an_output_that_cannot_be_written(self):
        self.refused("solve slope.toml -o missing/slope.h5", 4, "No such file")
        self.refused("solve slope.toml -o .", 4, "directory")
        os.mkfifo(self.folder / "pipe")
        self.refused("solve slope.toml -o pipe", 4, "regular file")
        os.remove(self.folder / "pipe")
        self.assert_nothing_changed()

    def test_an_output_that_is_an_input(self):
        self.refused("solve slope.toml -o ./slope.toml", 2, "overwrite")
        self.refused("solve slope.toml --set data.k.file=slope.h5 --set data.k.dataset=/u", 2, "overwrite")
        self.refused("export slope.h5 -o slope.h5", 2, "overwrite")
        self.assert_nothing_changed()

    def test_a_limit_on_the_size_of_files(self):
        self.refused(LARGE, 4, "too large",
                     preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2**24,) * 2))
        self.assert_nothing_changed()

    def test_a_limit_on_memory(self):
        if "ASAN_OPTIONS" in os.environ:
            self.skipTest("AddressSanitizer does not start under a limit on its address space")
        self.refused("solve @bench_constant.toml --cells 20000 -o slope.h5", 4, r"GB of memory.*ulimit",
                     preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2**31,) * 2))
        self.assert_nothing_changed()

    def on_small_disk(self, preparation, words):
        """Runs on a copy of the folder in a 1 MB file system that only this command sees."""
        disk = self.folder / "disk"
        disk.mkdir()
        alone = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
        mount = "mount -t tmpfs -o size=1m none disk"
        if subprocess.run([*alone, mount], cwd=self.folder, capture_output=True).returncode != 0:
            self.skipTest("this user cannot mount a file system in a namespace")
        solve = shlex.join(command(words, 2))
        script = (f"{mount} && cp slope.* disk && {preparation} && cd disk && {solve};"
                  'echo "exit $?"; cmp slope.h5 ../slope.h5 && cmp slope.xdmf ../slope.xdmf && ls -A')
        run = subprocess.run([*alone, script], cwd=self.folder, text=True, capture_output=True, timeout=120)
        self.assertEqual(run.stdout.split(), ["exit", "4", *self.before], run.stderr)
        return run.stderr

    def test_a_full_disk(self):
        self.assertIn("No space left", self.on_small_disk("true", "solve slope.toml --cells 400"))

    def test_a_folder_that_is_read_only(self):
        self.assertIn("Read-only", self.on_small_disk("mount -o remount,ro disk", "solve slope.toml"))

    def test_a_viewer_keeps_the_file_it_has_open(self):
        with h5py.File(self.folder / "slope.h5") as viewer:
            self.run_program("solve slope.toml --cells 20")
            self.assertEqual(viewer["u"][:].shape, (9, 13))
        with h5py.File(self.folder / "slope.h5") as result:
            self.assertEqual(result["u"].shape, (21, 21))

    def test_a_data_file_is_read_without_a_lock(self):
        with open(self.folder / "slope.h5") as held:
            fcntl.flock(held, fcntl.LOCK_EX)
            self.run_program("solve slope.toml --no-output --set data.k.file=slope.h5"
                             " --set data.k.dataset=/u")

    def interrupt(self, ranks, number):
        """Signals the last rank in mid-write. A run that gets past its write unseen is tried again."""
        for _ in range(20):
            with subprocess.Popen(command(LARGE, ranks), cwd=self.folder, stdin=subprocess.DEVNULL,
                                  stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as child:
                caught = False
                while child.poll() is None and not caught:
                    time.sleep(0.0005)
                    with contextlib.suppress(FileNotFoundError, ProcessLookupError):
                        if any(path.stat().st_size > 2**20 for path in self.folder.glob(".*.part")):
                            victim = child.pid if ranks == 1 else max(children(child.pid), default=child.pid)
                            caught = signal_if_writing(victim, number)
                code = child.wait(timeout=60)
            if caught:
                self.assertNotEqual(code, 0)
                return self.assert_nothing_changed()
            for name, content in self.before.items():
                (self.folder / name).write_bytes(content)
        self.fail("no rank was ever caught writing under a lock, in a file of its full size")

    def test_ctrl_c_in_mid_write(self):
        self.interrupt(1, signal.SIGINT)

    def test_a_rank_killed_in_mid_write(self):
        self.interrupt(2, signal.SIGKILL)
