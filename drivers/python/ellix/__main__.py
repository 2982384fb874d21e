"""The ellix command, which a wheel carries beside the library."""
import os
import sys
from pathlib import Path


def main() -> None:
    here = Path(__file__).resolve().parent
    program = here / "ellix" if (here / "ellix").exists() else here.parents[1] / "bin" / "ellix"
    os.execv(program, ["ellix", *sys.argv[1:]])


if __name__ == "__main__":
    main()
