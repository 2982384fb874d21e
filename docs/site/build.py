"""Builds the manual as a site, with references from the headers and the docstrings.

usage: build.py BUILD_FOLDER     (the site is then BUILD_FOLDER/site/index.html)
"""
import importlib
import inspect
import json
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]

DOXYGEN = """PROJECT_NAME = ellix
INPUT = "{root}/lib/include/ellix"
STRIP_FROM_PATH = "{root}/lib/include"
STRIP_FROM_INC_PATH = "{root}/lib/include"
HTML_OUTPUT = "{pages}/cpp"
EXTRACT_ALL = YES
EXCLUDE_SYMBOLS = ellix::detail
DISTRIBUTE_GROUP_DOC = YES
GENERATE_LATEX = NO
HAVE_DOT = NO
QUIET = YES
"""


def as_markdown(docstring: str) -> str:
    """Turns the sections "Args:" and "Raises:" into lists."""
    text = re.sub(r"^(Args|Raises):$", r"**\1**\n", docstring, flags=re.M)
    return re.sub(r"^    ([\w*]+): ", r"- `\1`: ", text, flags=re.M)


def described(name: str, thing: Any, level: int) -> Iterator[str]:
    yield f"{'#' * level} `{name}`"
    is_error = inspect.isclass(thing) and issubclass(thing, BaseException)
    if callable(thing) and not is_error:
        plain = [part.replace(annotation=part.empty) for part in inspect.signature(thing).parameters.values()
                 if part.name != "self"]
        yield f"`{name}{inspect.Signature(plain)}`"
    yield as_markdown(inspect.getdoc(thing) or "")
    for member, value in vars(thing).items() if inspect.isclass(thing) else ():
        public = not member.startswith("_") or member in ("__call__", "__getitem__")
        if public and (inspect.isfunction(value) or isinstance(value, property | cached_property)):
            yield from described(f"{name}.{member}", value, level + 1)


def python_reference() -> str:
    sys.path.insert(0, str(ROOT / "drivers" / "python"))
    package = importlib.import_module("ellix")
    parts = [part for name in package.__all__ for part in described(name, getattr(package, name), 2)]
    return "\n\n".join(["# Python reference", inspect.getdoc(package) or "", *parts]) + "\n"


def main(build: Path) -> None:
    pages = build / "site-pages"
    shutil.rmtree(pages, ignore_errors=True)
    shutil.copytree(ROOT / "docs", pages / "docs", ignore=shutil.ignore_patterns("site"))
    shutil.copytree(ROOT / "drivers" / "problems", pages / "drivers" / "problems")
    for name in "README.md", "CONTRIBUTING.md", "LICENSE", "CITATION.cff":
        shutil.copy(ROOT / name, pages)
    (pages / "python-reference.md").write_text(python_reference())
    subprocess.run(["doxygen", "-"], input=DOXYGEN.format(root=ROOT, pages=pages), text=True, check=True)

    listed = dict.fromkeys(re.findall(r"\]\((docs/[\w-]+\.md)\)", (ROOT / "README.md").read_text().split(
        "## Documentation")[1]))
    settings = {"site_name": "ellix", "docs_dir": str(pages), "site_dir": str(build / "site"), "strict": True,
                "theme": {"name": "readthedocs", "highlightjs": False}, "use_directory_urls": False,
                "nav": ["README.md", *listed, "python-reference.md", {"C++ reference": "cpp/annotated.html"},
                        "CONTRIBUTING.md"]}
    (build / "mkdocs.yml").write_text(json.dumps(settings))
    subprocess.run(["mkdocs", "build", "--quiet", "--config-file", build / "mkdocs.yml"], check=True)
    print(f"The site is {build / 'site' / 'index.html'}. To search it, serve it: "
          f"python3 -m http.server --directory {build / 'site'}")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
