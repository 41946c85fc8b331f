"""A quiet stretch gives the levels that its days give one by one."""

import pytest

from commands.runtime.connection import Connection
from projections.calculation.replay import Replay
from tests.support.places import ROOT

CASES = sorted(folder for folder in (ROOT / "tests/cases").iterdir() if folder.is_dir())


def seen(day):
    moments = day.opening, day.closing, day.adjusted
    held = [(p.prices.day, p.divisor, p.positions()) for each in moments for p in each.values()]
    return day.date, day.levels, held, day.derived_levels, day.member_states


@pytest.mark.parametrize("folder", [ROOT / "examples/harbour", *CASES], ids=lambda each: each.name)
def test_stretches_equal_single_days(desk, folder):
    desk.ok(f"load {folder} --id x")
    with Connection(desk.ledger) as connection:
        facts = connection.open("x").index.facts
        start, last = facts.original.start_date, facts.newest_close
        one_by_one = list(Replay(facts).days(start, last, with_steps=True))
        assert Replay(facts).calculate(last).levels == [n for d in one_by_one for n in d.levels]
        at_once = Replay(facts).days(start, last, with_steps=False)
        assert list(map(seen, at_once)) == list(map(seen, one_by_one))
