"""A ledger that may not be written, as in an archive."""

import os
import subprocess
import sys

import pytest

from domain.diagnostics import problem
from tests.support.desk import Desk
from tests.support.stories import LEVELS, PRICES
from tests.support.thorough import thorough

# Permissions do not bind root, unless it gives that privilege up.
AS_ANYONE = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
PUBLISH = "publish x --through 2024-03-07"


@pytest.mark.parametrize(
    "locked",
    [
        ["vault/ledger.db", "vault"],
        *(pytest.param([one], marks=thorough) for one in ("vault/ledger.db", "vault")),
    ],
)
def test_it_can_be_read_and_a_write_is_refused_clearly(desk, locked):
    def run(line):
        command = [*AS_ANYONE, sys.executable, "-m", "indexledger", *desk.words(line)]
        return subprocess.run(command, capture_output=True, text=True)

    (desk.folder / "vault").mkdir()
    desk = Desk(desk.folder, "vault/ledger.db")
    desk.load(PRICES)
    for name in locked:
        (desk.folder / name).chmod(0o555)
    assert run("levels x").stdout.split()[-2] == LEVELS[-1]
    refusal = run(PUBLISH)
    expected = problem("ledger-read-only", desk.ledger)
    assert (refusal.returncode, refusal.stderr) == (1, f"error: {expected}\n")
    for name in locked:
        (desk.folder / name).chmod(0o755)
    again = run(PUBLISH)
    assert again.returncode == 0, again.stderr
