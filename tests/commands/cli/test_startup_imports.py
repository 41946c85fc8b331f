"""The help screen needs none of the heavy libraries."""

import subprocess
import sys


def test_the_help_screen_loads_no_use_case():
    command = [sys.executable, "-X", "importtime", "-m", "indexledger", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "Close a day:" in done.stdout
    assert not [name for name in ("numpy", "pydantic", "polars") if name in done.stderr]
