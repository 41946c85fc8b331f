"""Where the tests find what is not theirs."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
HARBOUR = ROOT / "examples" / "harbour"
OUTSIDE = Path(os.environ.get("INDEXLEDGER_TEST_DATA") or ROOT.parent / "shared")


def needs(is_there, what):
    """Skip the test if something is missing, or fail in CI, which must not pass untested."""
    if not is_there:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not on this machine")


def outside(name):
    """Return the path of real data, which belongs to others and so is never committed."""
    needs((OUTSIDE / name).exists(), f"{name} (see INDEXLEDGER_TEST_DATA)")
    return OUTSIDE / name
