"""A quiet stretch gives the levels that its days give one by one."""

import pytest

from commands.runtime.connection import Connection
from projections.calculation.replay import Replay
from tests.support.places import ROOT

CASES = sorted(folder for folder in (ROOT / "tests/cases").iterdir() if folder.is_dir())


@pytest.mark.parametrize("folder", [ROOT / "examples/harbour", *CASES], ids=lambda each: each.name)
def test_stretches_equal_single_days(desk, folder):
    desk.ok(f"load {folder} --id x")
    with Connection(desk.ledger) as connection:
        facts = connection.open("x").index.facts
        start, last = facts.original.start_date, facts.newest_close
        one_by_one = [level for day in Replay(facts).days(start, last) for level in day.levels]
        assert Replay(facts).calculate(last).levels == one_by_one
