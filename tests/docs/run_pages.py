"""Runs the code in README.md and docs/ against an installed ellix, each page in a scratch folder of its own.

usage: run_pages.py PREFIX [PAGE...]

A block whose first line is a comment with a file's name is saved under that name. Then, by its language:
  toml    is solved if it is a whole problem, and otherwise only parsed
  cpp     is a whole program: it is compiled through pkg-config, and run on two ranks
  python  is run
  sh      is run, less the commands that build or install ellix itself, or need a cluster or a display
"""
import os
import re
import subprocess
import sys
import tempfile
import textwrap
import tomllib
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]
BLOCK = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.M | re.S)
FILE_NAME = re.compile(r"(?:#|//) ([\w-]+\.\w+)\n")
NOT_RUN = re.compile(r"^ *(make|export|sudo|git|sbatch|paraview|ctest|cmake --install|tests/|\.ci/"
                     r"|(\S*python3? )?drivers/bench).*$", re.M)


def commands_for(language: str, text: str, name: str) -> str:
    if language == "toml":
        keys = tomllib.loads(text)
        whole = {"equation", "domain", "boundary"} <= keys.keys() and "data" not in keys
        return f"ellix solve {name} --no-output" if whole else ""
    if language == "cpp":
        return (f"g++ -std=c++20 -Wall -Werror {name} -o program $(pkg-config --cflags --libs ellix PETSc)\n"
                "mpirun -n 2 ./program")
    if language == "python":
        return f"{sys.executable} {name}"
    if language == "sh" and "#SBATCH" not in text:
        return NOT_RUN.sub("", text)
    return ""


def run_page(page: Path, prefix: Path, folder: Path) -> tuple[int, int]:
    """Returns how many blocks passed and failed."""
    (folder / "drivers").symlink_to(prefix / "share/ellix")
    (folder / "build").symlink_to(prefix)
    library = next(prefix.rglob("libellix.so")).parent
    environment = dict(os.environ, PATH=f"{prefix}/bin:{os.environ['PATH']}", CMAKE_PREFIX_PATH=str(prefix),
                       PKG_CONFIG_PATH=f"{library}/pkgconfig", LD_LIBRARY_PATH=str(library),
                       PYTHONPATH=str(SOURCE / "build/python"), MPLBACKEND="agg")
    passed = failed = 0
    for number, (language, indented) in enumerate(BLOCK.findall(page.read_text())):
        text = textwrap.dedent(indented)
        named = FILE_NAME.match(text)
        name = named[1] if named else f"block{number}.{language}"
        (folder / name).write_text(text)
        commands = commands_for(language, text, name)
        if not commands.strip():
            continue
        run = subprocess.run(["bash", "-e", "-o", "pipefail", "-c", commands], cwd=folder, env=environment,
                             text=True, stdin=subprocess.DEVNULL, capture_output=True, timeout=600)
        if run.returncode == 0:
            passed += 1
        else:
            failed += 1
            print(f"{page.name}: this block failed:\n{text}\n{run.stdout}{run.stderr}")
    return passed, failed


def main(prefix: Path, pages: list[Path]) -> int:
    passed = failed = 0
    for page in pages or [SOURCE / "README.md", *sorted(SOURCE.glob("docs/*.md"))]:
        with tempfile.TemporaryDirectory() as folder:
            good, bad = run_page(page, prefix, Path(folder))
        passed, failed = passed + good, failed + bad
    print(f"pages: {passed} passed, {failed} failed")
    return 1 if failed or not passed else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve(), [Path(page) for page in sys.argv[2:]]))
