import sys
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).parents[2] / "drivers" / "gallery"))
from draw import ENTRIES  # noqa: E402


@pytest.mark.parametrize("entry", ENTRIES, ids=lambda entry: entry.problem)
def test_the_gallery_reproduces_its_values(entry):
    assert entry.measure(entry.solve()) == pytest.approx(entry.expected, rel=entry.tolerance, abs=0)
